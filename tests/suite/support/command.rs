//! Running the `spectrum` command.

use std::fs;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const TINY: &str = "examples/scenarios/tiny.ron";
pub const ZERO_LOOKAHEAD: &str = "examples/scenarios/zero-lookahead.ron";

pub struct Reply {
    pub stdout: String,
    pub stderr: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Runs a command line whose `@` stands for a scratch folder, and checks its exit status.
pub fn spectrum_in(folder: &tempfile::TempDir, line: &str, status: i32) -> Reply {
    reply(command(folder, line).output().unwrap(), line, status)
}

pub fn command(folder: &tempfile::TempDir, line: &str) -> Command {
    let place = |word: &str| word.replace('@', &folder.path().to_string_lossy());
    let mut command = Command::new(env!("CARGO_BIN_EXE_spectrum"));
    command.args(line.split(' ').map(place)).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn reply(output: Output, line: &str, status: i32) -> Reply {
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert_eq!(output.status.code(), Some(status), "{line}\n{stdout}{stderr}");
    Reply { stdout, stderr }
}

pub fn spectrum(line: &str, status: i32) -> Reply {
    spectrum_in(&tempfile::tempdir().unwrap(), line, status)
}

pub fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

pub fn read(folder: &tempfile::TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap_or_default()
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < super::PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Sends the child the signal that Ctrl-C sends.
#[cfg(unix)]
pub fn interrupt(child: &Child) {
    use rustix::process::{Pid, Signal, kill_process};
    kill_process(Pid::from_child(child), Signal::INT).unwrap();
}
