//! Saving a run at a fence, and going on from there.
//!
//! A checkpoint is the output and the log so far, a header, and a record for each LP. Nothing in them tells
//! of the protocol or the placement, so a run can resume under any other. Records pass through in small
//! portions, so that no process ever holds the whole model twice. Text that is in the file already is not
//! written again, so the cost of a checkpoint does not grow as the run goes on.

mod archive;
mod exchange;
mod format;
mod header;
mod identity;
mod outline;
mod reader;
mod resume;
mod save;
mod writer;

pub(crate) use exchange::{Audience, exchange, share_of_portion};
pub(crate) use header::Past;
pub(crate) use identity::Identity;
pub(crate) use outline::{Beginning, FixedParameter, Outline};
pub(crate) use resume::{Expectation, StoredRun};
pub(crate) use save::{Checkpointer, SavePoint};
