//! Learning about protocols from runs: comparisons and snapshots.

mod compare;
mod snapshot;

pub use compare::{Comparison, Trial, compare};
pub use snapshot::Snapshot;
