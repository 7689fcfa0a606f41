//! Rollback calls, as in Wolf (Madisetti, Walrand and Messerschmitt, in Das, 1996).
//!
//! A shard that starts a cascade of anti-messages warns all that it may reach, directly. They then stop
//! speculating before the wrong messages get there.

use bytesize::ByteSize;

use crate::allocation::Allocation;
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
}

impl RollbackCalls {
    pub(super) fn new(site: &Site<'_>) -> Self {
        let mut downstream = site.plan.graph.downstream(site.id);
        downstream.shrink_to_fit();
        Self { downstream, is_secondary: false }
    }

    pub fn note_anti_messages(&mut self) {
        self.is_secondary = true;
    }

    /// Calls a rollback, if the outbox has the first anti-messages of a cascade. `signal` makes the call from the
    /// earliest of them.
    #[inline(never)]
    pub(super) fn send(&mut self, signal: fn(Key) -> Signal, out: &mut Transmitter<'_>) {
        let is_first = !std::mem::take(&mut self.is_secondary);
        let cancelled = out.outbox.open().iter().flat_map(|batch| &batch.anti_messages);
        if let Some(from) = cancelled.map(|id| id.key).min().filter(|_| is_first) {
            self.downstream.iter().for_each(|&to| out.outbox.signal(to, signal(from)));
            out.counters.rollback_calls += self.downstream.len() as u64;
            out.trace.note(|| Note::Called(from.time));
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.downstream.allocated()
    }
}
