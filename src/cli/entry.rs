//! The ways into the command.

use std::process::ExitCode;

use clap::Parser;
use serde::de::DeserializeOwned;

use super::arguments::{Arguments, Command};
use super::console::{Status, complain_naming, print, remark};
use super::inputs::Inputs;
use super::{
    atlas, audit, check, compare, new, panics, run, signals, studies, verify, watchdog, workbench,
};
use crate::component::Registry;
use crate::error::Error;
use crate::input::{InputError, Source};
use crate::model::Model;
use crate::protocol::Protocol;
use crate::report;
use crate::setup::USUAL_STALL_LIMIT;
use crate::simulation::Simulation;
use crate::workloads::{self, Fields};

/// Runs the command in the process's arguments on the bundled models, and returns its exit status.
pub fn main() -> ExitCode {
    Cli::default().main()
}

/// Runs the command on your own model, which `serde` reads from a scenario's `model` field.
pub fn main_for<M: Model + DeserializeOwned>() -> ExitCode {
    Cli::default().main_for::<M>()
}

/// Runs the command on your own model, which `build` makes after checking the parameters in a
/// scenario's `model` field.
pub fn main_with<P: DeserializeOwned, M: Model>(
    build: impl Fn(P, &Fields<'_>) -> Result<M, InputError>,
) -> ExitCode {
    Cli::default().main_with(build)
}

/// The command, with custom components that its descriptors may name.
///
/// ```no_run
/// use spectrum::{cli::Cli, component::Registry};
///
/// fn main() -> std::process::ExitCode {
///     let registry = Registry::new(); // Add your components here.
///     Cli::with_components(registry).main()
/// }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cli {
    registry: Registry,
}

impl Cli {
    /// Makes a command whose descriptors may name the registry's components.
    pub fn with_components(registry: Registry) -> Self {
        Self { registry }
    }

    /// Runs it on the bundled models, as [`main`] does.
    pub fn main(self) -> ExitCode {
        self.serve(&workloads::read, true)
    }

    /// Runs it on your own model, as [`main_for`] does.
    pub fn main_for<M: Model + DeserializeOwned>(self) -> ExitCode {
        self.main_with(|model: M, _| Ok(model))
    }

    /// Runs it on a model that `build` makes, as [`main_with`] does.
    pub fn main_with<P: DeserializeOwned, M: Model>(
        self,
        build: impl Fn(P, &Fields<'_>) -> Result<M, InputError>,
    ) -> ExitCode {
        self.serve(&|source| workloads::read_with(source, &build), false)
    }

    fn serve(self, load: &dyn Fn(&Source) -> Result<Simulation, Error>, bundled: bool) -> ExitCode {
        let (watch, last_rites, names) = Default::default();
        let inputs = &Inputs { load, bundled, registry: self.registry, watch, last_rites, names };
        panics::silence();
        signals::survive_size_limit();
        super::allocator::spare_address_space();
        let status = match Arguments::try_parse() {
            Ok(Arguments { command }) => {
                let stall_limit = command.settings().and_then(|settings| settings.stall_limit);
                let work = || Error::catching(|| dispatch(command, inputs));
                watchdog::guarded(
                    &inputs.watch,
                    stall_limit.unwrap_or(USUAL_STALL_LIMIT),
                    &inputs.last_rites,
                    work,
                )
                .unwrap_or_else(|error| complain_naming(&error, inputs.names.get()))
            }
            // A mistake is quoted in the message, and may be a file's name that the shell filled in.
            Err(mistake) if mistake.use_stderr() => {
                remark(mistake.to_string().trim_end());
                Status::BadInput
            }
            Err(help) => {
                _ = help.print();
                Status::Success
            }
        };
        ExitCode::from(status as u8)
    }
}

fn dispatch(command: Command, inputs: &Inputs<'_>) -> Result<Status, Error> {
    match command {
        Command::List { format } => print(&report::catalogue(&Protocol::catalogue(), format)),
        Command::Explain(arguments) => workbench::explain(&arguments, inputs),
        Command::Diff(arguments) => workbench::diff(&arguments, inputs),
        Command::Atlas(arguments) => atlas::atlas(&arguments, inputs),
        Command::Audit(arguments) => audit::audit(&arguments, inputs),
        Command::Check(arguments) => check::check(&arguments, inputs),
        Command::Run(arguments) => run::run(&arguments, inputs),
        Command::Compare(arguments) => compare::compare(&arguments, inputs),
        Command::Analyze(arguments) => studies::analyze(&arguments, inputs),
        Command::Sweep(arguments) => studies::sweep(&arguments, inputs),
        Command::Tune(arguments) => studies::tune(&arguments, inputs),
        Command::Calibrate(arguments) => studies::calibrate(&arguments, inputs),
        Command::Verify(arguments) => verify::verify(&arguments, inputs),
        Command::New(arguments) => new::new(&arguments),
        Command::Snapshot(arguments) => workbench::snapshot(&arguments, inputs),
    }
}
