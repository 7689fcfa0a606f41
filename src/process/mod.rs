//! A logical process as the engines hold it, and the one way to run its events.
//!
//! The sequential engine and the executor both call a model's handlers through this folder. They
//! therefore number sends, draw random numbers, catch faults and build digests alike, which is why
//! a sequential run can be the reference for a parallel one. A modeller sees none of it,
//! but only `model`.

pub(crate) mod anatomy;
pub(crate) mod burst;
pub(crate) mod encoding;
mod environment;
mod event_index;
mod event_log;
mod heartbeat;
pub(crate) mod lp;
pub(crate) mod record;
mod slow_paths;
pub(crate) mod weight;

pub(crate) use environment::{Environment, Telling};
pub use event_log::LogFilter;
#[cfg(feature = "cli")]
pub(crate) use heartbeat::Beat;
pub(crate) use heartbeat::Heartbeat;
