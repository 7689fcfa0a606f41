//! Making a cut at a time that was not planned, after some shards have speculated past it.

use super::Shard;
use crate::model::event::{Event, Key};
use crate::model::{Delay, LpId, Model, Time};
use crate::process::lp::Lp;

impl<M: Model> Shard<'_, M> {
    /// The time of the latest event that it has run, for good or not.
    pub fn latest(&self) -> Time {
        self.lps.iter().map(|lp| lp.clock).max().unwrap_or_default()
    }

    /// The earliest fence that lies past all that it cannot undo.
    pub fn earliest_halt(&self) -> Key {
        let undoable = if self.policy.saving.is_some() { self.horizon.time } else { Time::NEVER };
        Key::at(self.latest().min(undoable) + Delay::TICK).max(self.settled)
    }

    /// Undoes all that it ran past the fence at which it stands. It must take no further step, since
    /// nothing is cancelled: an event's key shows whether it was sent before the fence.
    pub fn rewind(&mut self) {
        let anti_messages = self.counters.anti_messages;
        self.undo_from(self.end);
        self.counters.anti_messages = anti_messages;
        self.handlers.heartbeat.rest();
    }

    pub fn lps(&self) -> &[Lp<M::State>] {
        &self.lps
    }

    /// At a fence: the events that wait there, each with its receiver.
    pub fn waiting(&self) -> impl Iterator<Item = (LpId, &Event<M::Event>)> {
        let sent = self.pending.iter().filter(|event| event.id.key.sent_at() < self.end.time);
        sent.map(|event| (self.plan.placement.lp_in(event.id.to), event))
    }
}
