//! The frame that describes a checkpoint. These fields and their order are part of the format.
//!
//! The frame holds the header, then an [`Appendix`], and then an [`Outline`](super::Outline). It may end
//! after any of them.

use serde::{Deserialize, Serialize};

use super::identity::Identity;
use crate::counters::Counters;
use crate::model::{Baseline, Time};
use crate::process::LogFilter;

#[derive(Serialize, Deserialize)]
pub(super) struct CheckpointHeader {
    pub identity: Identity,
    pub past: Past,
    /// The time at which the model has asked the run to end, if it has.
    pub stop: Option<Time>,
}

/// What follows the header in its frame. A checkpoint may lack it, and the defaults then hold.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Appendix {
    pub warm_up: Time,
    /// The results at the end of the warm-up, if that has passed.
    pub baseline: Option<Baseline>,
    /// Which events the run has logged, if any. The file then holds the log so far.
    pub log: Option<LogFilter>,
}

/// What happened before a checkpoint.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Past {
    pub at: Time,
    pub(super) committed: u64,
    pub(super) late_events: u64,
}

impl Past {
    pub fn counters(&self) -> Counters {
        let Self { committed, late_events, .. } = *self;
        Counters { committed, executed: committed, late_events, ..Counters::default() }
    }
}
