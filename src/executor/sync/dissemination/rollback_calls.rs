//! Rollback calls, as in Wolf (Madisetti, Walrand and Messerschmitt, in Das, 1996).
//!
//! A shard that starts a cascade of anti-messages warns all that it may reach, directly. They then stop
//! speculating before the wrong messages get there.

use crate::executor::message::Signal;
use crate::executor::site::Site;
use crate::executor::sync::views::Transmitter;
use crate::executor::telemetry::Note;
use crate::model::event::Key;
use crate::placement::ShardId;

pub(in crate::executor) struct RollbackCalls {
    downstream: Vec<ShardId>,
    /// Whether anti-messages have arrived since the last step. A rollback is then part of another
    /// shard's cascade, which has been called already.
    is_secondary: bool,
    /// The earliest call that has been heard while the LBTS stood at `heard_at`.
    called_from: Key,
    heard_at: Key,
}

impl RollbackCalls {
    pub(super) fn new(site: &Site<'_>) -> Self {
        let downstream = site.plan.graph.downstream(site.id);
        Self { downstream, is_secondary: false, called_from: Key::MAX, heard_at: Key::MIN }
    }

    /// Only events with a key < this may run speculatively. A call lapses when the LBTS moves.
    pub fn frozen_from(&self, lbts: Key) -> Key {
        if self.heard_at == lbts { self.called_from } else { Key::MAX }
    }

    pub fn accept(&mut self, from: Key, lbts: Key) {
        (self.called_from, self.heard_at) = (from.min(self.frozen_from(lbts)), lbts);
    }

    pub fn note_anti_messages(&mut self) {
        self.is_secondary = true;
    }

    #[inline(never)]
    pub(super) fn send(&mut self, out: &mut Transmitter<'_>) {
        let is_first = !std::mem::take(&mut self.is_secondary);
        let cancelled = out.outbox.open().iter().flat_map(|batch| &batch.anti_messages);
        if let Some(from) = cancelled.map(|id| id.key).min().filter(|_| is_first) {
            self.downstream
                .iter()
                .for_each(|&to| out.outbox.signal(to, Signal::RollbackCall(from)));
            out.counters.rollback_calls += self.downstream.len() as u64;
            out.trace.note(|| Note::Called(from.time));
        }
    }
}
