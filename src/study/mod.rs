//! Learning from runs: analyses, comparisons and snapshots of protocols, and tests of a model.
//!
//! A study only makes runs and reads their outcomes, so it works for any model and any descriptor. Each
//! judges its runs by a sequential one, and says so when a result is wrong or a figure is noisy. Studies
//! return plain data, and leave the wording of reports to the command.

mod account;
mod atlas;
mod audit;
mod calibrate;
mod compare;
mod critical_path;
mod divergence;
mod event_costs;
mod judge;
mod narrator;
mod pool;
#[cfg(feature = "cli")]
pub(crate) mod race;
#[cfg(feature = "cli")]
pub(crate) mod recording;
mod replicate;
mod schedule;
#[cfg(feature = "cli")]
pub(crate) mod shortfall;
mod snapshot;
pub(crate) mod statistics;
mod suite;
#[cfg(feature = "cli")]
pub(crate) mod sweep;
mod trial;
#[cfg(feature = "cli")]
pub(crate) mod tune;
mod verify;

pub use crate::simulation::{Bug, BugKind, DelayUse};
pub use atlas::{Cell, Survey, Void, Worth, atlas};
pub use audit::{Audit, AuditCase, CounterExample, Inexactness, Reach};
#[doc(hidden)]
pub use audit::{Shape, StressModel};
#[cfg(feature = "cli")]
pub(crate) use calibrate::Computer;
pub use calibrate::calibrate;
pub use compare::{Comparison, compare, compare_repeatedly};
pub use critical_path::{
    Analysis, LinkUse, MeasuredPath, analyze, analyze_measured, analyze_with_clock,
};
pub use divergence::Divergence;
#[cfg(feature = "cli")]
pub(crate) use replicate::replicate_on;
pub use replicate::{Interval, Replications, replicate};
pub use snapshot::Snapshot;
pub use suite::{Case, Suite};
pub use trial::{Deviation, Trial};
pub use verify::{Verification, verify};
