//! A model with its end time and seed, and the way from there to an outcome.
//!
//! This is where a model's type is hidden. [`Simulation::new`] puts it behind one trait object, and all
//! that follows is compiled once: checking a setup, placing the LPs, opening checkpoints, choosing an
//! engine and summing up. That keeps a user's build short. `walk` and `inspection` run a model one event
//! at a time, for the studies that look inside a run. An `excerpt` serves those that have to time one.

mod branching;
mod conclusion;
mod definition;
mod erased;
mod excerpt;
mod explanation;
#[cfg(test)]
mod exploration;
mod findings;
mod handler_timer;
mod inspection;
mod outcome;
mod planning;
mod prepared;
mod running;
mod time_parallel;
mod walk;

pub use definition::Simulation;
pub use findings::{Bug, BugKind, DelayUse};
pub(crate) use handler_timer::{Clock, HandlerTimer};
pub use outcome::{ClusterOutcome, Outcome, Stop};
#[cfg(feature = "cli")]
pub(crate) use {excerpt::Excerpt, prepared::Prepared};
