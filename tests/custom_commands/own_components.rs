//! Every command takes a descriptor with custom components, once a program has registered them.

use std::fs;

pub const PROGRAM: &str = "components";
const DESCRIPTOR: &str = "examples/custom/gossip-warp.ron";

pub fn every_command_takes_custom_components() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join("small.ron");
    fs::write(&scenario, "Scenario(model: Phold(lps: 16, population: 2, remote: 0.5, lookahead: 0.0, mean: 1.0), end: 20.0)").unwrap();
    let check = |line: &str, status: i32, expected: &[&str]| {
        let line = line
            .replace("SCENARIO", "@/small.ron")
            .replace("SAVED", "@/best.ron")
            .replace("MINE", DESCRIPTOR);
        crate::run(PROGRAM, folder.path(), &line, status, expected);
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
