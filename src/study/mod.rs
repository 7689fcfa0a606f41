//! Learning from runs: analyses, comparisons and snapshots of protocols, and tests of a model.

mod account;
mod calibrate;
mod compare;
mod judge;
mod pool;
#[cfg(feature = "cli")]
pub(crate) mod recording;
mod snapshot;
pub(crate) mod statistics;
#[cfg(feature = "cli")]
pub(crate) mod sweep;
mod trial;
#[cfg(feature = "cli")]
pub(crate) mod tune;
mod verify;

pub use calibrate::calibrate;
pub use compare::{Comparison, compare, compare_repeatedly};
pub use snapshot::Snapshot;
pub use trial::{Deviation, Trial};
pub use verify::{Verification, verify};

pub use crate::engine::{Analysis, Bug, BugKind, DelayUse, LinkUse};
use crate::{Error, Setup, Simulation};

/// Finds a simulation's critical path in one sequential pass, and the bound on the speed-up of the
/// placement that `setup` would give it.
pub fn analyze(simulation: &Simulation, setup: &Setup) -> Result<Analysis, Error> {
    simulation.analyze(&simulation.prepare(setup)?.homes(), setup.time_limit)
}
