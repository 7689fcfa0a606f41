//! Topology files as tools write them: each is read rightly, and every format gives the same graph.

use std::fmt::Write;
use std::time::Instant;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use spectrum::{Setup, workloads};

use crate::support::PATIENCE;
use crate::support::damage::{damaged, fuzz, seeded};
use crate::topologies::load;

/// The time to send a packet of the default size at the default bandwidth.
const TRANSMISSION: f64 = 12e-6;

#[test]
fn the_sample_files_have_their_counts_delays_and_warnings() {
    // A delay is given where every route is one link. It includes any change in transmission time.
    let samples = [
        ("node-link.json", 2, 1, Some(0.001), "no delay"),
        ("plane-coordinates.gml", 2, 1, Some(0.0025), "not taken as degrees"),
        ("plane-within-range.gml", 2, 1, Some(0.00025), "not taken as degrees"),
        ("networkx-one-attribute.edgelist", 2, 1, Some(0.005), ""),
        ("networkx-two-attributes.edgelist", 3, 3, Some(0.005), ""),
        ("networkx-weighted.edgelist", 2, 1, Some(7.0), "in seconds: 7 s"),
        ("yed-group.graphml", 4, 2, None, "no delay"),
        ("rocketfuel.intra", 2, 1, Some(0.004), "in milliseconds"),
        ("caida.txt", 3, 2, None, "ignored"),
        ("hpcc.txt", 3, 2, None, ""),
        ("sndlib.txt", 2, 1, Some(0.000_555_975), ""),
        ("bandwidth-unit.csv", 2, 1, Some(0.005 - 0.9 * TRANSMISSION), ""),
        ("bandwidth-mbps-with-unit.gml", 2, 1, Some(0.022 - TRANSMISSION), ""),
        ("greek-mu.gml", 2, 1, Some(0.0005), ""),
        ("delay-stddev.gml", 2, 1, Some(0.005), ""),
        ("node-bandwidth.graphml", 2, 1, Some(0.005), ""),
        ("default-bandwidth-zero.graphml", 2, 1, Some(0.005), ""),
        ("nan-delay.gml", 2, 1, Some(0.001), "no delay"),
        ("mixed-names.csv", 4, 3, None, "no delay"),
        ("two-directions.csv", 2, 2, None, "keeps its own"),
        ("extra-columns.txt", 3, 2, None, "4 columns have no header"),
        ("metis.mgraph", 3, 2, None, "no delay"),
        ("metis-ncon-zero.graph", 3, 2, None, "no delay"),
        ("metis-real-weights.graph", 2, 1, Some(0.001), "no delay"),
        ("metis-ring.txt", 4, 4, None, "taken as METIS"),
        ("node-without-id.gml", 3, 1, Some(0.005), ""),
        ("comment-with-bracket.txt", 3, 2, None, "no delay"),
        ("timestamps.txt", 3, 2, None, "1082040961 s"),
        ("commented-header.txt", 2, 1, Some(0.005), ""),
        ("unknown-header.csv", 3, 2, None, "no delay"),
        ("count-line.txt", 4, 3, None, "counts"),
        ("inet.txt", 3, 2, None, "`weight`"),
        ("matrix-market.mtx", 4, 2, None, "no delay"),
        ("hash-cell.csv", 2, 1, Some(0.005), ""),
        ("hash-first-cell.csv", 3, 2, None, "taken as edges"),
        ("quoted-newline.csv", 2, 1, Some(0.005), ""),
        ("gephi-directed.csv", 2, 1, Some(0.005), ""),
        ("directed-outside-graph.gml", 2, 1, Some(0.005), ""),
        ("port-key-default.graphml", 2, 1, Some(0.001), "no delay"),
        ("igraph.lgl", 4, 4, None, "in seconds: 5 ms"),
    ];
    for (name, nodes, edges, delay, warning) in samples {
        let topology = format!("File(\"tests/fixtures/topologies/{name}\")");
        let text = format!("Scenario(model: Network(topology: {topology}, rate: 1.0), end: 99.0)");
        let simulation = workloads::from_ron(&text).unwrap();
        let warnings = simulation.warnings().join("\n");
        let is_as_expected =
            warnings.contains(warning) && warnings.is_empty() == warning.is_empty();
        assert!(is_as_expected, "{name}: {warnings}");
        let results = simulation.run(&Setup::sequential()).unwrap().results;
        let figure = |name| results.get(name).unwrap();
        assert_eq!([figure("nodes"), figure("edges")], [nodes, edges].map(f64::from), "{name}");
        if let Some(delay) = delay {
            // On a slow link a packet may have to wait.
            let error = figure("mean_latency") / (delay + TRANSMISSION) - 1.0;
            assert!(error.abs() < if delay > 0.01 { 0.01 } else { 1e-4 }, "{name}: {error}");
        }
        if nodes == 2 {
            assert_eq!(figure("unroutable") > 0.0, name == "gephi-directed.csv", "{name}");
        }
    }
}

#[test]
fn a_unit_means_the_same_wherever_it_is_written() {
    let digest = |name, text: &str| {
        let simulation = load(name, text, "Network(@, rate: 99.0)", 2.0).unwrap();
        assert_eq!(simulation.warnings(), [""; 0], "{text}");
        simulation.run(&Setup::sequential()).unwrap().digest
    };
    let expected = digest("g.csv", "from,to,delay,bandwidth\na,b,0.5,8e6");
    let tables = [
        "from,to,delay,bandwidth\na,b,0.5 seconds,8Mbps",
        "from,to,delay,bandwidth\na,b,500000\u{b5}s,1 MB/s",
        "from,to,delay,bandwidth\na,b,5e5\u{a0}\u{3bc}s,7812.5 Kibit",
        "from,to,Latency in ms,Bandwidth (Gbit/s)\na,b,500,0.008",
        "from,to,delay_ns,BANDWIDTH_MBPS,delay_jitter\na,b,5e8,8,3",
        "from,to,delay,unit,bandwidth,bandwidth_unit\na,b,500,msec,8000,kbps",
        "from;to;delay;bandwidth\na;b;0,500;8M",
        "# from to delay (ms) bandwidth\na b 500 8e6",
        "a b 8Mbps 500ms",
        "a b {'delay': np.float64(0.5), 'note': \"it's, a: {b}\", 'bandwidth': '8 Mbps'}",
    ];
    tables.iter().for_each(|text| assert_eq!(digest("g.txt", text), expected, "{text}"));
    let gml = "graph [ node [ id 0 ] node [ id 1 ] bandwidth_unit \"Mbps\"
        edge [ source 0 target 1 delay \"500000 &#956;s\" bandwidth 8 ] ]";
    assert_eq!(digest("g.gml", gml), expected);
}

/// Two ends, and a delay in microseconds.
type Link = (usize, usize, u32);

/// The graph in each format that can give delays. Every node must have an edge.
fn in_each_format(nodes: usize, links: &[Link]) -> Vec<(&'static str, String)> {
    let each = |between: &str, line: &dyn Fn(usize, usize, usize, u32) -> String| {
        let lines = links.iter().enumerate().map(|(row, &(a, b, us))| line(row, a, b, us));
        Vec::from_iter(lines).join(between)
    };
    let declare = |between: &str, node: &dyn Fn(usize) -> String| {
        Vec::from_iter((0..nodes).map(node)).join(between)
    };
    let table = |header: &str, line: &dyn Fn(usize, usize, usize, u32) -> String| {
        format!("{header}\n{}\n", each("\n", line))
    };
    let count = links.len();
    let graphml = format!(
        "<graphml><key id=\"d\" attr.name=\"delay_us\"/><graph>{}\n{}</graph></graphml>",
        declare("\n", &|id| format!("<node id=\"n{id}\"/>")),
        each("\n", &|_, a, b, us| {
            format!("<edge source=\"n{a}\" target=\"n{b}\"><data key=\"d\">{us}</data></edge>")
        }),
    );
    let gml = format!(
        "graph [\n{}\n{}\n]",
        declare("\n", &|id| format!("node [ id {id} ]")),
        each("\n", &|_, a, b, us| format!("edge [ source {a} target {b} delay \"{us} us\" ]")),
    );
    let json = format!(
        "{{\"graph\": {{\"delay_unit\": \"us\"}}, \"nodes\": [{}],\n\"links\": [{}]}}",
        declare(",\n", &|id| format!("{{\"id\": [{id}, \"é\"], \"x\": NaN}}")),
        each(",\n", &|_, a, b, us| {
            format!("{{\"source\": [{a},\"é\"], \"target\": [{b},\"é\"], \"delay\": {us}}}")
        }),
    );
    let banner =
        format!("%%MatrixMarket matrix coordinate real symmetric\n{nodes} {nodes} {count}");
    vec![
        ("g.graphml", graphml),
        ("g.gml", gml),
        ("g.json", json),
        ("g.mtx", table(&banner, &|_, a, b, us| format!("{} {} {us}e-6", b + 1, a + 1))),
        ("g.lgl", each("\n", &|_, a, b, us| format!("# {a}\n{b} {us}e-6"))),
        ("g.txt", table("# source target delay_us", &|_, a, b, us| format!("{a} {b} {us}"))),
        ("g.txt", table(&format!("{nodes} {count}"), &|_, a, b, us| format!("{a} {b} {us}us"))),
        ("g.txt", table("% bars", &|_, a, b, us| format!("{a}|{b}|{us} µs"))),
        ("g.txt", table("", &|_, a, b, us| format!("{a} {b} {{'w': (1, 2), 'delay': {us}e-6}}"))),
        (
            "g.txt",
            table(&format!("{nodes} 1 {count}\n0"), &|_, a, b, us| {
                format!("{a} {b} 1Gbps {us}us 0")
            }),
        ),
        (
            "g.tsv",
            table("\tsrc\tdst\tloss\tdelay_us", &|row, a, b, us| {
                format!("{row}\t{a}\t{b}\t\t{us}")
            }),
        ),
        (
            "g.csv",
            table("note,to_id,from_id,Delay (µs)", &|_, a, b, us| {
                format!("\"#, \"\"x\"\"\n# y\",{b},{a},{us}")
            }),
        ),
    ]
}

#[test]
fn a_graph_reads_back_the_same_from_every_format() {
    // Each node after the first joins one or two earlier ones, so that none is left out.
    let joins = prop::collection::vec((any::<[prop::sample::Index; 2]>(), 1..9000_u32), 1..9);
    let check = |joins: Vec<([prop::sample::Index; 2], u32)>| {
        let mut links: Vec<Link> = Vec::new();
        for (node, (earlier, us)) in (1..).zip(&joins) {
            links.extend(earlier.iter().map(|earlier| (earlier.index(node), node, *us)));
        }
        links.dedup();
        let files = in_each_format(joins.len() + 1, &links);
        let read = |(name, text): &(&str, String)| {
            let simulation = load(name, text, "Network(@, rate: 2000.0)", 0.03);
            let outcome = simulation.unwrap().run(&Setup::sequential()).unwrap();
            assert_eq!(outcome.results.get("edges"), Some(links.len() as f64), "{text}");
            outcome.digest
        };
        let expected = read(&files[0]);
        files[1..].iter().for_each(|file| assert_eq!(read(file), expected, "{}", file.1));
        Ok(())
    };
    let config = ProptestConfig { cases: seeded().cases / 50, ..seeded() };
    TestRunner::new(config).run(&joins, check).unwrap();
}

#[test]
fn a_damaged_file_in_any_format_is_read_or_named() {
    let mut files = in_each_format(3, &[(0, 1, 5), (1, 2, 70), (0, 2, 900)]).split_off(2);
    files.push(("g.txt", include_str!("../fixtures/topologies/sndlib.txt").into()));
    files.push(("g.txt", include_str!("../fixtures/topologies/inet.txt").into()));
    files.push(("g.gml", include_str!("../fixtures/topologies/plane-within-range.gml").into()));
    let files = Vec::from_iter(files.into_iter().map(|(name, text)| (name, &*text.leak())));
    let inputs =
        prop::sample::select(files).prop_flat_map(|(name, text)| (Just(name), damaged(text)));
    fuzz(inputs, |(name, text)| {
        let simulation = load(name, text, "Network(@, destinations: 1)", 0.002);
        simulation.inspect_err(|message| assert!(message.contains(name), "{message}")).is_ok()
    });
}

/// A reader that compared each cell with every other would need 1e10 steps for each of these.
#[test]
#[ignore = "takes a while"]
fn a_very_wide_file_is_read_in_good_time() {
    const WIDTH: usize = 100_000;
    let repeat = |before: &str, after: &str| {
        (0..WIDTH).fold(String::new(), |mut text, at| {
            write!(text, "{before}{at}{after}").unwrap();
            text
        })
    };
    let files = [
        format!("from,to{}\n{}", repeat(",c", ""), "a,b\n".repeat(WIDTH)),
        format!("from,to\na,b\n{}", repeat("#\"", "\n")),
        format!("a b {{{}}}", repeat("'k", "': 1, ")),
        format!(
            "<graphml>{}<graph><node id=\"a\"/>{}</graph></graphml>",
            repeat("<key id=\"k", "\"><default>1</default></key>"),
            "<edge source=\"a\" target=\"a\"/>".repeat(WIDTH),
        ),
    ];
    let start = Instant::now();
    files.iter().for_each(|text| _ = load("g.txt", text, "Network(@)", 1.0).unwrap());
    assert!(start.elapsed() < PATIENCE);
}
