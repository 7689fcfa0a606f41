//! Running a model: engines carry messages and supply time, and know no protocol.

mod checkpoint;
mod critical_path;
mod findings;
mod identity;
mod inspection;
mod legs;
mod machine;
mod memory;
mod merge;
#[cfg(feature = "mpi")]
mod mpi;
mod outcome;
mod outlet;
mod peers;
mod records;
mod runnable;
mod sequential;
mod setup;
mod simulation;
mod spread;
mod stall;
mod threads;
mod time_spent;
mod virtual_engine;
mod walk;
mod watch;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytesize::ByteSize;

#[cfg(feature = "mpi")]
pub use self::mpi::Ranks;
use crate::Error;
use crate::executor::Cut;
use crate::model::Model;
use crate::process::Heartbeat;
use crate::process::lp::Handlers;
use checkpoint::Keeper;
pub use critical_path::{Analysis, LinkUse};
pub use findings::{Bug, BugKind, DelayUse};
pub use machine::Machine;
pub use outcome::{ClusterOutcome, Outcome, Prediction, Stop};
use outlet::Outlet;
pub(crate) use peers::Peers;
pub use setup::{Engine, Setup};
pub use simulation::Simulation;
pub use time_spent::TimeSpent;
#[cfg(feature = "cli")]
pub(crate) use virtual_engine::Arrival;
pub(crate) use virtual_engine::{Observer, Turn};
pub(crate) use watch::Watch;
pub(crate) use worker::PACE;

/// One run, as an engine is given it.
struct Job<'a, 'o, M: Model> {
    terms: Terms<'a, M>,
    outlet: &'a mut Outlet<'o>,
    keeper: Keeper<'a>,
    /// This process's part of the cut that the run starts from, if it is resumed.
    resumed: Option<Cut<M>>,
}

/// What holds for the whole of a run, and for every worker.
struct Terms<'a, M> {
    handlers: Handlers<'a, M>,
    /// One for each thread.
    heartbeats: &'a [Arc<Heartbeat>],
    setup: &'a Setup,
    peers: Peers,
    memory_limit: ByteSize,
    stopwatch: Stopwatch,
}

impl<M> Clone for Terms<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Terms<'_, M> {}

#[derive(Clone, Copy)]
struct Stopwatch {
    start: Instant,
    limit: Option<Duration>,
}

impl Stopwatch {
    fn start(limit: Option<Duration>) -> Self {
        Self { start: Instant::now(), limit }
    }

    fn check(&self) -> Result<(), Error> {
        match self.limit {
            Some(limit) if self.start.elapsed() > limit => Err(Error::TimedOut(limit)),
            _ => Ok(()),
        }
    }
}
