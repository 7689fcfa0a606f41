//! Rollback calls: a shard that starts a cascade warns all that it may reach, directly, so that
//! they stop speculating before the wrong messages get there.

use super::Shard;
use super::batch::Signal;
use super::trace::Note;
use crate::model::Model;
use crate::model::event::Key;
use crate::placement::ShardId;

pub(super) struct Calls {
    downstream: Vec<ShardId>,
    /// Anti-messages came in this step, so any rollback is part of another's cascade.
    pub secondary: bool,
    /// The earliest call heard, and the horizon at that moment. It lapses when the horizon moves.
    frozen: Option<(Key, Key)>,
}

impl Calls {
    pub fn new(downstream: Vec<ShardId>) -> Self {
        Self { downstream, secondary: false, frozen: None }
    }
}

impl<M: Model> Shard<'_, M> {
    /// No event from here onwards may be speculated on, for now.
    pub(super) fn frozen_from(&self) -> Key {
        let frozen = self.calls.as_ref().and_then(|calls| calls.frozen);
        frozen.filter(|&(_, horizon)| horizon == self.horizon).map_or(Key::MAX, |(from, _)| from)
    }

    pub(super) fn accept_call(&mut self, from: Key) {
        let frozen = (from.min(self.frozen_from()), self.horizon);
        self.calls.iter_mut().for_each(|calls| calls.frozen = Some(frozen));
    }

    pub(super) fn call_rollback(&mut self) {
        let Some(calls) = &mut self.calls else { return };
        let cancelled = self.outbox.open().iter().flat_map(|batch| &batch.anti_messages);
        if let (false, Some(from)) =
            (std::mem::take(&mut calls.secondary), cancelled.map(|id| id.key).min())
        {
            calls
                .downstream
                .iter()
                .for_each(|&to| self.outbox.signal(to, Signal::RollbackCall(from)));
            self.counters.rollback_calls += calls.downstream.len() as u64;
            self.trace.note(|| Note::Called(from.time));
        }
    }
}
