//! A logical process as the engines hold it, and the one way to run its events.
//!
//! The sequential engine and the executor both call a model's handlers through this folder. They
//! therefore number sends, draw random numbers, catch faults and build digests alike, which is why
//! a sequential run can be the reference for a parallel one. None of it is public: a modeller sees
//! only `model`.

pub(crate) mod burst;
mod environment;
mod heartbeat;
pub(crate) mod lp;
pub(crate) mod record;
mod slow_paths;
pub(crate) mod weight;

pub(crate) use environment::Environment;
pub(crate) use heartbeat::Heartbeat;
