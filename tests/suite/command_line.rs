//! The `spectrum` command, as scripts see it.

use std::fs;

use crate::support::command::{TINY, ZERO_LOOKAHEAD, folder_with, spectrum, spectrum_in};

#[test]
#[ignore = "takes a while"]
fn compare_needs_no_arguments() {
    insta::assert_snapshot!(spectrum("compare --no-here", 0).stdout);
}

#[test]
#[ignore = "takes a while"]
fn compare_shows_refusals_and_time_outs_as_rows() {
    let line = format!("compare {ZERO_LOOKAHEAD} --protocols cmb,mtw --workers 1,2");
    let table = spectrum(&line, 0).stdout;
    assert!(table.contains("refused: zero-lookahead-cycle") && table.contains("to mend it"));
    let report = spectrum(&format!("{line} --format json"), 0).json();
    let column = |key| {
        report["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run[key].to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!(column("matches_reference"), ["true", "true", "null", "true"]);
    assert_eq!(column("workers"), ["1", "1", "2", "2"]);

    // With so little lookahead, null messages would need 10^12 trips to reach the end time.
    let creeping = "Scenario(model: Phold(lps: 2, population: 1, remote: 0.5, lookahead: 1e-9, mean: 100.0), end: 1000.0)";
    let folder = folder_with(&[("creep.ron", creeping)]);
    let table =
        spectrum_in(&folder, "compare @/creep.ron --protocols cmb --time-limit 0.2", 0).stdout;
    assert!(table.contains("timed out after 0.2 s"), "{table}");
    spectrum_in(&folder, "run @/creep.ron --protocol cmb --workers 2 --time-limit 0.2", 1);
}

#[test]
fn run_prints_the_agreed_json() {
    let mut report =
        spectrum(&format!("run {TINY} --engine virtual --seed 7 --format json"), 0).json();
    assert!(report["wall_seconds"].take().as_f64().unwrap() > 0.0);
    insta::assert_snapshot!(serde_json::to_string_pretty(&report).unwrap());
    let threaded = spectrum(&format!("run {TINY} --seed 7 --format json"), 0).json();
    assert_eq!((&threaded["engine"], &threaded["digest"]), (&"threads".into(), &report["digest"]));
    assert!(threaded.get("virtual").is_none());
}

#[test]
#[ignore = "takes a while"]
fn run_reports_each_cluster_and_logs_each_adjustment() {
    let run = "run examples/scenarios/torus.ron --engine virtual --protocol adaptive-risk";
    let folder = folder_with(&[]);
    let report =
        spectrum_in(&folder, &format!("{run} --format json --adjustments @/log"), 0).json();
    let log = fs::read_to_string(folder.path().join("log")).unwrap();
    assert!(log.starts_with("seconds,time,shard,from,control,observed,setting\n"));
    assert!(log.contains(",Risk,") && report["counters"]["adaptations"] == log.lines().count() - 1);
    assert_eq!(report["clusters"][1]["name"], "cluster 2");
    assert!(spectrum(&format!("{run} --format csv"), 0).stdout.contains("clusters.1.committed"));
    insta::assert_snapshot!(spectrum(run, 0).stdout.split_once("\n\n").unwrap().1);
}

#[test]
#[ignore = "takes a while"]
fn verify_reports_the_delays_seen_and_each_parallel_run() {
    insta::assert_snapshot!(spectrum("verify examples/scenarios/network.ron", 0).stdout);
    let report = spectrum(&format!("verify {TINY} --protocols cmb --format json"), 0).json();
    assert_eq!(
        (&report["passed"], &report["runs"][0]["matches_reference"]),
        (&true.into(), &true.into())
    );
}

#[test]
fn a_topology_can_be_checked_and_placed_and_warns_once_of_its_missing_delays() {
    let scenario = r#"Scenario(model: Network(topology: File("g.txt")), end: 0.01)"#;
    let folder = folder_with(&[("g.txt", "1 2\n2 3\n3 4\n4 1"), ("s.ron", scenario)]);
    assert!(spectrum_in(&folder, "check @/g.txt", 0).stdout.contains("4 nodes and 4 edges"));
    let reply = spectrum_in(
        &folder,
        "run @/s.ron --workers 2 --placement round-robin --trial-events 9 --format json",
        0,
    );
    assert_eq!(
        (reply.stderr.matches("warning: ").count(), &reply.json()["placement"]["cut"]),
        (1, &1.0.into())
    );
    assert!(reply.stderr.contains("4 of 4 edges have no delay"));
}

#[test]
fn run_says_when_a_result_is_inexact() {
    let reply = spectrum(&format!("run {ZERO_LOOKAHEAD} --protocol srads --engine virtual"), 0);
    assert!(reply.stderr.contains("the result is inexact"));
}

#[test]
fn only_a_finished_run_replaces_the_output_file() {
    let folder = folder_with(&[("out", "precious")]);
    let stored = || fs::read_to_string(folder.path().join("out")).unwrap();
    spectrum_in(&folder, "run benches/scenarios/large.ron --time-limit 0.001 --output @/out", 1);
    assert_eq!(stored(), "precious");
    spectrum_in(&folder, "run examples/scenarios/accumulator.ron --output @/out", 0);
    assert!(stored().starts_with("000000010\n000001000\n"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    let reply = spectrum_in(&folder, &format!("run {TINY} --output @/nowhere/out"), 2);
    assert!(reply.stderr.contains("cannot write"));
}

#[test]
fn list_prints_figure_2() {
    let list = spectrum("list --format json", 0).json();
    assert_eq!(list[0]["name"], "cmb");
    assert_eq!(list[0]["classification"].as_object().unwrap().len(), 9);
    assert_eq!(list[0]["classification"]["synchrony"], "A");
    assert_eq!(list[0]["classification"]["dissemination"], true);
    insta::assert_snapshot!(spectrum("list", 0).stdout);
}

#[test]
fn snapshot_check_shows_a_diff() {
    let folder =
        folder_with(&[("cmb.txt", &spectrum("snapshot cmb", 0).stdout.replace('\n', "\r\n"))]);
    assert_eq!(spectrum_in(&folder, "snapshot cmb --check @/cmb.txt", 0).stdout, "");
    let diff = spectrum_in(&folder, "snapshot blocking-table --check @/cmb.txt", 1).stdout;
    assert!(diff.contains("\n-requests         0\n") && diff.contains("\n+null_messages    0\n"));
}

#[test]
fn check_accepts_every_example() {
    let listing = |folder| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = listing("examples")
        .chain(listing("examples/scenarios"))
        .chain(listing("examples/machines"))
        .chain(listing("examples/soliman"))
        .chain(listing("benches/scenarios"));
    let checkable =
        files.filter(|path| path.extension().is_some_and(|e| e == "ron" || e == "bench"));
    let names: Vec<String> = checkable.map(|path| path.display().to_string()).collect();
    let reply = spectrum(&format!("check {}", names.join(" ")), 0);
    assert_eq!((reply.stdout.lines().count(), reply.stderr.as_str()), (names.len(), ""));
}

#[test]
fn bad_input_exits_with_2_and_says_why() {
    let folder = folder_with(&[("bad.ron", "Protocol(\n  risk: Alwys,\n)")]);
    let cases = [
        ("check @/bad.ron cmb", "bad.ron:2:9"),
        ("explain @/bad.ron", "did you mean `Always`?"),
        ("explain time-wrap", "did you mean `time-warp`?"),
        ("run @/missing.ron", "cannot read"),
        ("run @", "cannot read"),
        (&format!("check cmb --scenario {ZERO_LOOKAHEAD}"), "zero-lookahead-cycle"),
        (&format!("run {ZERO_LOOKAHEAD} --protocol cmb --workers 2"), "zero-lookahead-cycle"),
        (&format!("run {TINY} --workers 0"), "1 to 1024 workers"),
        ("compare --workers 2,0", "1 to 16384 workers"),
        ("compare --time-limit -1", "seconds above zero"),
    ];
    for (line, cause) in cases {
        let stderr = spectrum_in(&folder, line, 2).stderr;
        assert!(stderr.contains(cause), "{line}: {stderr}");
    }
}

#[test]
fn a_name_stays_text_in_a_spreadsheet() {
    let folder = folder_with(&[("p.ron", r#"Protocol(name: "=1+1, \"x\"", extends: "cmb")"#)]);
    for command in ["run", "compare"] {
        let option = if command == "run" { "--protocol" } else { "--protocols" };
        let csv =
            spectrum_in(&folder, &format!("{command} {TINY} {option} @/p.ron --format csv"), 0);
        assert!(csv.stdout.lines().nth(1).unwrap().starts_with(r#""'=1+1, ""x""","#));
    }
}
