//! The options that commands share, and the setups that they make.

use std::time::Duration;

use bytesize::ByteSize;
use clap::{Args, ValueEnum};

use super::console::warn;
use super::machines::Machines;
use crate::error::Error;
use crate::input::Source;
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::report::Format;
use crate::setup::{Engine, HERE, Machine, Setup, cores};
use crate::simulation::Simulation;

/// The options of a command that runs many protocols.
#[derive(Args)]
pub(super) struct Runs {
    /// [default: the core protocols for compare, auto for sweep, and one of each kind for verify]
    #[arg(long, value_delimiter = ',', value_name = "A,B,...", alias = "protocol")]
    pub protocols: Vec<String>,
    #[arg(long, value_enum, default_value = "virtual")]
    pub engine: EngineName,
    /// [default: 4, or one for each core on threads or with --machine here]
    #[arg(long, value_delimiter = ',', value_name = "N,M,...")]
    pub workers: Vec<u32>,
    #[command(flatten)]
    pub settings: Settings,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
}

/// The options of every command that runs something.
#[derive(Args)]
pub(super) struct Settings {
    /// The virtual engine's costs: here (measured for this computer and scenario), multicore, cluster, ethernet-1996, or a machine file
    #[arg(long, value_name = "NAME|FILE")]
    machine: Option<String>,
    #[arg(skip)]
    machines: Machines,
    #[command(flatten)]
    pub layout: Layout,
    /// The model's seed, in place of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The seed of the virtual engine's jitter; it never changes an accurate result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub schedule_seed: u64,
    /// Give up on a run after this long [default: 30 where there are many runs, otherwise none]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Give up on a run that makes no progress for this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub stall_limit: Option<Duration>,
    /// Hold a run's states, events and logs to about this, as in 256MiB [default: three quarters of the memory]
    #[arg(long, value_name = "SIZE", value_parser = size, allow_hyphen_values = true)]
    memory_limit: Option<ByteSize>,
}

/// The options that say which LPs share a shard and a worker.
#[derive(Args)]
pub(super) struct Layout {
    /// Make each LP a shard of its own, to study the textbook messages on few workers
    #[arg(long)]
    pub shard_per_lp: bool,
    /// block, round-robin, random, min-cut, annealing, multilevel, scattered, waves, or a file with each LP's worker
    #[arg(long, value_name = "NAME|FILE", default_value = "default")]
    placement: String,
    /// Weigh LPs and links for placement by a trial run of this many events
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    trial_events: Option<u64>,
}

pub(super) const VIRTUAL_WORKERS: u32 = 4;
const USUAL_TIME_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum EngineName {
    Sequential,
    Virtual,
    Threads,
    Mpi,
}

impl EngineName {
    pub fn engine(self) -> Engine {
        match self {
            Self::Sequential => Engine::Sequential,
            Self::Virtual => Engine::Virtual,
            Self::Threads => Engine::Threads,
            Self::Mpi => Engine::Mpi,
        }
    }
}

impl Layout {
    pub fn placement(&self) -> Result<(Placer, Option<u64>), Error> {
        Ok((Placer::find(&self.placement)?, self.trial_events))
    }

    /// A setup with this layout, and all else as usual.
    pub fn setup(&self, engine: Engine, workers: u32) -> Result<Setup, Error> {
        let ((placer, trial_events), shard_per_lp) = (self.placement()?, self.shard_per_lp);
        Ok(Setup { engine, workers, placer, trial_events, shard_per_lp, ..Setup::sequential() })
    }
}

impl Settings {
    pub fn is_here(&self) -> bool {
        self.machine_name() == HERE
    }

    pub fn default_workers(&self, engine: EngineName) -> u32 {
        match engine {
            EngineName::Threads => cores(),
            EngineName::Virtual if self.is_here() => cores(),
            EngineName::Sequential | EngineName::Virtual | EngineName::Mpi => VIRTUAL_WORKERS,
        }
    }

    /// The machine that the user has named, if any.
    pub fn machine(&self, simulation: &Simulation) -> Result<Option<Machine>, Error> {
        self.machine
            .as_ref()
            .map(|name| Machine::read(&self.read_machine(name, simulation)?))
            .transpose()
    }

    pub fn read_machine(&self, name: &str, simulation: &Simulation) -> Result<Source, Error> {
        self.machines.source(name, simulation, &self.without_machine(Engine::Sequential, 1)?)
    }

    pub fn machine_name(&self) -> &str {
        self.machine.as_deref().unwrap_or("default")
    }

    pub fn seeded(&self, simulation: Simulation) -> Simulation {
        self.seed.into_iter().fold(simulation, Simulation::seed)
    }

    /// A setup with these settings and no protocol yet.
    pub fn setup(
        &self,
        engine: Engine,
        workers: u32,
        simulation: &Simulation,
    ) -> Result<Setup, Error> {
        let setup = self.without_machine(engine, workers)?;
        if engine != Engine::Virtual {
            warn(
                "--machine",
                self.machine.as_ref().map(|_| format!("it has no effect on the {engine} engine")),
            );
            if self.is_here() {
                return Ok(setup);
            }
        }
        Ok(setup.machine(self.machine(simulation)?.unwrap_or_default()))
    }

    fn without_machine(&self, engine: Engine, workers: u32) -> Result<Setup, Error> {
        let usual = self.layout.setup(engine, workers)?;
        if self.memory_limit.is_some() {
            super::allocator::return_large_blocks();
        }
        Ok(Setup {
            schedule_seed: self.schedule_seed,
            time_limit: self.time_limit,
            stall_limit: self.stall_limit.unwrap_or(usual.stall_limit),
            memory_limit: self.memory_limit,
            ..usual
        })
    }

    /// Like `setup`, with a time limit by default, so that one of many runs cannot hold up the
    /// others for ever.
    pub fn limited_setup(
        &self,
        engine: Engine,
        workers: u32,
        simulation: &Simulation,
    ) -> Result<Setup, Error> {
        if engine == Engine::Mpi {
            return Err(Error::Invalid("only `run` takes the mpi engine".into()));
        }
        Ok(self
            .setup(engine, workers, simulation)?
            .time_limit(self.time_limit.unwrap_or(USUAL_TIME_LIMIT)))
    }
}

impl Runs {
    /// The names of the protocols that the user chose, or else the `usual` ones.
    pub fn protocol_names(
        &self,
        usual: impl IntoIterator<Item = impl Into<String>>,
    ) -> Vec<String> {
        match &self.protocols[..] {
            [] => usual.into_iter().map(Into::into).collect(),
            named => named.iter().map(|name| name.trim().into()).collect(),
        }
    }

    pub fn worker_counts(&self) -> Vec<u32> {
        if self.workers.is_empty() {
            vec![self.settings.default_workers(self.engine)]
        } else {
            self.workers.clone()
        }
    }

    pub fn setup(&self, simulation: &Simulation) -> Result<Setup, Error> {
        self.settings.limited_setup(self.engine.engine(), self.worker_counts()[0], simulation)
    }

    /// Each protocol on each number of workers.
    pub fn setups(
        &self,
        protocols: &[Protocol],
        simulation: &Simulation,
    ) -> Result<Vec<Setup>, Error> {
        let base = &self.setup(simulation)?;
        let on = |workers| {
            protocols.iter().map(move |protocol| Setup { workers, ..base.clone() }.under(protocol))
        };
        Ok(self.worker_counts().into_iter().flat_map(on).collect())
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number of seconds above zero")
}

/// Parses a size in bytes. It must have a unit, since a bare number could be meant in any.
fn size(text: &str) -> Result<ByteSize, &'static str> {
    let size = text
        .parse()
        .ok()
        .filter(|size: &ByteSize| size.0 > 0 && text.ends_with(char::is_alphabetic));
    size.ok_or("expected a size above zero with its unit, as in 256MiB or 4GB")
}
