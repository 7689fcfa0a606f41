//! The one executor: a [`Shard`] runs the same step under every protocol.
//!
//! A shard is a state machine. Batches of messages go in and come out, and an engine carries them.
//! `shard.rs` holds the step, and each other file one mechanism that the step calls on.

mod adaptation;
mod aggressiveness;
mod batch;
mod calls;
mod cancellation;
mod carriers;
mod channels;
mod clock;
mod counters;
mod cut;
mod execute;
mod halting;
mod log;
mod memory;
mod output;
mod pending;
mod plan;
mod policy;
mod polling;
mod progress;
mod promises;
mod reevaluation;
mod ring;
mod risk;
mod rollback;
mod rounds;
mod routing;
mod runner;
mod saving;
mod services;
mod shard;
mod stall;
pub(crate) mod trace;

pub use adaptation::Adjustment;
pub(crate) use adaptation::{Governor, Meter};
pub(crate) use batch::{Batch, Parcel};
pub(crate) use clock::{Clock, Nanoseconds};
pub use counters::Counters;
pub(crate) use cut::Cut;
pub(crate) use memory::Admission;
pub(crate) use output::{Lines, weight_of_lines};
pub(crate) use plan::{Layout, Pace, Plan, Traits};
pub(crate) use services::{Remains, Setback};
pub(crate) use shard::{Activity, Failure, Shard};
