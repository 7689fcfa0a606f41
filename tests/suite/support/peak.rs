//! The most memory that a process has really held, as Linux counts it.
//!
//! Tests share one process, so a peak means something only in a child. The figure that `wait4` gives will
//! not do, since a child inherits it from the large process that started it.

use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Output};
use std::thread;
use std::time::Duration;

use bytesize::ByteSize;

/// The kernel remembers a peak until the process ends, so only one in the last such interval is missed.
const BETWEEN_READINGS: Duration = Duration::from_millis(1);

/// The peak so far of the process whose `status` file this is, or `None` once it has ended.
pub fn high_water_mark(mut status: &File) -> Option<ByteSize> {
    let mut text = String::new();
    status.rewind().and_then(|()| status.read_to_string(&mut text)).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(ByteSize::kib(figure.trim_end_matches("kB").trim().parse().unwrap()))
}

/// Runs a command to its end, and returns its output and its peak of resident memory.
pub fn peak_of(mut command: Command) -> (Output, ByteSize) {
    let child = command.spawn().unwrap();
    let status = File::open(format!("/proc/{}/status", child.id())).unwrap();
    thread::scope(|scope| {
        let output = scope.spawn(|| child.wait_with_output().unwrap());
        let mut peak = ByteSize(0);
        while !output.is_finished() {
            peak = high_water_mark(&status).unwrap_or(peak);
            thread::sleep(BETWEEN_READINGS);
        }
        (output.join().unwrap(), peak)
    })
}

/// The most that a process may hold under a memory limit, above what an empty run holds.
pub fn most_under(limit: ByteSize) -> ByteSize {
    ByteSize(limit.0 / 4 * 5) + ByteSize::mib(16)
}
