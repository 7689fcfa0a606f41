//! Mistakes get a message that shows where and what, and never a panic.

use std::fs;

use spectrum::{Error, Machine, Protocol, Simulation, workloads};

use crate::support::damage::{damaged, fuzz};
use crate::support::*;

fn message<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    let error = result.unwrap_err();
    assert!(error.is_bad_input(), "{error}");
    format!("{error}\n\n")
}

fn circuit(netlist: &str, vectors: &str) -> Result<Simulation, String> {
    let folder = tempfile::tempdir().unwrap();
    let scenario = r#"Scenario(model: Circuit(netlist: "c.bench", vectors: File("c.vectors")))"#;
    for (name, text) in [("c.bench", netlist), ("c.vectors", vectors), ("c.ron", scenario)] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let hide_folder = |text: String| text.replace(&format!("{}/", folder.path().display()), "");
    workloads::load(folder.path().join("c.ron"))
        .map_err(|error| hide_folder(message::<()>(Err(error))))
}

#[test]
fn descriptors() {
    let mistakes = [
        "agressiveness: Unbounded",
        "aggressiveness: unbounded",
        "dissemination: [NullMessages(WhenBloked)]",
        "dissemination: [NullMessages]",
        "accuracy: Rollback",
        "embedding: LinkDelays",
        "about: “curly”",
        "aggressiveness: Window(2.0)",
        "aggressiveness: Window(Time(-1.0))",
        "synchrony: Steps(Time(NaN))",
        "risk: Never risk: Always",
        "risk: Never, risk: Always",
        "adaptability: [Throttle]",
        "dissemination: [AntiMessages(Lazy), AntiMessages(Aggressive)]",
        "extends: \"time-wrap\"",
        "aggressiveness: Unbounded",
        "extends: \"time-warp\", dissemination: [GlobalMinimum(Mattern)]",
        "acquisition: [Polling]",
    ];
    let descriptor = |line| format!("// risk: in a comment\nProtocol(\n    {line},\n)\n");
    let texts = mistakes
        .map(descriptor)
        .into_iter()
        .chain(["", "Protocol(\n", "Scenario()"].map(String::from));
    insta::assert_snapshot!(
        texts.map(|text| message(Protocol::from_ron(&text))).collect::<String>()
    );
}

#[test]
fn scenarios() {
    let phold = "Scenario(\n  model: Phold(lps: 8, population: 1, remote: 0.5, lookahead: 0.1, mean: 1.0),\n  end: 5.0,\n)";
    let queueing = "Scenario(\n  model: Queueing(topology: Ring(4), population: 1, mean_service: 1.0, min_service: 0.1),\n  end: 5.0,\n)";
    let mistakes = [
        (phold, "Phold", "PHOLD"),
        (phold, "lps: 8", "lps: 0"),
        (phold, "lps: 8", "lps: -8"),
        (phold, "population: 1", "population: 4000000000"),
        (phold, "remote: 0.5", "remote: 1.5"),
        (phold, "remote: 0.5", "remote: 0,5"),
        (phold, "remote: 0.5, ", ""),
        (phold, "lookahead: 0.1", "lookahead: 1e-12"),
        (phold, "0.1, mean: 1.0", "0.0, mean: 0.0"),
        (phold, "end: 5.0", "end: 1e30"),
        (phold, "end: 5.0,", ""),
        (queueing, "Ring(4)", "Torus(4)"),
        (queueing, "Ring(4)", "Torus(100000, 100000)"),
        (queueing, "min_service: 0.1", "min_service: 2.0"),
    ];
    let messages =
        mistakes.map(|(text, from, to)| message(workloads::from_ron(&text.replace(from, to))));
    insta::assert_snapshot!(messages.concat());
}

#[test]
fn netlists_and_vectors() {
    let gates = [
        "y = NADN(a, clock)",
        "y = AND(a, clok)",
        "y = AND(a, clock",
        "y = AND(a clock)",
        "y = AND(a,, clock)",
        "y = NOT(a, clock)",
        "y = AND()",
        "y = LUT 0x1ff (a, clock)",
        "y = LUT (a, clock)",
        "a = NOT(clock)",
        "y = AND(a, z)\nz = NOT(y)",
        "OUPUT(a)",
    ];
    let netlist = |gate: &str| format!("INPUT(a)\nINPUT(clock)\nOUTPUT(y)\n{gate}\n");
    let mut messages = Vec::from(gates.map(|gate| circuit(&netlist(gate), "00").unwrap_err()));
    messages.push(circuit("# nothing", "00").unwrap_err());
    messages.extend(["00\n011", "0x", ""].map(|v| circuit(&netlist("y = NOT(a)"), v).unwrap_err()));
    insta::assert_snapshot!(messages.concat());
}

#[test]
fn idle_components_get_warnings() {
    let warnings = variant("time-warp", "aggressiveness: Never").warnings();
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    assert!(warnings[1].starts_with("`risk: Always` has no effect"));
    for idle in ["HorizonCalls", "LinksBelow(Time(1.0))"] {
        let warnings =
            variant("yawns", &format!("dissemination: [GlobalMinimum(Barrier), {idle}]"))
                .warnings();
        assert!(warnings.len() == 1 && warnings[0].starts_with(&format!("`{idle}` has no effect")));
    }
}

#[test]
fn extends_follows_paths_and_refuses_circles() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("inner")).unwrap();
    fs::write(path("inner/child.ron"), r#"Protocol(extends: "../base.ron")"#).unwrap();
    fs::write(path("base.ron"), r#"Protocol(extends: "timestep")"#).unwrap();
    let child = Protocol::load(path("inner/child.ron")).unwrap();
    assert_eq!(
        (child.name(), child.classification()),
        ("child", protocol("timestep").classification())
    );
    fs::write(path("base.ron"), r#"Protocol(extends: "inner/child.ron")"#).unwrap();
    assert!(message(Protocol::load(path("base.ron"))).contains("extends itself"));
}

#[test]
fn files_are_read_as_people_save_them() {
    let text = "// café\r\nMachine(\tevent: 3e-6)\r\n// no final newline";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 5] = [
        format!("\u{feff}{text}").into(),
        text.chars().map(|latin1| latin1 as u8).collect(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for form in forms {
        fs::write(&file, form).unwrap();
        assert_eq!(Machine::load(&file).unwrap().event, 3e-6);
    }
    fs::write(&file, "Machine(latency: -1.0)").unwrap();
    assert!(message(Machine::load(&file)).contains("`latency`: expected 0 to 10 seconds"));
}

#[test]
#[ignore = "takes a while"]
fn a_chain_of_a_million_gates_runs_and_a_loop_of_them_is_refused() {
    let gates: String =
        (1..=1_000_000).rev().map(|gate| format!("g{gate} = NOT(g{})\n", gate - 1)).collect();
    let chain =
        circuit(&format!("INPUT(g0)\nOUTPUT(g1000000)\n{}", gates.replace("NOT", "BUF")), "1\n0");
    let oracle = Oracle::new(chain.unwrap());
    assert_eq!(oracle.output, "1\n0\n");
    oracle.judge(&threads(&protocol("auto"), 2)).unwrap();
    let ring = circuit(&format!("INPUT(a)\nOUTPUT(g0)\ng0 = NOT(g1000000)\n{gates}"), "1");
    assert!(ring.unwrap_err().contains("combinational loop"));
}

#[test]
fn what_is_too_large_or_too_deep_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 40).unwrap();
    assert!(message(workloads::load(&file)).contains("larger than 256 MiB"));
    for field in ["about: ", "partitioning: Clusters([(lps: Rest, embedding: ", "nonsense: "] {
        let deep = format!("Protocol({field}{})", "[(".repeat(500_000));
        assert!(message(Protocol::from_ron(&deep)).len() < 1000);
    }
}

/// Returns what was read, if anything. An error must blame the input and say which kind it was.
fn read_or_named<T>(result: Result<T, Error>, kind: &str) -> Option<T> {
    let check = |error: &Error| {
        assert!(error.is_bad_input() && error.to_string().contains(kind), "{error}")
    };
    result.inspect_err(check).ok()
}

#[test]
fn a_damaged_mix_or_rule_is_read_or_named() {
    fuzz(damaged(include_str!("../../protocols/adaptive-risk.ron")), |text| {
        read_or_named(Protocol::from_ron(&text), "descriptor").is_some_and(|protocol| {
            Oracle::new(phold(8, 0.1, 3.0)).judge(&calm(&protocol, 3)).is_ok()
        })
    });
}

#[test]
fn a_damaged_scenario_is_read_or_named() {
    fuzz(damaged(include_str!("../../examples/scenarios/regions.ron")), |text| {
        read_or_named(workloads::from_ron(&text), "scenario").is_some()
    });
}

#[test]
fn damaged_vectors_are_read_or_named() {
    fuzz(damaged("# in\n01\n10\n1 1\n00\n01\n10\n11\n00\n"), |text| {
        circuit("INPUT(a)\nINPUT(b)\nOUTPUT(a)", &text)
            .inspect_err(|message| assert!(message.contains("c.vectors"), "{message}"))
            .is_ok()
    });
}

#[test]
fn a_damaged_descriptor_is_read_or_named() {
    fuzz(damaged(include_str!("../../protocols/timestep.ron")), |text| {
        read_or_named(Protocol::from_ron(&text), "descriptor").is_some()
    });
}

#[test]
fn a_damaged_netlist_runs_or_is_named() {
    fuzz(damaged(include_str!("../../examples/scenarios/accumulator.bench")), |text| {
        let simulation = circuit(&text, "00000001");
        match &simulation {
            Ok(simulation) => _ = simulation.run(&spectrum::Setup::sequential()).unwrap(),
            Err(message) => {
                assert!(message.contains("c.bench") || message.contains("c.vectors"), "{message}")
            }
        }
        simulation.is_ok()
    });
}
