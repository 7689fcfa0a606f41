//! The command under Ctrl-C, `kill -9`, a full disk and a closed pipe.

use std::fs;
use std::process::{Child, Command};

use tempfile::TempDir;

use crate::support::command::*;

/// A circuit that prints a line for each cycle, and runs for a second or so.
pub fn long_circuit() -> TempDir {
    let netlist = fs::read_to_string("examples/scenarios/accumulator.bench").unwrap();
    let scenario = "Scenario(model: Circuit(netlist: \"adder.bench\", vectors: Random(30000)))";
    folder_with(&[("adder.bench", &netlist), ("s.ron", scenario), ("out", "good\n")])
}

fn names(folder: &TempDir) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Starts the command, and returns once it has written a new checkpoint or has ended.
fn started(folder: &TempDir, line: &str) -> Child {
    let stored = || fs::read(folder.path().join("ck")).ok();
    let (before, mut child) = (stored(), command(folder, line).spawn().unwrap());
    wait_until(|| stored() != before || child.try_wait().unwrap().is_some());
    child
}

/// Resumes from the checkpoint in the folder, and compares the result with an unbroken run.
pub fn finish(folder: &TempDir, options: &str) {
    let whole =
        spectrum_in(folder, "run @/s.ron --engine sequential --output @/whole --format json", 0)
            .json();
    let resumed = spectrum_in(
        folder,
        &format!("run @/s.ron --resume @/ck --output @/out --format json {options}"),
        0,
    )
    .json();
    for key in ["digest", "results", "stop"] {
        assert_eq!(resumed[key], whole[key]);
    }
    assert!(
        read(folder, "out") == read(folder, "whole")
            && resumed["resumed_from"].as_f64().unwrap() > 0.0
    );
}

#[test]
#[ignore = "takes a while"]
fn ctrl_c_reports_so_far_and_saves_a_checkpoint() {
    for engine in ["sequential", "threads --protocol time-warp --workers 2", "virtual"] {
        let folder = long_circuit();
        let line = format!(
            "run @/s.ron --output @/out --checkpoint @/ck --checkpoint-every 5000 --format json --engine {engine}"
        );
        let child = started(&folder, &line);
        interrupt(&child);
        let stopped = reply(child.wait_with_output().unwrap(), &line, 130);
        assert_eq!(stopped.json()["stop"], "interrupted");
        assert!(stopped.stderr.contains(&format!(
            "at time {}; go on with `--resume",
            stopped.json()["interrupted_at"].as_f64().unwrap()
        )));
        assert_eq!(names(&folder), ["adder.bench", "ck", "out", "out.partial", "s.ron"]);
        assert_eq!(read(&folder, "out"), "good\n");
        finish(&folder, "--workers 1");
        assert!(read(&folder, "out").starts_with(&read(&folder, "out.partial")));
    }
}

#[test]
fn ctrl_c_reports_so_far_even_if_its_checkpoint_cannot_be_saved() {
    for engine in ["sequential", "threads --workers 2"] {
        let folder = long_circuit();
        let disk = folder.path().join("disk");
        fs::create_dir(&disk).unwrap();
        let line = format!(
            "run @/s.ron --output @/out --checkpoint @/disk/ck --format json --engine {engine}"
        );
        let child = command(&folder, &line).spawn().unwrap();
        let is_written = |name: &String| name.starts_with('.') && !read(&folder, name).is_empty();
        wait_until(|| names(&folder).iter().any(is_written));
        fs::remove_dir(disk).unwrap();
        interrupt(&child);
        let stopped = reply(child.wait_with_output().unwrap(), &line, 1);
        assert!(stopped.stderr.contains("error: cannot save the checkpoint: "));
        assert!(!stopped.stderr.contains("--resume"));
        let cycles = stopped.json()["results"]["cycles"].as_u64().unwrap();
        assert_eq!(read(&folder, "out.partial").lines().count() as u64, cycles);
    }
}

#[test]
#[ignore = "takes a while"]
fn a_kill_at_any_moment_leaves_a_usable_checkpoint() {
    let folder = long_circuit();
    for (kills, protocol) in (0..12).zip(["cmb", "time-warp", "yawns"].iter().cycle()) {
        let resume = if kills > 0 { " --resume @/ck" } else { "" };
        // Checkpoints this frequent take most of the run's time, so a kill is likely to hit one.
        let line = format!(
            "run @/s.ron --output @/out --checkpoint @/ck --checkpoint-every 50 --protocol {protocol}{resume}"
        );
        let mut child = started(&folder, &line);
        std::thread::sleep(std::time::Duration::from_micros(700 * kills));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().code(), None, "{line}");
    }
    assert_eq!(read(&folder, "out"), "good\n");
    finish(&folder, "--engine sequential --checkpoint @/ck");
    assert_eq!(names(&folder), ["adder.bench", "ck", "out", "s.ron", "whole"]);
}

#[test]
#[ignore = "takes a while"]
fn a_full_disk_leaves_the_good_files_as_they_were() {
    for (options, what, file) in [
        ("--output out", "write the output", "out"),
        ("--checkpoint ck --checkpoint-every 20000", "save the checkpoint", "ck"),
    ] {
        let folder = long_circuit();
        // A limit on the size of files makes writes fail as a full disk would.
        let script = format!("ulimit -f 64; exec \"$0\" run s.ron --workers 1 {options}");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_spectrum")])
            .current_dir(&folder)
            .output();
        let failed = reply(output.unwrap(), options, 1);
        assert!(
            failed.stderr.starts_with(&format!("error: cannot {what}: {file}: ")),
            "{}",
            failed.stderr
        );
        assert!(
            read(&folder, "out") == "good\n"
                && !names(&folder).iter().any(|name| name.starts_with('.'))
        );
        if file == "ck" {
            finish(&folder, "--workers 1");
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_command_cleanly() {
    let folder = long_circuit();
    for (line, status, message) in [
        ("list", 0, ""),
        (
            "run @/s.ron --output /dev/stdout",
            1,
            "error: cannot write the output: /dev/stdout: Broken pipe",
        ),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        // The list fits in the pipe's buffer, so the pipe must be closed before that command starts.
        // The run writes far more, and its pipe is closed after the first byte.
        let reader = (status == 1).then_some(reader);
        let child = command(&folder, line).stdout(writer).spawn().unwrap();
        if let Some(mut reader) = reader {
            std::io::Read::read_exact(&mut reader, &mut [0]).unwrap();
        }
        let stderr = reply(child.wait_with_output().unwrap(), line, status).stderr;
        assert!(
            stderr.starts_with(message) && stderr.lines().count() == status as usize,
            "{stderr}"
        );
    }
}

#[test]
fn what_would_fail_or_lose_a_file_is_refused_before_the_run() {
    let folder = long_circuit();
    for (line, cause) in [
        ("run @/s.ron --checkpoint @/none/ck", "cannot write"),
        ("run @/s.ron --checkpoint /dev/null", "it is not a file"),
        ("run @/s.ron --checkpoint @/ck --checkpoint-every 0", "above zero"),
        ("run @/s.ron --checkpoint @/ck --checkpoint-every -1", "the interval between checkpoints"),
        ("run @/s.ron --checkpoint-every 5", "--checkpoint <FILE>"),
        ("run @/s.ron --resume @/ck --output @/out", "cannot resume from"),
        ("run @/s.ron --output @/new/", "is a directory"),
        ("run @/s.ron --output @/adder.bench", "which the command reads"),
        ("run @/s.ron --resume @/s.ron", "it is not a checkpoint"),
        ("run @/s.ron --memory-limit 256", "as in 256MiB"),
        ("run @/s.ron --checkpoint @/./s.ron", "which the command reads"),
        ("run @/s.ron --resume @/out --output @/out", "which the command reads"),
        ("run @/s.ron --output @/new --checkpoint @/new", "which `--output` writes"),
        ("tune @/s.ron --save @/s.ron", "which the command reads"),
        ("compare @/s.ron --engine mpi", "only `run`"),
        ("compare @/s.ron --engine sequential", "no protocols"),
        ("sweep @/s.ron --vary seed=1,2 --seed 3", "give one"),
        #[cfg(not(feature = "mpi"))]
        ("run @/s.ron --engine mpi", "--features mpi"),
    ] {
        let stderr = spectrum_in(&folder, line, 2).stderr;
        assert!(stderr.contains(cause), "{line}: {stderr}");
    }
    assert!(names(&folder) == ["adder.bench", "out", "s.ron"] && read(&folder, "out") == "good\n");
}
