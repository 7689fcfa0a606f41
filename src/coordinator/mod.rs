//! Takes a run from its start to its end, under any engine.
//!
//! A parallel run is a series of epochs, each up to a fence in simulated time, and most runs have one. At
//! a fence no work is left before it or in transit, so all that has run stands. Whatever needs the whole
//! run at once is done there: checkpoints, requests to stop, migration, and a change in the number of workers. A
//! memory alarm or a long wait ends an epoch early. So none of those services is part of a protocol, and
//! an engine has only to carry messages until it is told to stop: see [`Host`].

mod available_memory;
mod context;
mod driver;
mod duties;
mod epochs;
mod host;
mod load_gauge;
mod memory;
mod merge;
mod migration;
mod outlet;
mod pacer;
mod scaling;
mod stall;
mod stream;
mod transfer;
mod watch;

#[cfg(all(feature = "cli", target_os = "linux", target_env = "gnu"))]
pub(crate) use available_memory::address_space;
pub(crate) use available_memory::{available_memory, default_memory_limit, within_ulimit};
pub(crate) use context::{Launch, RunContext, Stopwatch};
pub(crate) use duties::{Duties, Onward, Standstill, Summariser};
pub(crate) use epochs::run;
pub(crate) use host::{Epoch, EpochEnd, Host, Plans};
pub(crate) use memory::{Built, room_beside};
pub(crate) use merge::{FinalState, Merge};
pub(crate) use outlet::Outlet;
pub(crate) use pacer::Pacer;
pub use pacer::RealTime;
pub(crate) use stall::{Advances, StallTimer, overdue, stall_error};
pub(crate) use stream::Stream;
pub(crate) use watch::{RunLabel, Watch};
