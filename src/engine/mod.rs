//! Running a model: engines carry messages and supply time, and know no protocol.

mod account;
mod audit;
mod legs;
mod machine;
mod merge;
mod outcome;
mod sequential;
mod setup;
mod simulation;
mod spread;
mod threads;
mod virtual_engine;

use std::io::Write;
use std::time::{Duration, Instant};

use crate::Error;
use crate::model::event::Key;
use crate::model::lp::Handlers;
pub(crate) use account::Account;
pub use machine::Machine;
pub use outcome::{ClusterOutcome, Outcome, Prediction, Stop};
pub use setup::{Engine, Setup};
pub use simulation::Simulation;

/// One run, as an engine is given it.
struct Job<'a, M> {
    handlers: Handlers<'a, M>,
    end: Key,
    output: &'a mut dyn Write,
    stopwatch: Stopwatch,
}

#[derive(Clone, Copy)]
struct Stopwatch {
    start: Instant,
    limit: Option<Duration>,
}

impl Stopwatch {
    fn check(&self) -> Result<(), Error> {
        match self.limit {
            Some(limit) if self.start.elapsed() > limit => Err(Error::TimedOut(limit)),
            _ => Ok(()),
        }
    }
}

fn write_lines(
    output: &mut dyn Write,
    lines: impl IntoIterator<Item = String>,
) -> Result<(), Error> {
    lines.into_iter().try_for_each(|line| writeln!(output, "{line}")).map_err(Error::Output)
}
