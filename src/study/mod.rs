//! Learning from runs: comparisons and snapshots of protocols, and tests of a model.

mod compare;
mod snapshot;
mod verify;

pub use compare::{Comparison, Trial, compare};
pub use snapshot::Snapshot;
pub use verify::{Verification, verify};

pub use crate::engine::{Bug, BugKind, DelayUse};
