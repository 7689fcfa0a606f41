//! What the virtual engine shows of its shards, for snapshots, diagrams and traces.

use std::ops::ControlFlow;

use crate::executor::{Errand, Nanoseconds, Note};
use crate::model::Time;
use crate::placement::ShardId;

pub(crate) trait Observer {
    /// Sees each turn, in the order of their beginnings. `Break` interrupts the run.
    fn observe(&mut self, turn: Turn) -> ControlFlow<()>;
}

/// One step of a shard, with the batches that it took in first.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct Turn {
    pub shard: ShardId,
    pub processor: usize,
    pub began: Nanoseconds,
    pub ended: Nanoseconds,
    pub arrivals: Vec<Arrival>,
    pub notes: Vec<Note>,
    /// The shard's earliest event or held send, after the step.
    pub earliest: Time,
    /// The last GVT that it had heard by then.
    pub gvt: Time,
}

#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct Arrival {
    pub from: ShardId,
    pub sent: Nanoseconds,
    pub errand: Errand,
    /// The time of the batch's earliest event or anti-message.
    pub earliest: Time,
    pub caused_rollback: bool,
}
