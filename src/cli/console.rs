//! What the command prints, and the status with which it exits.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::panics;
use crate::error::Error;
use crate::model::Names;

/// Whether to print nothing. It is set on every MPI rank but the first, which prints for all.
pub(super) static SILENT: AtomicBool = AtomicBool::new(false);

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Success = 0,
    /// A run failed, or disagreed with its reference.
    Failure = 1,
    BadInput = 2,
    Interrupted = 130,
}

impl Status {
    pub fn failure_if(failed: bool) -> Self {
        if failed { Self::Failure } else { Self::Success }
    }
}

/// Writes to standard output. A reader that has closed the pipe, as `head` does, is no failure.
pub(super) fn print(text: &str) -> Result<Status, Error> {
    if SILENT.load(Relaxed) {
        return Ok(Status::Success);
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(Status::Success),
    }
}

pub(super) fn remark(line: &str) {
    if !SILENT.load(Relaxed) {
        _ = writeln!(io::stderr(), "{line}");
    }
}

pub(super) fn warn(subject: &str, warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        remark(&format!("warning: {subject}: {warning}"));
    }
}

pub(super) fn complain(error: &Error) -> Status {
    complain_naming(error, None)
}

/// The same, with the names of the LPs for a broken promise, which has no place for them itself.
pub(super) fn complain_naming(error: &Error, names: Option<&Names>) -> Status {
    let (text, names) =
        (error.to_string(), names.filter(|_| matches!(error, Error::BrokenPromise { .. })));
    let text = names.map(|names| names.annotate(&text)).unwrap_or(text);
    remark(&format!("error: {text}{}", panics::place_of(&text)));
    match error {
        Error::Interrupted => Status::Interrupted,
        _ if error.is_bad_input() => Status::BadInput,
        _ => Status::Failure,
    }
}
