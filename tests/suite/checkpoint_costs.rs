//! What checkpoints cost the command in memory and in writing, and what a kill in mid-write leaves.

use std::fs;
use std::process::Command;
use std::time::Duration;

use bytesize::ByteSize;
use tempfile::TempDir;

use crate::support::command::*;
use crate::support::peak::peak_of;

/// Many small states, and then 32 MiB of large ones. Those have so many events that all their pages are
/// touched, since a page of zeros that is never written takes no memory.
const UNEVEN_STATES: &str = r#"Scenario(model: Regions(regions: [
    (name: "small", lps: 3000, population: 1, lookahead: 0.5, state_bytes: 8, means: [1.0]),
    (name: "large", lps: 256, population: 64, lookahead: 0.5, state_bytes: 131072, means: [0.01]),
], crossing: 0.1, phase: 100.0), end: 2.5)"#;

/// The most that saving or resuming may add to the peak of a run of [`UNEVEN_STATES`].
const MARGIN: ByteSize = ByteSize::mib(12);

#[test]
#[ignore = "it saves and reads 32 MiB of states on each engine"]
fn saving_and_resuming_take_little_memory_however_uneven_the_states() {
    let folder = folder_with(&[("s.ron", UNEVEN_STATES)]);
    for engine in ["sequential", "threads --workers 2 --protocol cmb", "virtual --protocol cmb"] {
        let peak = |options: &str| {
            let line = format!("run @/s.ron --engine {engine}{options}");
            let (output, peak) = peak_of(command(&folder, &line));
            reply(output, &line, 0);
            peak
        };
        let plain = peak("");
        for options in [" --checkpoint @/ck --checkpoint-every 2", " --resume @/ck --branch"] {
            let peak = peak(options);
            assert!(peak < plain + MARGIN, "{engine}{options}: {peak}, against {plain}");
        }
    }
}

/// A circuit that prints a line, and logs some dozens, for each cycle.
fn circuit(cycles: u32) -> TempDir {
    let netlist = fs::read_to_string("examples/scenarios/accumulator.bench").unwrap();
    let scenario =
        format!("Scenario(model: Circuit(netlist: \"adder.bench\", vectors: Random({cycles})))");
    folder_with(&[("adder.bench", &netlist), ("s.ron", &scenario)])
}

/// Runs a script in which `$0` is the command, and checks its exit status.
fn shell(folder: &TempDir, script: &str, status: i32) -> Reply {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_spectrum")]).current_dir(folder);
    reply(shell.output().unwrap(), script, status)
}

#[test]
fn ten_times_the_text_costs_about_ten_times_the_writing() {
    let [short, long] = [100, 1000].map(|cycles| {
        // Linux adds what a child has written to the account of the shell that waits for it.
        let script = "\"$0\" run s.ron --engine sequential --log /dev/null --checkpoint ck \
                      --checkpoint-every 200 && grep wchar /proc/$$/io";
        let told = shell(&circuit(cycles), script, 0).stdout;
        told.split_whitespace().last().unwrap().parse::<u64>().unwrap()
    });
    assert!(8 * short < long && long < 13 * short, "{short} and {long} bytes");
}

/// Goes on from the checkpoint in the folder, which must give the output and the log of an unbroken run.
fn finish(folder: &TempDir) {
    let line = "run @/s.ron --engine sequential --output @/out --log @/log";
    let [whole, resumed] = ["", " --resume @/ck"].map(|options| {
        let report = spectrum_in(folder, &format!("{line} --format json{options}"), 0).json();
        (report["digest"].clone(), read(folder, "out"), read(folder, "log"))
    });
    assert!(whole == resumed);
}

#[test]
fn a_kill_while_checkpoints_are_added_leaves_a_usable_one() {
    let folder = circuit(3000);
    let stored = || fs::metadata(folder.path().join("ck")).map_or(0, |file| file.len());
    for kills in 0..8 {
        let resume = if kills > 0 { " --resume @/ck" } else { "" };
        let line = format!(
            "run @/s.ron --engine sequential --log /dev/null --checkpoint @/ck --checkpoint-every 5{resume}"
        );
        let (enough, mut child) = (stored() + 20_000, command(&folder, &line).spawn().unwrap());
        wait_until(|| stored() > enough || child.try_wait().unwrap().is_some());
        std::thread::sleep(Duration::from_micros(300 * kills));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None, "{line}");
    }
    finish(&folder);
}

#[test]
fn a_disk_that_fills_while_one_is_added_leaves_the_one_before() {
    let folder = circuit(300);
    // A limit on the size of files makes writes fail as a full disk would.
    let script = "ulimit -f 256; exec \"$0\" run s.ron --engine sequential --log /dev/null \
                  --checkpoint ck --checkpoint-every 40";
    let stderr = shell(&folder, script, 1).stderr;
    assert!(stderr.starts_with("error: cannot save the checkpoint: ck: "), "{stderr}");
    // The unfinished instalment reached the limit, which is a whole number of blocks, and is gone.
    assert_ne!(fs::metadata(folder.path().join("ck")).unwrap().len() % 512, 0);
    finish(&folder);
}
