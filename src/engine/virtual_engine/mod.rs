//! A simulated parallel machine. It runs the real executor, one step of one processor at a time, in
//! the order of a virtual clock.
//!
//! A run here depends on nothing but its inputs, so it can be snapshot-tested, and can stand for a
//! thousand processors on a laptop. This engine also sees every shard and every message in transit at
//! once, which no real one can. The `audit` uses that to check each promise and each GVT against the truth.

mod agenda;
mod audit;
mod costs;
mod host;
mod observer;
mod preemption;
mod spread;
mod state;
mod steps;

#[cfg(test)]
pub(crate) use audit::Audit;
pub(crate) use host::run;
#[cfg(feature = "cli")]
pub(crate) use observer::Arrival;
pub(crate) use observer::{Observer, Turn};
