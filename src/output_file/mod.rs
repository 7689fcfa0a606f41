//! Writes files so that no other file is lost.
//!
//! An [`OutputFile`] replaces an earlier version only once it is complete. [`Claims`] is the one place
//! that keeps an output off every input and every other output. It compares what paths lead to, and
//! never their spelling. Inputs are recorded as they are read, so no caller has to list them.

mod claims;
mod draft;
mod location;

pub(crate) use claims::Claims;
pub(crate) use draft::{OutputFile, naming};
