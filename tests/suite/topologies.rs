//! Topology files, and the packet network.

use std::fs;

use proptest::prelude::*;
use spectrum::{Error, Outcome, Setup, Simulation, workloads};

use crate::support::damage::{damaged, fuzz};
use crate::support::*;

// One graph in each format: a square with a tail. Only GraphML and GML can give coordinates.
const GRAPHML: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d7" for="edge" attr.name="delay"><default>0.001</default></key>
  <key id="d1" for="node" attr.name="label"/>
  <!-- café -->
  <graph edgedefault="undirected">
    <edge source="a" target="b"/>
    <node id="a"><data key="d1">Zürich &amp; <![CDATA[<co>]]></data></node>
    <node id="b"/><node id="c"/><node id="d"/><node id="e"/>
    <edge source="b" target="c"><data key="d7">1ms</data></edge>
    <edge source="c" target="d"/><edge source="d" target="a"/><edge source="d" target="e"/>
  </graph>
</graphml>
"#;
const GML: &str = r#"Creator "café"
graph [
  node [ id 10 label "Zürich [old]" graphics [ id 99 ] ]
  node [ id 11 ] node [ id 12 ] node [ id 13 ] node [ id 14 ]
  edge [ source 10 target 11 delay_ms 1 ] # the first
  edge [ source 11 target 12 ] edge [ source 12 target 13 ]
  edge [ source 13 target 10 ] edge [ source 13 target 14 ]
]
"#;
const METIS: &str = "% café\n5 5 011\n7 2 1 4 1\n7 1 1 3 1\n7 2 1 4 1\n7 1 1 3 1 5 1\n7 4 1\n";
const EDGES: &str = "# café\n40 900\n1 20\n20 1\n20 30\n30 40\n40 1\n";
const CSV: &str = "latency,source,target\n0.001,a,b\n1 ms,b,c\n,\"c\",\"d\"\n,d,a\n1000us,d,e\n";
const FILES: [(&str, &str); 5] =
    [("g.graphml", GRAPHML), ("g.gml", GML), ("g.graph", METIS), ("g.txt", EDGES), ("g.csv", CSV)];

pub fn load(
    name: &str,
    content: impl AsRef<[u8]>,
    model: &str,
    end: f64,
) -> Result<Simulation, String> {
    let folder = tempfile::tempdir().unwrap();
    let model = model.replace('@', &format!("topology: File({name:?})"));
    fs::write(folder.path().join(name), content).unwrap();
    fs::write(folder.path().join("s.ron"), format!("Scenario(model: {model}, end: {end:?})"))
        .unwrap();
    workloads::load(folder.path().join("s.ron")).map_err(|error: Error| {
        assert!(error.is_bad_input());
        error.to_string().replace(&format!("{}/", folder.path().display()), "")
    })
}

const QUEUES: &str = "Queueing(@, population: 2, mean_service: 0.001, min_service: 0.0002)";

fn run(name: &str, content: impl AsRef<[u8]>, model: &str, end: f64) -> Outcome {
    load(name, content, model, end).unwrap().run(&Setup::sequential()).unwrap()
}

fn figures<const N: usize>(outcome: &Outcome, names: [&str; N]) -> [f64; N] {
    names.map(|name| outcome.results.get(name).unwrap())
}

fn assert_conserved(outcome: &Outcome) {
    let [sent, delivered, dropped, in_flight] =
        figures(outcome, ["sent", "delivered", "dropped", "in_flight"]);
    assert!(sent > 0.0 && sent == delivered + dropped + in_flight, "{:?}", outcome.results);
}

#[test]
fn one_graph_gives_one_result_in_every_format_however_it_is_saved() {
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    for model in ["Network(@)", QUEUES] {
        let expected = run("g.txt", EDGES, model, 0.02).digest;
        for (name, text) in FILES {
            let forms: [Vec<u8>; 8] = [
                text.into(),
                format!("\u{feff}{text}").into(),
                text.chars().map(|latin1| latin1 as u8).collect(),
                utf16(format!("\u{feff}{text}"), u16::to_le_bytes),
                utf16(text.into(), u16::to_be_bytes),
                text.replace('\n', "\r\n").trim_end().into(),
                text.replace(' ', "\t").into(),
                text.replace('\n', "\n\n").into(),
            ];
            for (form, bytes) in forms.into_iter().enumerate() {
                assert_eq!(run(name, bytes, model, 0.02).digest, expected, "{name} in form {form}");
            }
        }
    }
}

#[test]
fn names_and_headers_in_an_edge_list_are_told_apart() {
    let lists = [
        ("Router 1,Router 2\nRouter 2,Router 3", 0.001),
        ("core,\"Rack #1\"\ncore,Rack #2", 0.001),
        ("New York\tBoston\nBoston\tSan Jose # west", 0.001),
        ("src1 dst1\nsrc2 dst1 # both", 0.001),
        ("node1 node2\nnode2 node3", 0.001),
        ("Node 1;Node 2\na;b\nb;c", 0.001),
        ("origin\tdestination\tbandwidth\tDelay (ms)\na\tb\t\t50\nb\tc\t\t50", 0.05),
    ];
    for (list, delay) in lists {
        let outcome = run("g.txt", list, "Network(@, rate: 300.0)", 9.0);
        let [nodes, edges, latency] = figures(&outcome, ["nodes", "edges", "mean_latency"]);
        assert!(
            (nodes, edges) == (3.0, 2.0) && (1.25..1.45).contains(&(latency / delay)),
            "{list}"
        );
    }
    assert!(
        load("g.csv", "from,to,delay_min\na,b,3", "Network(@)", 1.0).unwrap_err().contains("unit")
    );
}

#[test]
fn a_blank_line_in_a_metis_file_is_an_isolated_node_if_one_is_missing() {
    let outcome = run("g.graph", "4 1\n3\n\n1\n", "Network(@)", 0.01);
    assert_eq!(figures(&outcome, ["nodes", "edges"]), [4.0, 1.0]);
    assert!(figures(&outcome, ["unroutable"])[0] > 0.0);
    assert_conserved(&outcome);
}

#[test]
fn a_delay_comes_from_the_file_then_from_coordinates_then_from_the_default() {
    // A quarter of the equator is 10,007.5 km.
    let apart = "node [ id 0 Latitude 0 Longitude 0 ] node [ id 1 Latitude 0 Longitude 90 ]";
    let cases = [
        (apart, "delay 0.25", "", 0.25, 0),
        (apart, "", "", 0.050_037_7, 0),
        ("node [ id 0 ] node [ id 1 ]", "", "", 0.001, 1),
        ("node [ id 0 ] node [ id 1 ]", "", ", delay: 0.02", 0.02, 0),
    ];
    for (nodes, attribute, field, expected, warnings) in cases {
        let file = format!("graph [ {nodes} edge [ source 0 target 1 {attribute} ] ]");
        let simulation =
            load("g.gml", file, &format!("Network(@, rate: 10.0{field})"), 9.0).unwrap();
        let [latency] = figures(&simulation.run(&Setup::sequential()).unwrap(), ["mean_latency"]);
        assert!((latency - 12e-6 - expected).abs() < 1e-7, "{latency}");
        assert_eq!(simulation.warnings().len(), warnings);
    }
}

#[test]
fn packets_take_the_fastest_path_and_respect_one_way_edges() {
    let model = "Network(@, rate: 300.0, bandwidth: 1e15)";
    let [latency] =
        figures(&run("g.txt", "0 1 1ms\n1 2 1ms\n0 2 9ms", model, 50.0), ["mean_latency"]);
    assert!((latency - 4e-3 / 3.0).abs() < 2e-5, "{latency}");
    let one_way = "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]";
    let [sent, dropped] = figures(&run("g.gml", one_way, model, 50.0), ["sent", "dropped"]);
    assert!((dropped / sent - 0.5).abs() < 0.02);
}

#[test]
fn a_link_is_an_m_d_1_queue_and_a_full_buffer_drops() {
    let link = |buffer: u32, rate: f64| {
        let model = format!("Network(@, rate: {rate:?}, bandwidth: 12e6, buffer: {buffer})");
        let outcome = run("g.txt", "0 1 0", &model, 200.0);
        assert_conserved(&outcome);
        let [sent, dropped, latency] = figures(&outcome, ["sent", "dropped", "mean_latency"]);
        (dropped / sent, latency)
    };
    // At half load, Pollaczek and Khinchine give one and a half services. With no room to wait,
    // Erlang gives a loss of a third.
    let ((none, latency), (loss, _)) = (link(1000, 1000.0), link(1, 1000.0));
    assert!(none == 0.0 && (latency - 1.5e-3).abs() < 2e-5, "{latency}");
    assert!((loss - 1.0 / 3.0).abs() < 0.01, "{loss}");
}

#[test]
fn a_congested_network_gives_the_sequential_digest() {
    let oracle =
        Oracle::new(load("g.gml", GML, "Network(@, bandwidth: 3e7, buffer: 4)", 0.03).unwrap());
    assert!(figures(&oracle.outcome, ["dropped", "in_flight"]).iter().all(|&count| count > 0.0));
    assert_conserved(&oracle.outcome);
    for name in ["cmb", "time-warp", "auto"] {
        oracle.judge(&threads(&protocol(name), 2)).unwrap();
        let paid = oracle.judge(&jittered(&protocol(name), 4, 1)).unwrap().counters;
        assert!(name != "time-warp" || paid.anti_messages > 0, "no packet was taken back");
    }
}

#[test]
#[ignore = "takes a while"]
fn a_hundred_thousand_nodes_need_no_square_table() {
    let edges: String = (1..100_000).map(|node| format!("{node} {}\n", node / 3)).collect();
    let oracle = Oracle::new(load("g.txt", edges, "Network(@)", 0.05).unwrap());
    assert!(figures(&oracle.outcome, ["delivered"])[0] > 100.0);
    oracle.judge(&threads(&protocol("auto"), 2)).unwrap();
}

#[test]
fn mistakes_are_named() {
    let mistakes = [
        ("g.graphml", GRAPHML.replace("target=\"e\"", "target=\"z\"")),
        ("g.graphml", GRAPHML.replace("1ms", "1,5")),
        ("g.graphml", GRAPHML.replace("<node id=\"b\"/>", "<node id=\"a\"/>")),
        ("g.graphml", GRAPHML.replace("</graph>", "")),
        ("g.graphml", format!("<graphml>\n{}", "<a>\n".repeat(100_000))),
        ("g.gml", GML.replace("delay_ms 1", "delay -1")),
        ("g.gml", GML.replace("delay_ms 1", "delay 1e-12")),
        ("g.gml", GML.replace("id 11", "id 11 Latitude \"51,5\" Longitude 0")),
        ("g.gml", GML.replace("source 11", "")),
        ("g.gml", GML.replace("[old]\"", "")),
        ("g.gml", "graph [\n".to_owned() + &"a [\n".repeat(100_000)),
        ("g.graph", "4000000000 1\n2\n1\n".into()),
        ("g.graph", "2 1\n0\n1\n".into()),
        ("g.graph", "3 1\n2\n3\n2\n".into()),
        ("g.graph", "2 7\n2\n1\n".into()),
        ("g.txt", METIS.replace("5 5", "5 6")),
        ("g.txt", "1 2 1,500\n".into()),
        ("g.txt", "1 2\n2 3\n3 total\n".into()),
        ("g.txt", "1 2\n#N/A 3\n".into()),
        ("g.txt", "# nothing\n".into()),
        ("g.csv", "from,to,note\na,b,\"open\nb,c,x\n".into()),
        ("g.csv", "from,to,delay\na,b,5 parsecs\n".into()),
        ("g.csv", "from,to,delay\na,b,0,5\n".into()),
        ("g.csv", "Links\nfrom,to\na,b\n".into()),
        ("g.csv", ",a,b\na,0,1\nb,1,0\n".into()),
        ("g.json", "{\"nodes\": [{\"id\": NaN}],\n\"edges\": [}".into()),
        ("g.json", "{\"nodes\":\n".to_owned() + &"[\n".repeat(100_000)),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n4000000000 4000000000 0".into()),
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n".into()),
        ("g.txt", "INPUT(a)\nOUTPUT(a)\n".into()),
    ];
    let messages = mistakes.map(|(name, text)| load(name, text, "Network(@)", 1.0).unwrap_err());
    insta::assert_snapshot!(messages.join("\n\n"));
}

#[test]
fn a_damaged_topology_runs_or_is_named() {
    let files = prop::sample::select(&FILES[..]);
    fuzz(files.prop_flat_map(|(name, text)| (Just(name), damaged(text))), |(name, text)| {
        let simulation = load(name, text, "Network(@)", 0.002);
        match &simulation {
            Ok(simulation) => _ = simulation.run(&Setup::sequential()).unwrap(),
            Err(message) => assert!(message.contains(name), "{message}"),
        }
        simulation.is_ok()
    });
}

#[test]
#[ignore = "reads the public topologies in SPECTRUM_DATA"]
fn the_public_topologies_have_their_counts_and_give_the_sequential_digest() {
    let counts = [
        ("Abilene.graphml", 11, 14),
        ("Geant2012.graphml", 40, 61),
        ("Geant2012.gml", 40, 61),
        ("Kdl.graphml", 754, 899),
        ("Interoute.gml", 110, 158),
        ("Ntt.gml", 47, 216),
        ("4elt.graph", 15_606, 45_878),
        ("as20graph.txt", 6474, 13_895),
    ];
    assert_eq!(fs::read_dir(public("topologies")).unwrap().count(), counts.len());
    for (name, nodes, edges) in counts {
        let topology = format!("topology: File({:?})", public("topologies").join(name));
        let network = Oracle::new(scenario(&format!("model: Network({topology}), end: 0.2")));
        let queues = Oracle::new(scenario(&format!(
            "model: {}, end: 0.005",
            QUEUES.replace('@', &topology)
        )));
        assert_eq!(figures(&network.outcome, ["nodes", "edges"]), [nodes, edges].map(f64::from));
        assert_conserved(&network.outcome);
        for protocol in ["cmb", "time-warp", "auto"].map(protocol) {
            for setup in [threads(&protocol, 2), calm(&protocol, 5)] {
                network.judge(&setup).and(queues.judge(&setup)).unwrap();
            }
        }
    }
}
