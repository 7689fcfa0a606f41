//! What a component may know of its shard.

use super::span::{Span, TimeUnits};
use crate::counters::Counters;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// One shard as it stands now. A bound that nothing limits lies past [`Time::MAX`].
#[derive(Clone, Copy, Debug)]
pub struct ShardView<'a> {
    pub(crate) shard: ShardId,
    /// Its place among its cluster's shards. It is zero unless a binding follows risk messages.
    pub(crate) rank: u32,
    pub(crate) units: &'a TimeUnits,
    pub(crate) lbts: Time,
    pub(crate) gvt: Time,
    pub(crate) next_event: Option<Time>,
    /// The time at which the shard must next poll, if it polls at all.
    pub(crate) next_poll: Option<Time>,
    pub(crate) uncommitted: usize,
    pub(crate) counters: &'a Counters,
}

impl ShardView<'_> {
    /// Which shard it is.
    pub fn shard(&self) -> ShardId {
        self.shard
    }

    /// The lower bound on timestamps (LBTS), or safe horizon: no earlier event can still arrive.
    pub fn lbts(&self) -> Time {
        self.lbts
    }

    /// The last global virtual time (GVT), or global minimum, that the shard has heard. Under `WithinKnots` there is
    /// none, and this is the time up to which the shard has committed.
    pub fn gvt(&self) -> Time {
        self.gvt
    }

    /// The time of its earliest pending event, unless it has none left to run.
    pub fn next_event(&self) -> Option<Time> {
        self.next_event
    }

    /// The speculative events that it has run and could still undo.
    pub fn uncommitted(&self) -> usize {
        self.uncommitted
    }

    /// What it has done so far. `committed` is filled in only at the end.
    pub fn counters(&self) -> &Counters {
        self.counters
    }

    /// The length of a span in this model.
    pub fn measure(&self, span: Span) -> Delay {
        span.measure(self.units)
    }
}
