//! Everything that can go wrong.
//!
//! One error type serves the whole crate, since a run crosses every layer and its caller wants one
//! `Result`. It lies below all that can fail, and so knows the causes only as plain data and text.

mod refusal;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use bytesize::ByteSize;

use crate::input::InputError;
use crate::model::{Fault, LpId, panic_message};
pub use refusal::{Refusal, Rule};

/// Why a file was not accepted, a run did not start, or a run did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is unreadable, or has a mistake in it.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The protocol cannot be right, or cannot progress on this model.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// A model or a setting is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The model failed.
    #[error(transparent)]
    Fault(#[from] Fault),
    /// An event arrived before a time that had been promised, so the model broke an appointment.
    #[error("{from} sent {to} an event for time {time}, after promising none before {promised}")]
    #[allow(missing_docs)]
    BrokenPromise { from: LpId, to: LpId, time: f64, promised: f64 },
    /// The run took longer than its time limit.
    #[error("timed out after {} s", .0.as_secs_f64())]
    TimedOut(Duration),
    /// No event ran for as long as the stall limit. The text says what each shard waited for.
    #[error("the run has stalled: {0}")]
    Stalled(String),
    /// The states and pending events that even a sequential run holds exceed the memory limit.
    #[error("at time {time}, the model's states and pending events need more than the memory limit of {}", ByteSize(*.limit))]
    #[allow(missing_docs)]
    OutOfMemory { limit: u64, time: f64 },
    /// The user asked the command to stop.
    #[error("interrupted")]
    Interrupted,
    /// A checkpoint could not be saved. The last one stands.
    #[error("cannot save the checkpoint: {0}")]
    Checkpoint(#[source] std::io::Error),
    /// Output could not be written.
    #[error("cannot write the output: {0}")]
    Output(#[source] std::io::Error),
    /// One of several [replications](crate::study::replicate) failed, though the first did not.
    #[error("the replication with seed {seed} failed: {error}")]
    #[allow(missing_docs)]
    Replication { seed: u64, error: Box<Error> },
    /// The run could not go on, for a reason outside the model's handlers.
    #[error("the run was aborted: {0}")]
    Aborted(String),
}

impl Error {
    /// Turns a panic outside the model's handlers into an error. A handler's own is a fault.
    pub(crate) fn catching<T>(work: impl FnOnce() -> Result<T, Self>) -> Result<T, Self> {
        catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|panic| Err(Self::Aborted(panic_message(panic))))
    }

    /// Whether the fault lies in what was asked for, so that nothing ran.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input(_) | Self::Refused(_) | Self::Invalid(_))
    }
}
