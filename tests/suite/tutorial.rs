//! Follows docs/tutorial.md, and holds it to what it says that the reader will see.

use crate::support::command::{command, folder_with, read, reply};

#[test]
#[ignore = "takes a while"]
fn the_tutorial_can_be_followed() {
    let page = std::fs::read_to_string("docs/tutorial.md").unwrap();
    let blocks =
        |fence| page.split(fence).skip(1).map(|rest: &str| rest.split("```").next().unwrap());
    let folder = folder_with(&[("mine.ron", blocks("```ron\n").next().unwrap())]);
    let run = |line: &str, status| {
        let line = line.strip_prefix("spectrum ").unwrap();
        let mut quoted = line.split('"');
        let plain = quoted.next().unwrap().trim_end();
        let mut command = command(
            &folder,
            &plain.replace("examples/", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/")),
        );
        command.args(quoted.next()).args(quoted.flat_map(str::split_whitespace));
        reply(command.current_dir(&folder).output().unwrap(), line, status).stdout
    };
    let lines: Vec<&str> = blocks("```sh\n").flat_map(str::lines).collect();
    let expected: [&[&str]; 11] = [
        &["local-rollback"],
        &["\naggressiveness\n", "\nrisk\n"],
        &["they part at step"],
        &["speculated", "held", "released", "dropped unsent"],
        &["local-rollback", "blocked"],
        &["512 cells", "NNYYNYYNA"],
        &["Nearest in the catalogue", "`MeanDelays(1.0)` of `aggressiveness` is 1."],
        &["refused: zero-lookahead-cycle", "mine was the fastest", "ON THIS COMPUTER"],
        &["mine passed", "held sends"],
        &["written"],
        &["1 of 1 passed"],
    ];
    assert_eq!(lines.len(), expected.len());
    for (line, expected) in lines.iter().zip(expected) {
        let told = run(line, i32::from(line.starts_with("spectrum diff")));
        assert!(expected.iter().all(|words| told.contains(words)), "{line}\n{told}");
    }
    let narrower = read(&folder, "mine.ron").replace("MeanDelays(1.0)", "MeanDelays(0.1)");
    std::fs::write(folder.path().join("mine.ron"), narrower).unwrap();
    assert!(run(lines[lines.len() - 1], 1).contains("CHANGED"));
}
