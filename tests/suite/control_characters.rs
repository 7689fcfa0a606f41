//! Text from files stays text on the terminal.

use tempfile::TempDir;

use crate::support::command::*;

/// An escape sequence in its C0 and C1 forms, a bell, a delete, and two changes of direction.
const HOSTILE: &str = "a\u{1b}[2J\u{9b}2J\u{7}\u{7f}\u{202e}\u{2066}z";

fn hostile_files() -> TempDir {
    let descriptor = format!("Protocol(name: {HOSTILE:?}, about: {HOSTILE:?}, extends: \"cmb\")");
    let region = format!(
        "(name: {HOSTILE:?}, lps: 4, population: 1, lookahead: 0.5, state_bytes: 8, means: [1.0])"
    );
    let scenario = format!(
        "Scenario(model: Regions(regions: [{region}], crossing: 0.0, phase: 1.0), end: 3.0)"
    );
    folder_with(&[
        ("p.ron", &descriptor),
        (&format!("{HOSTILE}.ron"), "Protocol(extends: \"cmb\", risk: Window(MeanDelays(1.0)))"),
        ("broken.ron", &format!("Protocol(extends: \"{HOSTILE}\")")),
        ("s.ron", &scenario),
    ])
}

#[test]
fn no_command_prints_a_control_character() {
    let folder = hostile_files();
    let mut lines = vec![
        "check @/p.ron @/broken.ron".to_owned(),
        format!("check @/{HOSTILE}.ron"),
        format!("run @/{HOSTILE}.missing"),
        format!("run @/s.ron {HOSTILE}"),
        "snapshot @/p.ron --scenario @/s.ron".into(),
        "verify @/s.ron --protocols @/p.ron".into(),
    ];
    for line in [
        "explain @/p.ron",
        "diff @/p.ron time-warp",
        "run @/s.ron --protocol @/p.ron --workers 2",
        "compare @/s.ron --protocols @/p.ron --no-here",
        "sweep @/s.ron --protocols @/p.ron --vary seed=1",
    ] {
        lines.extend(["table", "json", "csv"].map(|format| format!("{line} --format {format}")));
    }
    for line in lines {
        let output = command(&folder, &line).output().unwrap();
        let shown = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let is_raw = |c: char| HOSTILE.contains(c) && !c.is_ascii_graphic();
        assert!(shown.contains("2J") && !shown.contains(is_raw), "{line:?}: {shown:?}");
    }
}

#[test]
fn json_keeps_the_exact_text() {
    let report = spectrum_in(&hostile_files(), "explain @/p.ron --format json", 0).json();
    assert!(report["name"] == HOSTILE && report["about"] == HOSTILE, "{report}");
}
