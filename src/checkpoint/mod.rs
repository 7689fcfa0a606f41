//! Saving a run at a fence, and going on from there.
//!
//! The frames of a checkpoint are a header, the output so far, a record for each LP, and any log. Nothing in
//! them tells of the protocol or the placement, so a run can resume under any other. Records pass
//! through in small portions, so that no process ever holds the whole model twice.

mod exchange;
mod file;
mod header;
mod identity;
mod outline;
mod resume;
mod save;

pub(crate) use exchange::{Audience, exchange};
pub(crate) use header::Past;
pub(crate) use identity::Identity;
pub(crate) use outline::{Beginning, FixedParameter, Outline};
pub(crate) use resume::{Expectation, StoredRun};
pub(crate) use save::{Checkpointer, SavePoint};
