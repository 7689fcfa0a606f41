//! Lazy re-evaluation: a straggler that changes nothing leaves its LP's later events standing.

use super::runner::keep_output;
use super::trace::Note;
use super::{Shard, saving};
use crate::model::Model;
use crate::model::event::{Event, Key};
use crate::process::burst::burst;
use crate::protocol::variables::Saving;

impl<M: Model> Shard<'_, M> {
    /// Tries an event from another shard on its LP's past state, if it is a straggler. It is
    /// delivered as usual unless it only reads.
    pub(super) fn reevaluate(&mut self, event: Event<M::Event>) {
        let (id, index) = (event.id, self.index_of(event.id.to));
        let next = self.log.entries_from(index, &id.key).last().map(|entry| entry.event.id.key);
        let terms =
            next.filter(|next| *next > id.key && self.room() > 0).and_then(|_| self.terms(&id));
        let Some((terms, mut past)) =
            terms.and_then(|terms| Some((terms, self.past(index, &id.key)?)))
        else {
            return self.deliver(event);
        };

        let (handlers, mut after) = (self.handlers, past.clone());
        self.effects.memo = 0;
        self.counters.executed += 1;
        let (ran, _) = burst(
            &mut [Some(event.clone())],
            Key::MIN.moment(),
            &mut self.effects,
            |_, effects| handlers.handle(&mut after, &id.key, &event.payload, effects),
        );
        // A send would renumber those of the later events at the same instant.
        let renumbers =
            next.is_some_and(|next| next.time == id.key.time) && !self.effects.sends.is_empty();
        if ran == 0 || renumbers || !after.is_unchanged_from(&past) {
            self.counters.rolled_back += 1;
            self.effects.sends.clear();
            self.effects.output.clear();
            return self.deliver(event);
        }

        self.note_message(Note::Reevaluated, &id);
        keep_output(&mut self.output, &id, &mut self.effects);
        let before = past.with(());
        let saved = match self.trails.get_mut(index) {
            Some(trail) => {
                trail.insert(event.clone(), self.effects.memo);
                None
            }
            None if self.policy.saving == Some(Saving::Incremental) => {
                Some(saving::outline(handlers.model, &mut past.state))
            }
            None => Some(past.state),
        };
        let sends = self.effects.sends.len();
        let present = self.log.insert(index, event, (before, after.with(())), saved, sends);
        self.lps[index].adopt_digest(&present);
        self.log.end_burst(sends);
        let mut sends = std::mem::take(&mut self.effects.sends);
        self.route(&mut sends, Some(&terms));
    }
}
