//! What a model's handlers run in.

use super::event_log::LogFilter;
use super::heartbeat::Heartbeat;
use crate::model::{Conditions, LinkTable};

/// All that is needed to call a model's handlers but the model, so that code which does not know the
/// model's type can carry it.
#[derive(Clone, Copy)]
pub(crate) struct Environment<'a> {
    pub links: &'a LinkTable,
    pub conditions: &'a Conditions,
    /// What each event emits of itself, if anything.
    pub telling: Option<&'a Telling>,
    pub heartbeat: &'a Heartbeat,
}

/// What events can tell of themselves.
pub(crate) enum Telling {
    /// A digest of what each did, so that two runs can be compared event by event.
    Digests,
    Log(LogFilter),
}
