//! The HTML page and the trace.

use serde_json::Value;

use crate::support::command::{TINY, ZERO_LOOKAHEAD, folder_with, read, spectrum_in};

#[test]
#[ignore = "takes a while"]
fn the_page_has_every_part_and_needs_nothing_else() {
    let folder = folder_with(&[]);
    spectrum_in(
        &folder,
        &format!("compare {ZERO_LOOKAHEAD} --protocols appointments,time-warp,cmb --html @/page"),
        0,
    );
    let page = read(&folder, "page");
    let headings = [
        "Speed-up against workers",
        "Sweeps",
        "Where the time went",
        "Space-time diagrams",
        "Design variables",
    ];
    let marks = [
        "curve bound",
        "slice safe",
        "slice undone",
        "blocked",
        "flight null-message",
        "flight straggler",
        "rollback",
        "curve known",
    ];
    for part in headings
        .map(|text| format!("<h2>{text}"))
        .into_iter()
        .chain(marks.map(|class| format!("class=\"{class}\"")))
    {
        assert!(page.contains(&part), "{part}");
    }
    assert!(page.contains("refused: zero-lookahead-cycle"));
    for stranger in ["<script", "://", "src=", "href=", "url(", "NaN", "inf\""] {
        assert!(!page.contains(stranger), "{stranger}");
    }
}

#[test]
fn users_text_stays_text() {
    let hostile = r#"Protocol(name: "=<script>x</script>\"&", about: "\"><img src=x>", extends: "time-warp")"#;
    let regions = r#"Scenario(model: Regions(regions: [(name: "a", lps: 4, population: 1, lookahead: 0.5, state_bytes: 8, means: [1.0])], crossing: 0.1, phase: 1.0), end: 5.0)"#;
    let folder = folder_with(&[("p.ron", hostile), ("<b>.ron", regions)]);
    let sweep =
        r#"sweep @/<b>.ron --protocols @/p.ron,cmb --vary regions.0.name="<i>","b" --format csv"#;
    for line in ["compare @/<b>.ron --protocols @/p.ron --format csv", sweep] {
        let csv = spectrum_in(&folder, &format!("{line} --html @/page"), 0).stdout;
        assert!(csv.lines().nth(1).unwrap().starts_with("\"'=<script>"));
        let page = read(&folder, "page");
        assert!(
            page.contains("=&lt;script&gt;x&lt;/script&gt;&quot;&amp;")
                && page.contains("&lt;b&gt;.ron")
        );
        assert!(["<script", "<img", "<b>", "<i>"].iter().all(|tag| !page.contains(tag)));
    }
}

#[test]
#[ignore = "takes a while"]
fn a_trace_agrees_with_the_counters_and_its_slices_nest() {
    let folder = folder_with(&[]);
    let line = format!("run {ZERO_LOOKAHEAD} --protocol time-warp --trace @/trace --format json");
    let counters = &spectrum_in(&folder, &line, 0).json()["counters"];
    let trace: Value = serde_json::from_str(&read(&folder, "trace")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let count = |key: &str, value: &str| events.iter().filter(|event| event[key] == value).count();
    assert!(
        counters["rolled_back"] == count("name", "undone")
            && counters["executed"] == count("cat", "event")
    );
    assert!(counters["rollbacks"] == count("name", "rollback") && count("name", "straggler") > 0);
    assert_eq!(count("ph", "s"), count("ph", "f"));
    assert!(count("ph", "s") > 0);

    let nanoseconds = |micros: &Value| (micros.as_f64().unwrap() * 1e3).round() as u64;
    let (mut open, mut nested) = (Vec::<u64>::new(), false);
    for slice in events.iter().filter(|event| event["ph"] == "X" && event["tid"] == 1) {
        let (start, end) =
            (nanoseconds(&slice["ts"]), nanoseconds(&slice["ts"]) + nanoseconds(&slice["dur"]));
        open.retain(|&outer| outer > start);
        assert!(open.iter().all(|&outer| end <= outer), "{slice}");
        nested |= !open.is_empty();
        open.push(end);
    }
    assert!(nested, "no slice lies within another");
    let refusal = spectrum_in(&folder, &format!("run {TINY} --engine threads --trace @/trace"), 2);
    assert!(refusal.stderr.contains("only the virtual engine"));
}
