//! What the virtual engine shows of its shards, for snapshots, diagrams and traces.

use std::ops::ControlFlow;

use crate::executor::Nanoseconds;
use crate::executor::trace::{Errand, Note};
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
    /// After the step: its earliest event or held message, and the last global minimum that it heard.
    pub earliest: Time,
    pub global_minimum: Time,
}

#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) struct Arrival {
    pub from: ShardId,
    pub sent: Nanoseconds,
    pub errand: Errand,
    /// Of its events and anti-messages.
    pub earliest: Time,
    pub caused_rollback: bool,
}
