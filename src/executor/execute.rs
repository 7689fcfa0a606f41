//! The inner loops, which run events up to a plain limit.

use std::mem;

use super::runner::{Care, Place, Runner};
use super::trace::Note;
use super::{Failure, Shard};
use crate::model::event::{EventId, Key};
use crate::model::{Effects, FaultKind, Model};
use crate::process::burst::{BURST, burst};
use crate::process::lp::prefetch;
use crate::protocol::variables::Saving;

/// Each runs up to `budget` events before `limit`, and returns how many.
impl<'a, M: Model> Shard<'a, M> {
    #[inline(never)]
    pub(super) fn run_safe(&mut self, limit: &Key, budget: usize) -> usize {
        if !self.trails.is_empty() {
            return self.run_carefully(Care::Safe, limit, budget);
        }
        self.run(limit, budget, false, |runner, place, effects| runner.safely(place, effects))
    }

    #[inline(never)]
    pub(super) fn run_speculatively(
        &mut self,
        saving: Saving,
        limit: &Key,
        budget: usize,
    ) -> usize {
        self.event_horizon = self.find_event_horizon();
        let ran = if saving == Saving::Copy {
            let ran = self.run(limit, budget, true, |runner, place, effects| {
                runner.with_copy(place, effects)
            });
            self.counters.states_saved += ran as u64;
            ran
        } else {
            self.run_carefully(Care::Speculative(saving), limit, budget)
        };
        self.event_horizon = None;
        self.counters.peak_uncommitted =
            self.counters.peak_uncommitted.max(self.log.uncommitted() as u64);
        ran
    }

    #[inline(never)]
    pub(super) fn run_carefully(&mut self, care: Care, limit: &Key, budget: usize) -> usize {
        let speculative = matches!(care, Care::Speculative(_));
        self.run(limit, budget, speculative, |runner, place, effects| {
            runner.carefully(care, place, effects)
        })
    }

    /// Runs bursts of events, and routes the sends of each.
    #[inline(always)]
    fn run(
        &mut self,
        limit: &Key,
        budget: usize,
        speculative: bool,
        execute: impl Fn(&mut Runner<'_, 'a, M>, &mut Place<M>, &mut Effects<M::Event>) -> bool,
    ) -> usize {
        if budget == 0 || self.pending.next_key() >= *limit {
            return 0;
        }
        let mut total = 0;
        // On the stack, the inner loop reaches it with no pointer to follow.
        let mut effects = mem::take(&mut self.effects);
        while total < budget
            && let Some(&first) = self.pending.peek().filter(|next| next.key < *limit)
        {
            let terms = if speculative { self.terms(&first) } else { None };
            let (most, until) = match &terms {
                Some(terms) => (terms.most, terms.until.min(*limit)),
                None if speculative => break,
                None => (BURST, *limit),
            };
            // A traced send is told beside its cause.
            let most = if self.trace.is_on() { 1 } else { most.min(budget - total) };
            let most =
                if self.irreversible.is_empty() { most } else { self.before_irreversible(most) };
            if most == 0 {
                break;
            }
            let (barrier, first_slot) = (self.pending.barrier(&until), self.first_slot);
            prefetch(
                &self.lps,
                self.pending.approaching().map(|at| (at.0 - first_slot.0) as usize),
            );
            if speculative {
                self.log.begin_burst(most);
            }
            let mut runner = Runner {
                handlers: self.handlers,
                first_slot,
                committed: self.horizon.min(first.key),
                lps: &mut self.lps,
                log: &mut self.log,
                trails: &mut self.trails,
                last_run: &mut self.last_run,
                histories: &mut self.histories,
                output: &mut self.output,
                counters: &mut self.counters,
            };
            let (ran, fault) =
                burst(self.pending.front(most), barrier, &mut effects, |place, effects| {
                    execute(&mut runner, place, effects)
                });
            self.pending.advance(ran);
            total += ran;
            if ran > 0 && self.trace.is_on() {
                self.note_run(&first, speculative);
            }
            if speculative {
                self.log.end_burst(effects.sends.len());
            }
            let failed = fault.map(|kind| self.meet_fault(kind)).is_some();
            self.route(&mut effects.sends, terms.as_ref());
            if failed {
                break;
            }
        }
        self.effects = effects;
        self.counters.executed += total as u64;
        total
    }

    /// How many of the first `most` events come before any that must wait until it is safe.
    #[inline(never)]
    fn before_irreversible(&mut self, most: usize) -> usize {
        let (irreversible, first, horizon) = (&self.irreversible, self.first_slot, self.horizon);
        let waits = |id: &EventId| id.key >= horizon && irreversible[(id.to.0 - first.0) as usize];
        self.pending.front(most).iter().flatten().take_while(|event| !waits(&event.id)).count()
    }

    fn note_run(&mut self, id: &EventId, speculative: bool) {
        let late = self.last_run.get(self.index_of(id.to)).is_some_and(|last| *last > id.key);
        let safe = if late { Note::RanLate } else { Note::Ran };
        self.note_message(if speculative { Note::Speculated } else { safe }, id);
    }

    /// The event that failed stays pending. If it was speculative, the fault may come of a wrong
    /// guess, and counts only if it recurs when the event is safe.
    #[cold]
    fn meet_fault(&mut self, kind: FaultKind) {
        let place = &self.pending.front(1)[0];
        if let Some(id) = place.as_ref().map(|event| event.id) {
            let lp = &self.lps[self.index_of(id.to)];
            let fault = self.handlers.fault(lp.id, lp.clock, kind);
            self.failure = Some(Failure { key: id.key, fault });
            self.end_before(id.key);
        } else if let Some(id) = self.log.newest()
            && let Some(entry) = self.log.undo(self.index_of(id.to), &id.key, &mut Vec::new())
        {
            let index = self.index_of(id.to);
            self.pending.front(1)[0] = Some(self.unwind(index, entry, false));
            self.settle(index, false);
            self.suspended = Some(id);
            self.note_message(Note::Suspended, &id);
        }
    }
}
