//! Running a model: engines carry messages and supply time, and know no protocol.

mod critical_path;
mod findings;
mod inspection;
mod legs;
mod machine;
mod merge;
mod outcome;
mod outlet;
mod runnable;
mod sequential;
mod setup;
mod simulation;
mod spread;
mod threads;
mod time_spent;
mod virtual_engine;
mod walk;
mod watch;

use std::time::{Duration, Instant};

use crate::Error;
use crate::model::lp::Handlers;
pub use critical_path::{Analysis, LinkUse};
pub use findings::{Bug, BugKind, DelayUse};
pub use machine::Machine;
pub use outcome::{ClusterOutcome, Outcome, Prediction, Stop};
use outlet::Outlet;
pub use setup::{Engine, Setup};
pub use simulation::Simulation;
pub(crate) use threads::PACE;
pub use time_spent::TimeSpent;
#[cfg(feature = "cli")]
pub(crate) use virtual_engine::Arrival;
pub(crate) use virtual_engine::{Observer, Turn};
pub(crate) use watch::Watch;

/// One run, as an engine is given it.
struct Job<'a, 'o, M> {
    handlers: Handlers<'a, M>,
    outlet: &'a mut Outlet<'o>,
    stopwatch: Stopwatch,
}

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
