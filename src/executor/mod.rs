//! The one executor: a [`Shard`] runs the same step under every protocol.
//!
//! A shard is a state machine with no threads, clock or I/O. Batches of messages go in and come out,
//! and an engine carries them. That is what lets the same code run on real threads, on MPI and on a
//! simulated machine, and lets a test drive it through every order of messages.
//!
//! Start at `step.rs`, which calls on each design variable in turn. The variables' mechanisms are in
//! `sync/`. Each owns its state, is given only what it needs, and never sees the `Shard`. All that
//! touches a model's states or payloads is in `kernel/`, behind a trait object, so the rest is
//! compiled once and not for each model.

mod bounds;
mod clock;
mod cut;
mod footprint;
mod kernel;
mod link_limits;
mod message;
mod outbox;
mod output;
mod plan;
mod prefetch;
mod receive;
mod services;
mod shard;
mod site;
mod speculation;
mod stages;
mod stall;
mod step;
mod sync;
mod telemetry;

pub(crate) use bounds::Failure;
pub(crate) use clock::{Activity, Allotment, Nanoseconds};
pub(crate) use cut::{AnyPopulation, Cut, Population};
pub(crate) use footprint::Needs;
pub(crate) use kernel::{InitError, KernelFactory};
#[cfg(feature = "mpi")]
pub(crate) use message::BatchMaker;
pub(crate) use message::{Batch, Errand, Parcel};
pub(crate) use output::{Lines, weight_of_lines};
pub(crate) use plan::{Layout, Plan, Traits};
pub(crate) use services::ShardResult;
pub(crate) use shard::{Shard, ShardSetup};
pub(crate) use site::Pace;
pub(crate) use sync::adaptability::{Controller, new_observation};
pub use telemetry::Adjustment;
pub(crate) use telemetry::{Discount, Note, Occasion, SettingChange};
