//! Accuracy by rollback: undoing the LPs that a straggler or an anti-message reaches.

use super::Shard;
use super::trace::Note;
use crate::model::event::{Event, EventId, Key};
use crate::model::{Model, Time};

impl<M: Model> Shard<'_, M> {
    /// Adds an event for one of this shard's LPs, which rolls back if it has run past it.
    #[inline(always)]
    pub(super) fn deliver(&mut self, event: Event<M::Event>) {
        if self.log.has_passed(self.index_of(event.id.to), &event.id.key) {
            self.roll_back_for_straggler(event.id);
        }
        self.pending.push(event);
    }

    #[cold]
    fn roll_back_for_straggler(&mut self, straggler: EventId) {
        let mut doomed = Vec::new();
        self.roll_back(self.index_of(straggler.to), &straggler.key, &mut doomed);
        self.annihilate(doomed);
    }

    /// Cancels events of this shard's LPs, and all that followed from them here.
    pub(super) fn annihilate(&mut self, mut doomed: Vec<EventId>) {
        while let Some(id) = doomed.pop() {
            self.roll_back(self.index_of(id.to), &id.key, &mut doomed);
            self.pending.cancel(id);
        }
    }

    /// Undoes an LP's events from `from` onwards. What they sent within the shard joins `doomed`.
    fn roll_back(&mut self, lp: usize, from: &Key, doomed: &mut Vec<EventId>) {
        if !self.log.has_passed(lp, from) {
            return;
        }
        self.counters.rollbacks += 1;
        self.trace.note(|| Note::RolledBack(self.lps[lp].id, from.time));
        let mut sends = Vec::new();
        while let Some(entry) = self.log.undo(lp, from, &mut sends) {
            let event = self.unwind(lp, entry, true);
            let cause = event.id;
            self.counters.rolled_back += 1;
            self.note_message(Note::Undid, &cause);
            self.output.remove(&cause);
            self.pending.push(event);
            for sent in sends.drain(..) {
                if self.is_local(sent.id.to) {
                    doomed.push(sent.id);
                } else {
                    self.take_back(cause.key, sent);
                }
            }
        }
        self.settle(lp, true);
    }

    /// Undoes the whole shard from `from` onwards, or from as near as it has not told others that
    /// it has passed.
    pub(super) fn undo_by_choice(&mut self, from: Key, note: fn(Time) -> Note) {
        let pledge = self.rounds.as_ref().map_or(Key::MIN, |rounds| rounds.pledge);
        let from = from.max(self.horizon).max(self.global_floor).max(pledge).max(self.settled);
        if self.log.uncommitted_ids().any(|id| id.key >= from) {
            self.trace.note(|| note(from.time));
        }
        self.undo_from(from);
    }

    pub(super) fn undo_from(&mut self, from: Key) {
        let undone = self.log.uncommitted_ids().filter(|id| id.key >= from);
        let (slots, mut doomed): (Vec<_>, _) = (undone.map(|id| id.to).collect(), Vec::new());
        slots.into_iter().for_each(|slot| self.roll_back(self.index_of(slot), &from, &mut doomed));
        self.annihilate(doomed);
        self.next = self.pending.next_key();
    }
}
