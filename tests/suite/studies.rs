//! `analyze`, `compare`, `sweep` and `tune`, as users run them.

use serde_json::Value;
use spectrum::Protocol;

use crate::support::command::{
    TINY, ZERO_LOOKAHEAD, command, folder_with, read, reply, spectrum, spectrum_in, wait_until,
};

const SMALL: &str = "Scenario(
    // population: 9
    model: Queueing(topology: Torus(4, 4), population: 2, mean_service: 1.0, min_service: 0.1),
    end: 50.0,
)";

fn column(rows: &Value, key: &str) -> Vec<Value> {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn analyze_reports_parallelism_bound_and_links() {
    insta::assert_snapshot!(
        spectrum("analyze examples/scenarios/network.ron --workers 2", 0).stdout
    );
    let found = spectrum(&format!("analyze {TINY} --format json"), 0).json();
    assert_eq!(
        found["average_parallelism"],
        found["events"].as_f64().unwrap() / found["critical_path"].as_f64().unwrap()
    );
    assert_eq!(spectrum(&format!("analyze {TINY} --format csv"), 0).stdout.lines().count(), 2);

    let measured = |format| spectrum(&format!("analyze {TINY} --measured --format {format}"), 0);
    let mut weighed = measured("json").json();
    let path = weighed.as_object_mut().unwrap().shift_remove("measured").unwrap();
    assert!(
        weighed == found
            && path["span_seconds"].as_f64().unwrap() <= path["work_seconds"].as_f64().unwrap()
    );
    assert!(measured("csv").stdout.contains(",measured.span_seconds,"));
    assert!(measured("table").stdout.contains("in those on the critical path"));
}

#[test]
#[ignore = "takes a while"]
fn compare_fits_a_hundred_columns_whatever_it_holds() {
    let long = format!(
        "Protocol(name: {:?}, extends: \"mtw-tolerant\", aggressiveness: Unbounded)",
        "long-".repeat(40)
    );
    let folder = folder_with(&[("long.ron", &long)]);
    let line = format!(
        "compare {ZERO_LOOKAHEAD} --workers 2,8 --repeats 2 --protocols cmb,@/long.ron,adaptive-knowledge-sharing,time-warp"
    );
    let table = spectrum_in(&folder, &line, 0).stdout;
    assert!(table.lines().all(|line| line.chars().count() <= 100), "{table}");
    assert!(table.contains(" ±0.") && table.replace('\n', " ").contains("was off by"), "{table}");
}

#[test]
fn repeats_give_a_spread_and_threads_are_labelled_measured() {
    let folder = folder_with(&[("s.ron", SMALL)]);
    for (engine, basis) in [("virtual", "predicted"), ("threads", "measured")] {
        let line = format!(
            "compare @/s.ron --protocols time-warp --workers 2 --repeats 5 --engine {engine} --no-here --format json"
        );
        let run = &spectrum_in(&folder, &line, 0).json()["runs"][0];
        let [least, median, most] =
            ["speedup_least", "speedup", "speedup_most"].map(|key| run[key].as_f64().unwrap());
        assert!(
            least <= median && median <= most && least < most && run["basis"] == basis,
            "{run}"
        );
        let [share, bound] = ["share_of_bound", "bound"].map(|key| run[key].as_f64().unwrap());
        assert!((share * bound - median).abs() < 1e-12, "{run}");
        assert!(
            run["time"]["useful"].as_f64() > Some(0.0)
                && run["time"]["event_messages"].as_f64() > Some(0.0)
        );
    }
}

#[test]
fn a_sweep_gives_what_single_runs_give() {
    let edited =
        SMALL.replace("Torus(4, 4)", "Torus(4, 2)").replace("population: 2", "population: 3");
    let descriptor = r#"Protocol(extends: "mtw", aggressiveness: Window(MeanDelays(2.0)))"#;
    let folder = folder_with(&[
        ("s.ron", SMALL),
        ("e.ron", &edited),
        ("p.ron", descriptor),
        ("m.ron", "Machine(latency: 1e-4)"),
    ]);
    let vary = "--vary topology=Torus(4,4),Torus(4,2) --vary model.population=3 --vary workers=2,3 \
                --vary aggressiveness.0.0=1,2 --vary machine.latency=1e-4";
    let sweep = spectrum_in(
        &folder,
        &format!("sweep @/s.ron --protocol mtw --seed 7 --seeds 2 {vary} --format json"),
        0,
    )
    .json();
    assert_eq!(column(&sweep["rows"], "workers"), [2, 2, 3, 3, 2, 2, 3, 3]);
    let [a, b] = [(7, 1), (8, 2)].map(|(seed, schedule)| {
        let line = format!("run @/e.ron --engine virtual --protocol @/p.ron --machine @/m.ron --workers 3 --seed {seed} --schedule-seed {schedule} --format json");
        spectrum_in(&folder, &line, 0).json()["virtual"]["speedup"].as_f64().unwrap()
    });
    let figure = |key: &str| sweep["rows"][7][key].as_f64().unwrap();
    assert!((figure("speedup") - (a + b) / 2.0).abs() < 1e-9 && a != b);
    assert!(
        (figure("speedup_high") - figure("speedup") - 12.706 * (a - b).abs() / 2.0).abs() < 1e-9
    );
}

#[test]
fn a_sweep_prints_a_table_with_refusals_as_rows() {
    let folder = folder_with(&[("s.ron", SMALL)]);
    let line = "sweep @/s.ron --protocols cmb,mtw --vary min_service=0,0.5 --vary accuracy=Strict,Rollback(Copy) --output @/rows.csv";
    insta::assert_snapshot!(spectrum_in(&folder, line, 0).stdout);
    let rows = read(&folder, "rows.csv");
    let mut reader = csv::Reader::from_reader(rows.as_bytes());
    assert!(reader.headers().unwrap().iter().any(|name| name == "results.utilisation_high"));
    assert_eq!(reader.records().map(Result::unwrap).count(), 8);
}

#[test]
fn a_bad_sweep_is_refused_before_it_runs() {
    let folder = folder_with(&[("s.ron", SMALL)]);
    let cases = [
        ("population", "expected KEY=A,B"),
        ("population=1,,2", "each comma"),
        ("populaton=1", "did you mean `population`?"),
        ("population=1,x", "population=x"),
        ("topology.2=1", "no `model.topology.2`"),
        ("workers=2,0", "1 to 16384"),
        ("workers=2 --workers 3", "given twice"),
        ("latency=-1", "0 to 10 seconds"),
        ("latency=0 --engine threads", "only the virtual engine"),
        ("machine=clustre", "did you mean `cluster`?"),
        ("risk=Alwys", "did you mean `Always`?"),
        ("seed=1 --output @/none/out", "cannot write"),
    ];
    for (vary, cause) in cases {
        let reply = spectrum_in(&folder, &format!("sweep @/s.ron --vary {vary}"), 2);
        assert!(
            reply.stderr.contains(cause) && reply.stdout.is_empty(),
            "{vary}: {}",
            reply.stderr
        );
    }
}

const ENDLESS_LAST_POINT: &str = "sweep @/s.ron --vary end=5,10,1e9 --seeds 2 --time-limit 100 --format json --output @/rows.json";

#[cfg(unix)]
#[test]
fn an_interrupted_sweep_keeps_its_finished_rows() {
    let folder = folder_with(&[("s.ron", SMALL)]);
    let child = command(&folder, ENDLESS_LAST_POINT).spawn().unwrap();
    wait_until(|| read(&folder, "rows.json").matches("\"end\"").count() == 2);
    crate::support::command::interrupt(&child);
    let kept = reply(child.wait_with_output().unwrap(), ENDLESS_LAST_POINT, 130);
    assert_eq!(
        (column(&kept.json()["rows"], "end"), &kept.json()["complete"]),
        (vec![5.into(), 10.into()], &false.into())
    );
    assert_eq!(
        (read(&folder, "rows.json"), kept.stderr.as_str()),
        (kept.stdout, "error: interrupted\n")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_progress_bar_shows_on_a_terminal_and_not_in_a_pipe() {
    use rustix::pty::{self, OpenptFlags};
    use std::io::Read;

    let folder = folder_with(&[("s.ron", SMALL)]);
    let line = "run @/s.ron --engine sequential --time-limit 1";
    std::fs::write(folder.path().join("s.ron"), SMALL.replace("50.0", "1e9")).unwrap();
    assert_eq!(spectrum_in(&folder, line, 1).stderr, "error: timed out after 1 s\n");

    let screen =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&screen).unwrap();
    let terminal = std::fs::File::options()
        .write(true)
        .open(pty::ptsname(&screen, []).unwrap().to_str().unwrap())
        .unwrap();
    let mut child = command(&folder, "run @/s.ron --engine sequential --time-limit 60")
        .env("TERM", "xterm")
        .stderr(terminal)
        .spawn()
        .unwrap();
    let shown = std::io::BufReader::new(std::fs::File::from(screen))
        .bytes()
        .map_while(Result::ok)
        .any(|byte| byte == b'%');
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(shown);
}

#[test]
#[ignore = "takes a while"]
fn tune_finds_an_unnamed_point_that_beats_the_whole_catalogue() {
    let folder = folder_with(&[]);
    let found = spectrum_in(
        &folder,
        &format!("tune {ZERO_LOOKAHEAD} --workers 16 --budget 64 --save @/best.ron --format json"),
        0,
    )
    .json();
    assert!(found["new_point"] == true && found["gain"].as_f64() > Some(1.1), "{found}");
    let seeds = |key: &str| found[key].as_array().unwrap().clone();
    assert!(!seeds("confirming_seeds").is_empty() && !seeds("search_seeds").is_empty());
    assert!(seeds("confirming_seeds").iter().all(|seed| !seeds("search_seeds").contains(seed)));
    let best = Protocol::load(folder.path().join("best.ron")).unwrap();
    assert!(best.is_accurate() && best.warnings().is_empty());

    let rival = found["best_of_catalogue"].as_str().unwrap();
    let line = format!(
        "compare {ZERO_LOOKAHEAD} --workers 16 --seed 99 --protocols @/best.ron,{rival} --no-here --format json"
    );
    let speedups = column(&spectrum_in(&folder, &line, 0).json()["runs"], "speedup");
    assert!(speedups[0].as_f64().unwrap() > 1.1 * speedups[1].as_f64().unwrap());
}

#[test]
#[ignore = "takes a while"]
fn with_no_budget_tune_saves_the_best_of_the_catalogue() {
    let folder = folder_with(&[("s.ron", SMALL)]);
    spectrum_in(&folder, "tune @/s.ron --budget 0 --save @/best.ron", 0);
    assert!(read(&folder, "best.ron").contains("extends: "));
    let names: Vec<_> = crate::support::accurate_protocols()
        .iter()
        .map(|protocol| protocol.name().to_owned())
        .collect();
    let line = format!(
        "compare @/s.ron --protocols @/best.ron,{} --no-here --format json",
        names.join(",")
    );
    let speedups = column(&spectrum_in(&folder, &line, 0).json()["runs"], "speedup");
    assert!(speedups.len() == 1 + names.len() && speedups[0].is_number(), "{speedups:?}");
    assert!(
        speedups.iter().all(|speedup| speedup.as_f64() <= speedups[0].as_f64()),
        "{speedups:?}"
    );
}
