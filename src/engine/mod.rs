//! The engines, which carry batches between shards and tell the time.
//!
//! An engine knows no protocol and no model. The three parallel ones are each a coordinator's
//! [`Host`](crate::coordinator::Host) for the same shards: `threads` and `mpi` on real cores, with one
//! `worker` loop between them, and `virtual_engine` on a simulated machine whose runs repeat exactly.
//! `sequential` uses no shard at all, so that its result can be the oracle of the others. `time_parallel`
//! speeds that loop up, for a model that forgets its past.

mod ledger;
mod lineup;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod report;
pub(crate) mod sequential;
pub(crate) mod threads;
pub(crate) mod time_parallel;
mod time_spent;
pub(crate) mod virtual_engine;
mod worker;

pub(crate) use ledger::{Chore, LARGE_COPY, Ledger, Readings};
pub(crate) use report::EngineReport;
pub use report::Prediction;
pub use time_parallel::Guesses;
pub use time_spent::TimeSpent;
#[cfg(feature = "cli")]
pub(crate) use virtual_engine::Arrival;
pub(crate) use virtual_engine::{Observer, Turn};
pub(crate) use worker::{PACE, events_a_step};
