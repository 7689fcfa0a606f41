//! Lazy re-evaluation: a straggler that changes nothing leaves its LP's later events standing.

use super::interface::Ports;
use super::parts::ModelKernel;
use super::recovery;
use super::terms::SpeculationTerms;
use crate::executor::telemetry::{Note, Telemetry};
use crate::model::Model;
use crate::model::event::Event;
use crate::protocol::variables::Saving;

impl<M: Model> ModelKernel<'_, M> {
    /// Takes an event from another shard. A straggler is first tried on its LP's past state, and
    /// causes no rollback if it only reads that state, or if its change dies out. Any other event is accepted as usual.
    #[inline(never)]
    pub fn reevaluate(
        &mut self,
        event: Event<M::Event>,
        terms: &SpeculationTerms<'_>,
        ports: &mut Ports<'_>,
    ) {
        let (id, index) = (event.id, self.lps.index_of(event.id.to));
        // The entry after the straggler must be a real event's, or the LP's clock would have to change too.
        let next = self
            .recovery
            .log
            .entries_from(index, &id.key)
            .last()
            .filter(|entry| !entry.was_cancelled);
        let next = next.map(|entry| entry.event.id.key);
        let Telemetry { memory, counters, .. } = &mut *ports.telemetry;
        let has_room = || memory.room(terms.most_uncommitted, &self.count_holdings(), counters) > 0;
        if next.is_some_and(|next| next > id.key)
            && has_room()
            && let Some(terms) = self.burst_terms(&id, terms)
            && let Some(mut past) = self.recovery.past(&self.lps, index, &id.key)
        {
            let (handlers, mut after) = (self.lps.handlers, past.clone());
            counters.executed += 1;
            // If the LP has run a later event at the same instant, a send by the straggler would
            // change the sequence numbers of that event's sends.
            let same_instant = next.is_some_and(|next| next.time == id.key.time);
            let effects = handlers.handle_alone(&mut after, &event).ok().filter(|effects| {
                effects.cancelled == 0
                    && (!same_instant || effects.sends.is_empty())
                    && (after.is_unchanged_from(&past)
                        || self.jump_forward(index, &id.key, &after, counters))
            });
            let Some(mut effects) = effects else {
                counters.rolled_back += 1;
                return self.accept(event, ports);
            };

            ports.note(Note::Reevaluated, &id);
            ports.output.keep(&id, &mut effects.output);
            let (before, recovery) = (past.with(()), &mut self.recovery);
            let saved = match recovery.queues.get_mut(index) {
                Some(queue) => {
                    queue.insert(event.clone(), effects.memo);
                    None
                }
                None if recovery.saving == Some(Saving::Incremental) => {
                    Some(recovery::outline(handlers.model, &mut past.state))
                }
                None => Some(past.state),
            };
            let sends = effects.sends.len();
            let present = recovery.log.insert(index, event, (before, after.with(())), saved, sends);
            self.lps.all[index].adopt_digest(&present);
            recovery.log.end_burst();
            return self.route(&mut effects.sends, Some(&terms), ports);
        }
        self.accept(event, ports);
    }
}
