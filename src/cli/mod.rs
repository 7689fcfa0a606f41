//! The `spectrum` command.

mod arguments;
mod check;
mod commands;
mod output_file;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::{Error, Protocol, report};
use arguments::{Arguments, Command};

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    /// A run failed, or disagreed with its reference.
    Failure = 1,
    BadInput = 2,
}

/// Runs the command in the process's arguments, and returns its exit status.
pub fn main() -> ExitCode {
    let status = match Arguments::try_parse() {
        Ok(arguments) => dispatch(arguments.command).unwrap_or_else(|error| complain(&error)),
        Err(usage) => {
            _ = usage.print();
            if usage.use_stderr() { Status::BadInput } else { Status::Success }
        }
    };
    ExitCode::from(status as u8)
}

fn dispatch(command: Command) -> Result<Status, Error> {
    match command {
        Command::List { format } => print(&report::catalogue(&Protocol::catalogue(), format)),
        Command::Explain { protocol } => print(&find_protocol(&protocol)?.explain()),
        Command::Check(arguments) => check::check(&arguments),
        Command::Run(arguments) => commands::run(&arguments),
        Command::Compare(arguments) => commands::compare(&arguments),
        Command::Snapshot(arguments) => commands::snapshot(&arguments),
    }
}

fn find_protocol(name_or_path: &str) -> Result<Protocol, Error> {
    let protocol = Protocol::find(name_or_path)?;
    warn(name_or_path, protocol.warnings());
    Ok(protocol)
}

/// A reader that has gone away, as `head` does, is no failure.
fn print(text: &str) -> Result<Status, Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(Status::Success),
    }
}

fn warn(subject: &str, warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        _ = writeln!(io::stderr(), "warning: {subject}: {warning}");
    }
}

fn complain(error: &Error) -> Status {
    _ = writeln!(io::stderr(), "error: {error}");
    if error.is_bad_input() { Status::BadInput } else { Status::Failure }
}
