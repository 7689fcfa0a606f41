//! The built-in descriptors, against Reynolds' figures and their own snapshots.

use std::collections::BTreeSet;

use spectrum::Protocol;
use spectrum::study::Snapshot;

use crate::support::scenes::{reader_and_counter, slow_source, two_rings};
use crate::support::{
    Extent, bindings, hot_spot, phold, protocol, queueing, sample_and_whole, scenario,
};

/// Compares a protocol with its row in Reynolds' paper, whose cells are given in the order of
/// `Classification::cells`. A `?` matches anything: there the paper has Y/N or leaves the cell open.
fn assert_row(name: &str, published: &str) {
    let computed = protocol(name).classification().cells();
    assert_eq!(published.split(' ').count(), computed.len());
    for (cell, expected) in computed.iter().zip(published.split(' ')) {
        assert!(expected == "?" || expected == *cell, "{name}: {computed:?}, not {published}");
    }
}

#[test]
fn rows_agree_with_figure_2() {
    let figure: [(&[&str], &str); 8] = [
        (&["cmb"], "N N N Y N N Y N A"),
        (&["blocking-table"], "N N N Y N N N Y A"),
        (&["deadlock-recovery"], "N N N Y N N Y N LS"),
        (&["time-warp", "time-warp-lazy"], "N N Y Y Y N Y N A"),
        (&["srads"], "N N ? ? ? Y N Y A"),
        (&["appointments", "appointments-reader"], "N N N Y N Y ? ? A"),
        (&["mtw", "mtw-tolerant"], "N N ? ? ? ? Y N A"),
        (&["timestep"], "N N N Y N Y Y N LS"),
    ];
    for (names, row) in figure {
        names.iter().for_each(|name| assert_row(name, row));
    }
}

#[test]
fn local_rollback_agrees_with_figure_3() {
    assert_row("local-rollback", "? ? Y Y N ? ? ? A");
}

#[test]
fn adaptive_knowledge_sharing_agrees_with_figure_4() {
    assert_row("adaptive-knowledge-sharing", "? Y ? Y ? Y Y Y A");
}

#[test]
fn every_file_is_built_in_under_its_own_name_and_has_no_idle_component() {
    let mut files = BTreeSet::new();
    for entry in std::fs::read_dir("protocols").unwrap() {
        let path = entry.unwrap().path();
        let loaded = Protocol::load(&path).unwrap();
        assert_eq!(path.file_stem().unwrap(), loaded.name());
        assert_eq!(loaded, protocol(loaded.name()));
        assert_eq!(loaded.warnings(), [""; 0]);
        assert!(!loaded.about().is_empty());
        files.insert(loaded.name().to_owned());
    }
    assert_eq!(files, Protocol::catalogue().iter().map(|p| p.name().to_owned()).collect());
}

#[test]
fn no_two_entries_have_the_same_bindings() {
    let catalogue = Protocol::catalogue();
    let components = |protocol| {
        let parts = |line: &String| {
            let (variable, values) = line.split_once(": ").unwrap();
            values
                .trim_matches(['[', ']'])
                .split(", ")
                .map(|value| format!("{variable} {value}"))
                .collect::<Vec<_>>()
        };
        bindings(protocol).iter().flat_map(parts).collect::<BTreeSet<_>>()
    };
    assert_eq!(catalogue.iter().map(components).collect::<BTreeSet<_>>().len(), catalogue.len());
}

fn snapshots(extent: Extent) {
    let mut slow_links = spectrum::Machine::default();
    (slow_links.latency, slow_links.batch) = (4.0 * slow_links.event, 1);
    let long_ring = queueing("Ring(8)", 0.1, 700.0);
    let ample_lookahead = scenario(
        "model: Phold(lps: 512, population: 4, remote: 0.1, lookahead: 0.5, mean: 1.0), end: 30.0",
    );
    for protocol in extent.protocols() {
        let snapshot = Snapshot::of(&protocol);
        let text = match protocol.name() {
            "feed-forward" => snapshot.simulation(queueing("Tandem(2)", 0.2, 4.0)).text(),
            // The usual scenario has no event that only reads, and no shard that runs away.
            "time-warp-reevaluation" => snapshot
                .simulation(reader_and_counter().until(14.0).unwrap())
                .machine(slow_links)
                .workers(4)
                .text(),
            "mimdix" => snapshot.simulation(phold(4, 0.1, 60.0)).text(),
            "cancelback" => snapshot
                .simulation(phold(512, 0.01, 10.0))
                .workers(4)
                .around("cancelled back")
                .steps(30)
                .text(),
            name if name.starts_with("migrate") => {
                snapshot.simulation(hot_spot(300.0)).workers(4).around("moved").steps(30).text()
            }
            "withheld-knowledge" => {
                snapshot.simulation(slow_source()).around("set Withholding").steps(40).text()
            }
            "per-input-aggressiveness" => {
                snapshot.simulation(slow_source()).around("set Aggressive").steps(40).text()
            }
            "feedback-nulls" | "local-deadlock-recovery" => {
                snapshot.simulation(two_rings()).workers(4).steps(60).text()
            }
            "time-of-next-event" => {
                snapshot.simulation(queueing("Ring(16)", 0.1, 3.0)).steps(60).text()
            }
            "critical-channel" => snapshot.workers(4).steps(60).text(),
            "filter" => snapshot
                .simulation(phold(8, 0.01, 20.0))
                .workers(4)
                .around("heeded")
                .steps(30)
                .text(),
            "prune-back" => snapshot.simulation(slow_source()).around("pruned").steps(30).text(),
            "unified" => snapshot.simulation(phold(128, 0.5, 30.0)).text(),
            "adaptive-knowledge-sharing" => {
                snapshot.simulation(ample_lookahead.clone()).workers(4).text()
            }
            // A rule reviews only after hundreds of events.
            _ if protocol.classification().adaptability => {
                snapshot.simulation(long_ring.clone()).workers(4).text()
            }
            _ => snapshot.text(),
        };
        let text = text.unwrap();
        let deed = match protocol.name() {
            "time-warp-reevaluation" => "slipped in",
            "mtw-history" | "mtw-tolerant" => "ran late",
            "mimdix" => "resynchronised",
            "carrier-null" => "leapt",
            name if name.starts_with("migrate") => "  moved ",
            "filter" => "heeded",
            "time-of-next-event" => "found no path",
            "critical-channel" => "marked the link",
            "prune-back" => "pruned",
            "local-deadlock-recovery" => "found its knot's minimum",
            "co-op" => "shard 3",
            "wolf" => "called a rollback",
            "time-warp-lazy" => "let stand",
            _ if protocol.classification().adaptability => "  set ",
            "cancelback" => "cancelled back",
            "srads" => "polled",
            _ if protocol.classification().aggressiveness => "rolled back",
            _ => "blocked at",
        };
        assert!(text.contains(deed), "{text}");
        insta::assert_snapshot!(protocol.name(), text);
    }
}
sample_and_whole!(snapshots);

#[test]
fn explanations() {
    let texts = ["srads", "local-rollback", "adaptive-risk"].map(|name| protocol(name).explain());
    insta::assert_snapshot!(texts.join("\n"));
}
