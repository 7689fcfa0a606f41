//! The options of `run` that serve a modeller, and `new`.

use std::process::Command;

use crate::support::command::*;

const RING: &str = "Scenario(model: Queueing(topology: Ring(6), population: 3, mean_service: 1.0, min_service: 0.1), end: 40.0)";

#[test]
fn replications_give_intervals_in_each_format() {
    let folder = folder_with(&[("ring.ron", RING)]);
    let run =
        |options: &str| spectrum_in(&folder, &format!("run @/ring.ron --warm-up 10 {options}"), 0);
    let report = run("--replications 5 --format json").json();
    let (study, alone) = (&report["replications"], run("--format json").json());
    assert_eq!([&report["digest"], &report["results"]], [&alone["digest"], &alone["results"]]);
    assert_eq!([&alone["warm_up"], &alone["ended_at"]], [10.0, 40.0]);
    let rerun = |seed| {
        run(&format!("--seed {seed} --format json")).json()["results"]["served"].as_f64().unwrap()
    };
    let served: f64 = study["seeds"].as_array().unwrap().iter().map(rerun).sum();
    let [low, mean, high] =
        ["low", "mean", "high"].map(|key| study["results"]["served"][key].as_f64().unwrap());
    assert!(low < mean && mean < high && (mean - served / 5.0).abs() < 1e-9);
    assert_eq!([&study["count"], &study["results"]["served"]["samples"]], [5, 5]);
    assert_eq!(
        run("--replications 5 --protocol time-warp --format json").json()["replications"],
        *study
    );
    assert!(
        run("--replications 5 --format csv")
            .stdout
            .starts_with("result,mean,low,high,samples\nnodes,6,6,6,5\n")
    );
    insta::assert_snapshot!(
        run("--replications 5 --workers 1").stdout + &run("--replications 1").stdout
    );
}

#[test]
fn a_run_is_extended_with_its_log() {
    let folder = folder_with(&[("ring.ron", RING)]);
    let run = |options: &str| {
        spectrum_in(
            &folder,
            &format!("run @/ring.ron --format json --log-lps 1,3..5 --log-from 2 {options}"),
            0,
        )
        .json()
    };
    let whole = run("--end 70 --log @/whole --engine sequential");
    run("--checkpoint @/saved --log @/part --protocol time-warp");
    let extended = run("--resume @/saved --end 70 --log @/part --protocol cmb");
    assert_eq!([&extended["resumed_from"], &extended["ended_at"]], [40.0, 70.0]);
    assert_eq!([&extended["digest"], &extended["results"]], [&whole["digest"], &whole["results"]]);
    let log = read(&folder, "whole");
    let lps = std::collections::BTreeSet::from_iter(
        log.lines().map(|line| line.split('\t').nth(1).unwrap()),
    );
    assert!(
        log == read(&folder, "part")
            && log.starts_with("2.")
            && lps.into_iter().eq(["1", "3", "4"]),
        "{log}"
    );
}

#[test]
fn the_option_gives_an_end_to_a_scenario_that_has_none() {
    let folder = folder_with(&[("endless.ron", &RING.replace(", end: 40.0", ""))]);
    assert!(spectrum_in(&folder, "run @/endless.ron", 2).stderr.contains("expected an `end`"));
    assert_eq!(
        spectrum_in(&folder, "run @/endless.ron --end 7 --format json", 0).json()["ended_at"],
        7.0
    );
    let warning = spectrum_in(&folder, "run @/endless.ron --end 0 --checkpoint @/saved", 0).stderr;
    assert!(
        warning.contains("cannot be extended: it ends at time 0")
            && read(&folder, "saved").is_empty()
    );
}

#[test]
fn wrong_options_are_refused_with_their_cause() {
    let folder = folder_with(&[("ring.ron", RING)]);
    for (options, cause) in [
        ("--warm-up 40", "a warm-up of 40 leaves nothing of a run that ends at 40"),
        ("--warm-up -1 --replications 3", "`--warm-up`: expected a time of zero or more"),
        ("--real-time 0", "units a second above zero"),
        ("--end nan", "`--end`: expected a time"),
        ("--replications 0", "expected 1 to"),
        ("--replications 2 --workers 0", "not 0"),
        ("--replications 2 --output @/out", "cannot be used with"),
        ("--log-lps 1", "--log <FILE>"),
        ("--log @/log --log-lps 6", "`6` selects no LP: expected an id below 6"),
        ("--log @/log --log-from 5 --log-until 5", "leaves nothing to log"),
        ("--log @/ring.ron", "`--log` would replace"),
    ] {
        let complaint = spectrum_in(&folder, &format!("run @/ring.ron {options}"), 2).stderr;
        assert!(complaint.contains(cause), "{options}: {complaint}");
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn new_replaces_nothing_and_needs_a_real_checkout() {
    let folder = folder_with(&[("notes", "mine")]);
    assert!(spectrum_in(&folder, "new @", 2).stderr.contains("it is not empty"));
    assert!(spectrum_in(&folder, "new @/notes", 2).stderr.contains("cannot make a crate"));
    assert!(spectrum_in(&folder, "new @/shop --path @", 2).stderr.contains("is not a checkout"));
    assert_eq!(
        (read(&folder, "notes"), std::fs::read_dir(&folder).unwrap().count()),
        ("mine".into(), 1)
    );
    spectrum_in(&folder, "new @/2nd.Shop --path .", 0);
    assert!(read(&folder, "2nd.Shop/Cargo.toml").contains("name = \"model-2nd-shop\""));
}

#[test]
#[ignore = "builds a crate"]
fn a_new_crate_passes_its_tests() {
    let folder = folder_with(&[]);
    spectrum_in(&folder, "new @/shop", 0);
    let shop = folder.path().join("shop");
    // With this project's versions of the dependencies, which are here already, it needs no network.
    std::fs::copy("Cargo.lock", shop.join("Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    // In this project's own target folder, it finds those that were built with the same settings.
    cargo
        .args(["test", "--offline"])
        .current_dir(shop)
        .env("CARGO_TARGET_DIR", concat!(env!("CARGO_TARGET_TMPDIR"), "/.."));
    let tested = reply(cargo.output().unwrap(), "cargo test", 0);
    assert!(
        tested.stdout.contains("2 passed") && !tested.stderr.contains("warning"),
        "{}",
        tested.stderr
    );
}
