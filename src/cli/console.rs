//! What the command prints, and the status with which it exits.
//!
//! All that it prints passes through here, where control characters are escaped. So no text from a file
//! can command the terminal, whichever report or message quotes it.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::panics;
use crate::error::Error;
use crate::input::escape_controls;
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

/// Writes to standard output. It is no failure if the reader has gone.
pub(super) fn print(text: &str) -> Result<Status, Error> {
    if SILENT.load(Relaxed) {
        return Ok(Status::Success);
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(escape_controls(text).as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if !is_reader_gone(&error) => Err(Error::Output(error)),
        _ => Ok(Status::Success),
    }
}

/// Whether a write to standard output failed because a pipe was closed, as by `head`, or a terminal was.
fn is_reader_gone(error: &io::Error) -> bool {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        use std::os::unix::fs::FileTypeExt;
        // A closed terminal gives this error, as a broken disk does. It no longer admits to being a
        // terminal, but it is still a device.
        const EIO: i32 = 5;
        let stdout = io::stdout().as_fd().try_clone_to_owned().map(std::fs::File::from);
        let kind = stdout.and_then(|file| file.metadata()).map(|file| file.file_type());
        if error.raw_os_error() == Some(EIO) && kind.is_ok_and(|kind| kind.is_char_device()) {
            return true;
        }
    }
    error.kind() == io::ErrorKind::BrokenPipe
}

pub(super) fn remark(line: &str) {
    if !SILENT.load(Relaxed) {
        _ = writeln!(io::stderr(), "{}", escape_controls(line));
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
