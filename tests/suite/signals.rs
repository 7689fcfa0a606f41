//! A closed terminal and a limit on CPU time save a run, as Ctrl-C does.

use std::fs::{self, File};
use std::io::Read;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use tempfile::TempDir;

use crate::support::command::*;

/// It prints a line for each cycle, and never ends within a test.
const RUN: &str = "run @/s.ron --engine sequential --checkpoint @/ck --time-limit 60 --output";

fn endless_circuit() -> TempDir {
    // If the tests run under `nohup`, the command would ignore SIGHUP too. A handler is not inherited.
    signal_hook::flag::register(signal_hook::consts::SIGHUP, std::sync::Arc::default()).unwrap();
    folder_with(&[
        ("s.ron", r#"Scenario(model: Circuit(netlist: "c.bench", vectors: Random(1000000000)))"#),
        ("c.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"),
    ])
}

/// Starts the run with its output in a pipe. It is under way, with its handlers set, on return.
fn started(mut command: Command) -> Child {
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    child
}

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

fn has_checkpoint(folder: &TempDir) -> bool {
    fs::read(folder.path().join("ck")).is_ok_and(|bytes| bytes.starts_with(b"spectrum checkpoint"))
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "elsewhere, SIGHUP needs a terminal")]
fn a_repeated_hang_up_or_cpu_limit_still_saves() {
    for signal in [Signal::HUP, Signal::XCPU] {
        let folder = endless_circuit();
        let child = started(command(&folder, &format!("{RUN} /dev/stdout")));
        // The run cannot end while nobody reads its output, so each signal finds it alive.
        std::thread::sleep(std::time::Duration::from_millis(100));
        for _ in 0..3 {
            send(&child, signal);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        let stderr = reply(child.wait_with_output().unwrap(), RUN, 130).stderr;
        assert!(stderr.contains("go on with `--resume") && has_checkpoint(&folder), "{stderr}");
    }
}

#[test]
fn a_run_saves_though_its_terminal_has_gone() {
    let folder = endless_circuit();
    let screen =
        pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&screen).unwrap();
    let name = pty::ptsname(&screen, []).unwrap().into_string().unwrap();
    let terminal = || File::options().write(true).open(&name).unwrap();
    let mut child = command(&folder, &format!("{RUN} /dev/stdout --log @/log"))
        .stdout(terminal())
        .stderr(terminal())
        .spawn()
        .unwrap();
    // The terminal closes at the end of this line, before the signal, as when a shell passes it on.
    File::from(screen).read_exact(&mut [0]).unwrap();
    send(&child, Signal::HUP);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(has_checkpoint(&folder) && !read(&folder, "log.partial").is_empty());
}

#[test]
fn nohup_keeps_a_run_going() {
    let (folder, mut nohup) = (endless_circuit(), Command::new("nohup"));
    let plain = command(&folder, &format!("{RUN} /dev/stdout"));
    nohup.arg(plain.get_program()).args(plain.get_args());
    nohup.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = started(nohup);
    send(&child, Signal::HUP);
    // This is more than the pipe, the run's buffer and a report can hold, so the run has gone on.
    child.stdout.as_mut().unwrap().read_exact(&mut vec![0; 150_000]).unwrap();
    assert!(!has_checkpoint(&folder));
    interrupt(&child);
    reply(child.wait_with_output().unwrap(), RUN, 130);
}

#[test]
fn partial_output_is_written_through_a_link() {
    let folder = endless_circuit();
    std::os::unix::fs::symlink("kept", folder.path().join("out.partial")).unwrap();
    let child = started(command(&folder, &format!("{RUN} @/out --log /dev/stdout")));
    interrupt(&child);
    reply(child.wait_with_output().unwrap(), RUN, 130);
    assert!(folder.path().join("out.partial").is_symlink() && !read(&folder, "kept").is_empty());
}
