//! Every command takes a descriptor with custom components, once a program has registered them.
//!
//! The command reads its process's arguments, so this test has no harness. It starts itself again for each
//! command line, and is then the program of `examples/custom`.

#[path = "../examples/custom/components/mod.rs"]
mod components;

use std::process::{Command, ExitCode};
use std::{env, fs};

const AS_COMMAND: &str = "SPECTRUM_TEST_AS_COMMAND";
const DESCRIPTOR: &str = "examples/custom/gossip-warp.ron";

fn main() -> ExitCode {
    if env::var_os(AS_COMMAND).is_some() {
        return spectrum::cli::Cli::with_components(components::registry()).main();
    }
    // Cargo passes on what is meant for the harness: a filter on names, or a wish for other tests.
    let (options, filters): (Vec<_>, Vec<_>) =
        env::args().skip(1).partition(|word| word.starts_with('-'));
    let is_named =
        filters.is_empty() || filters.iter().any(|filter| "custom_commands".contains(filter));
    if is_named && !options.iter().any(|option| option == "--ignored" || option == "--list") {
        every_command_takes_custom_components();
        println!("test custom_commands ... ok");
    }
    ExitCode::SUCCESS
}

fn every_command_takes_custom_components() {
    let folder = tempfile::tempdir().unwrap();
    let (scenario, saved) = (folder.path().join("small.ron"), folder.path().join("best.ron"));
    fs::write(&scenario, "Scenario(model: Phold(lps: 16, population: 2, remote: 0.5, lookahead: 0.0, mean: 1.0), end: 20.0)").unwrap();
    let check = |line: &str, status: i32, expected: &[&str]| {
        let place = |word: &str| match word {
            "SCENARIO" => scenario.clone().into_os_string(),
            "SAVED" => saved.clone().into_os_string(),
            other => other.replace("MINE", DESCRIPTOR).into(),
        };
        let mut command = Command::new(env::current_exe().unwrap());
        let output =
            command.args(line.split(' ').map(place)).env(AS_COMMAND, "1").output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}\n{text}");
        expected
            .iter()
            .for_each(|words| assert!(text.contains(words), "{line} lacks {words}\n{text}"));
    };
    check(
        "explain MINE",
        0,
        &[
            "Custom(\"aimd\", (least: 4, most: 256))",
            "halves its uncommitted",
            "tells its minimum to all",
        ],
    );
    check("check MINE --scenario SCENARIO", 0, &["ok, an accurate protocol"]);
    check(
        "run SCENARIO --protocol MINE --workers 2 --format json",
        0,
        &["\"exact\": true", "gossip-warp"],
    );
    check(
        "compare SCENARIO --protocols time-warp,MINE --format json",
        0,
        &["gossip-warp", "\"matches_reference\": true"],
    );
    check("snapshot MINE", 0, &["reported", "found global minimum", "(exact)"]);
    check("audit MINE --cases 40", 0, &["gossip-warp passed 40 cases", "global minimum rounds"]);
    check("diff MINE time-warp", 1, &["tells its minimum to all"]);
    check("verify SCENARIO --protocols MINE", 0, &["gossip-warp"]);
    check(
        "sweep SCENARIO --protocols MINE --seeds 1 --vary risk=Never,Always --format csv",
        0,
        &["Never", "Always"],
    );
    check(
        "sweep SCENARIO --protocols MINE --seeds 1 --vary risk=Custom(\"aimd\",(least:1,most:2)),Always",
        0,
        &["aimd"],
    );
    check(
        "sweep SCENARIO --protocols MINE --vary risk=Custom(\"amid\")",
        2,
        &["unknown throttle `amid`", "`aimd`"],
    );
    check(
        "tune SCENARIO --protocols MINE --budget 12 --save SAVED --format json",
        0,
        &["\"candidates\": 12"],
    );
    check("check SAVED", 0, &["ok, an accurate protocol"]);
    check(
        "tune SCENARIO --protocols srads --save SAVED",
        2,
        &["cannot start from `srads`: it is not accurate"],
    );
}
