//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::report::Format;
use crate::{Engine, Error, Machine, Placer, Setup, Simulation};

/// A parallel discrete-event simulator in which the synchronisation protocol is data.
///
/// A PROTOCOL is a name from `spectrum list`, or the path of a descriptor.
#[derive(Parser)]
#[command(name = "spectrum", version)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// List the built-in protocols by their nine design variables
    List {
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Say in plain words what a protocol does, and what it needs from a model
    Explain { protocol: String },
    /// Check descriptors, scenarios, machine files, netlists and topologies, without running them
    Check(Check),
    /// Run a scenario
    Run(Run),
    /// Run a scenario under many protocols, and compare each with a sequential run
    Compare(Compare),
    /// Tell, step by step, what a protocol does on a tiny scenario
    Snapshot(Snapshot),
    /// Look for the bugs in a model that ruin parallel runs
    Verify(Verify),
}

#[derive(Args)]
pub(super) struct Check {
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<String>,
    /// Also check that each protocol can run this scenario
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// The workers to check the scenario for
    #[arg(long, value_name = "N", default_value_t = VIRTUAL_WORKERS)]
    pub workers: u32,
}

#[derive(Args)]
pub(super) struct Run {
    pub scenario: PathBuf,
    #[arg(long, default_value = "auto")]
    pub protocol: String,
    /// Write the model's output here
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write each change that an adaptive protocol makes here, as CSV
    #[arg(long, value_name = "FILE")]
    pub adjustments: Option<PathBuf>,
    #[arg(long, value_enum, default_value = "threads")]
    pub engine: EngineName,
    /// [default: one for each core, or 4 on the virtual engine]
    #[arg(long, value_name = "N")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct Compare {
    /// [default: a built-in torus of queues]
    pub scenario: Option<PathBuf>,
    #[command(flatten)]
    pub runs: Runs,
}

#[derive(Args)]
pub(super) struct Verify {
    pub scenario: PathBuf,
    #[command(flatten)]
    pub runs: Runs,
}

/// The options of a command that runs many protocols.
#[derive(Args)]
pub(super) struct Runs {
    /// [default: the core protocols for compare, and one of each kind for verify]
    #[arg(long, value_delimiter = ',', value_name = "A,B,...")]
    pub protocols: Vec<String>,
    #[arg(long, value_enum, default_value = "virtual")]
    pub engine: EngineName,
    /// [default: 4, or one for each core on threads]
    #[arg(long, value_delimiter = ',', value_name = "N,M,...")]
    pub workers: Vec<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct Snapshot {
    pub protocol: String,
    /// [default: a built-in ring of four queues]
    #[arg(long)]
    pub scenario: Option<PathBuf>,
    /// Compare with this file; on a change, show a diff and exit with status 1
    #[arg(long, value_name = "FILE")]
    pub check: Option<PathBuf>,
    /// Only the virtual engine is repeatable
    #[arg(long, value_parser = ["virtual"], default_value = "virtual")]
    engine: String,
    /// [default: 2]
    #[arg(long, value_name = "N")]
    pub workers: Option<u32>,
    #[command(flatten)]
    pub settings: Settings,
}

/// The options of every command that runs something.
#[derive(Args)]
pub(super) struct Settings {
    /// The virtual engine's costs
    #[arg(long, value_name = "FILE")]
    machine: Option<PathBuf>,
    /// Make each LP a shard of its own, to study the textbook messages on few workers
    #[arg(long)]
    pub shard_per_lp: bool,
    /// block, round-robin, random, min-cut, annealing, multilevel, scattered, or a file with each LP's worker
    #[arg(long, value_name = "NAME|FILE", default_value = "default")]
    placement: String,
    /// Weigh LPs and links for placement by a trial run of this many events
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    trial_events: Option<u64>,
    /// The model's seed, in place of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The seed of the virtual engine's jitter; it never changes an accurate result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub schedule_seed: u64,
    /// Give up on a run after this long [default: 30 for compare and verify, otherwise none]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
}

const VIRTUAL_WORKERS: u32 = 4;

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum EngineName {
    Sequential,
    Virtual,
    Threads,
}

impl EngineName {
    pub fn engine(self) -> Engine {
        match self {
            Self::Sequential => Engine::Sequential,
            Self::Virtual => Engine::Virtual,
            Self::Threads => Engine::Threads,
        }
    }

    pub fn default_workers(self) -> u32 {
        match self {
            Self::Threads => std::thread::available_parallelism().map_or(1, |n| n.get() as u32),
            Self::Sequential | Self::Virtual => VIRTUAL_WORKERS,
        }
    }
}

impl Settings {
    pub fn machine(&self) -> Result<Option<Machine>, Error> {
        self.machine.as_ref().map(Machine::load).transpose()
    }

    pub fn placement(&self) -> Result<(Placer, Option<u64>), Error> {
        Ok((Placer::find(&self.placement)?, self.trial_events))
    }

    pub fn seeded(&self, simulation: Simulation) -> Simulation {
        self.seed.into_iter().fold(simulation, Simulation::seed)
    }

    /// A function that applies these settings to a setup.
    pub fn applier(&self) -> Result<impl Fn(Setup) -> Setup, Error> {
        let machine = self.machine()?.unwrap_or_default();
        let (placer, _) = self.placement()?;
        Ok(move |setup: Setup| {
            let setup =
                setup.machine(machine).schedule_seed(self.schedule_seed).placement(placer.clone());
            let setup = self.trial_events.into_iter().fold(setup, Setup::weigh_by_trial);
            let setup = if self.shard_per_lp { setup.shard_per_lp() } else { setup };
            self.time_limit.into_iter().fold(setup, Setup::time_limit)
        })
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number of seconds above zero")
}
