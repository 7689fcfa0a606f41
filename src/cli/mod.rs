//! The `spectrum` command, for the bundled models or for your own.

mod arguments;
mod check;
mod commands;
mod files;
mod interim;
mod options;
mod page;
mod panics;
mod progress;
mod run;
mod studies;
mod watchdog;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clap::Parser;
use serde::de::DeserializeOwned;

use crate::engine::Watch;
use crate::input::Source;
use crate::model::Model;
use crate::workloads::{self, Fields};
use crate::{Error, InputError, Protocol, Simulation, report};
use arguments::{Arguments, Command};

/// Set on every rank but the first, which speaks for all.
static SILENT: AtomicBool = AtomicBool::new(false);

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success = 0,
    /// A run failed, or disagreed with its reference.
    Failure = 1,
    BadInput = 2,
    Interrupted = 130,
}

impl Status {
    fn failure_if(failed: bool) -> Self {
        if failed { Self::Failure } else { Self::Success }
    }
}

/// How the command reads a scenario.
struct Models<'a> {
    load: &'a dyn Fn(&Source) -> Result<Simulation, Error>,
    bundled: bool,
    /// Of every simulation that it loads.
    watch: Arc<Watch>,
}

impl Models<'_> {
    fn load(&self, path: &Path) -> Result<Simulation, Error> {
        self.announce(&Source::read(path)?)
    }

    /// Reads a scenario, and prints its warnings.
    fn announce(&self, source: &Source) -> Result<Simulation, Error> {
        let simulation = self.read(source)?;
        warn(&source.path().display().to_string(), simulation.warnings());
        Ok(simulation)
    }

    fn read(&self, source: &Source) -> Result<Simulation, Error> {
        let mut simulation = (self.load)(source)?;
        simulation.watch = self.watch.clone();
        Ok(simulation)
    }

    /// The scenario at `path`, or else a built-in one.
    fn source(&self, path: Option<&Path>, built_in: (&str, &str)) -> Result<Source, Error> {
        match path {
            Some(path) => Ok(Source::read(path)?),
            None if self.bundled => Ok(Source::new(built_in.0, built_in.1)),
            None => Err(Error::Invalid("this command needs the path of a scenario".into())),
        }
    }
}

/// Runs the command in the process's arguments on the bundled models, and returns its exit status.
pub fn main() -> ExitCode {
    serve(&Models { load: &workloads::read, bundled: true, watch: Arc::default() })
}

/// The same for your own model, which `serde` reads from a scenario's `model` field.
pub fn main_for<M: Model + DeserializeOwned>() -> ExitCode {
    main_with(|model: M, _| Ok(model))
}

/// The same, where `build` checks the parameters in that field and makes the model from them.
pub fn main_with<P: DeserializeOwned, M: Model>(
    build: impl Fn(P, &Fields<'_>) -> Result<M, InputError>,
) -> ExitCode {
    serve(&Models {
        load: &|source| workloads::read_with(source, &build),
        bundled: false,
        watch: Arc::default(),
    })
}

fn serve(models: &Models<'_>) -> ExitCode {
    panics::silence();
    progress::survive_size_limit();
    let status = match Arguments::try_parse() {
        Ok(arguments) => Error::catching(|| dispatch(arguments.command, models))
            .unwrap_or_else(|error| complain(&error)),
        Err(usage) => {
            _ = usage.print();
            if usage.use_stderr() { Status::BadInput } else { Status::Success }
        }
    };
    ExitCode::from(status as u8)
}

fn dispatch(command: Command, models: &Models<'_>) -> Result<Status, Error> {
    match command {
        Command::List { format } => print(&report::catalogue(&Protocol::catalogue(), format)),
        Command::Explain { protocol } => print(&find_protocol(&protocol)?.explain()),
        Command::Check(arguments) => check::check(&arguments, models),
        Command::Run(arguments) => run::run(&arguments, models),
        Command::Compare(arguments) => studies::compare(&arguments, models),
        Command::Analyze(arguments) => studies::analyze(&arguments, models),
        Command::Sweep(arguments) => studies::sweep(&arguments, models),
        Command::Tune(arguments) => studies::tune(&arguments, models),
        Command::Calibrate(arguments) => studies::calibrate(&arguments, models),
        Command::Verify(arguments) => commands::verify(&arguments, models),
        Command::Snapshot(arguments) => commands::snapshot(&arguments, models),
    }
}

fn find_protocol(name_or_path: &str) -> Result<Protocol, Error> {
    let protocol = Protocol::find(name_or_path)?;
    warn(name_or_path, protocol.warnings());
    Ok(protocol)
}

fn find_protocols(names: &[String]) -> Result<Vec<Protocol>, Error> {
    names.iter().map(|name| find_protocol(name)).collect()
}

/// A reader that has gone away, as `head` does, is no failure.
fn print(text: &str) -> Result<Status, Error> {
    if SILENT.load(Relaxed) {
        return Ok(Status::Success);
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Output(error)),
        _ => Ok(Status::Success),
    }
}

fn remark(line: &str) {
    if !SILENT.load(Relaxed) {
        _ = writeln!(io::stderr(), "{line}");
    }
}

fn warn(subject: &str, warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        remark(&format!("warning: {subject}: {warning}"));
    }
}

fn complain(error: &Error) -> Status {
    remark(&format!("error: {error}{}", panics::place_of(&error.to_string())));
    match error {
        Error::Interrupted => Status::Interrupted,
        _ if error.is_bad_input() => Status::BadInput,
        _ => Status::Failure,
    }
}
