//! The inner loops, which run events up to a plain limit.

use std::mem;

use super::interface::{Ports, Progress};
use super::parts::ModelKernel;
use super::runner::{Care, Place, Runner};
use super::terms::{BurstTerms, SpeculationTerms};
use crate::executor::bounds::Failure;
use crate::executor::telemetry::Note;
use crate::model::event::{EventId, Key, Slot};
use crate::model::{Effects, FaultKind, Model};
use crate::prefetch::Table;
use crate::process::burst::{BURST, burst};
use crate::protocol::variables::Saving;

impl<'a, M: Model> ModelKernel<'a, M> {
    #[inline(always)]
    pub fn run_final(&mut self, limit: &Key, budget: usize, ports: &mut Ports<'_>) -> Progress {
        if !self.recovery.last_run.is_empty() {
            self.run_carefully(Care::Tolerant, limit, budget, None, ports)
        } else if !self.recovery.queues.is_empty() {
            self.run_carefully(Care::Safe, limit, budget, None, ports)
        } else {
            self.run(limit, budget, None, ports, |runner, place, effects| {
                runner.safely(place, effects)
            })
        }
    }

    #[inline(always)]
    pub fn run_speculatively(
        &mut self,
        terms: &SpeculationTerms<'_>,
        budget: usize,
        ports: &mut Ports<'_>,
    ) -> Progress {
        self.routing.event_horizon = if terms.aggressiveness.stops_at_own_sends {
            Some(self.recovery.log.earliest_send(&ports.bounds.commit_bound()))
        } else {
            terms.stops_at_held_sends.then(|| self.egress.held().earliest_message())
        };
        let limit = &terms.aggressiveness.until;
        let progress = match self
            .recovery
            .saving
            .expect("only a shard that saves states speculates")
        {
            Saving::Copy => {
                let progress =
                    self.run(limit, budget, Some(terms), ports, |runner, place, effects| {
                        runner.with_copy(place, effects)
                    });
                ports.telemetry.counters.states_saved += progress.ran as u64;
                progress
            }
            other => {
                let progress =
                    self.run_carefully(Care::Speculative(other), limit, budget, Some(terms), ports);
                if let copies @ 1.. = mem::take(&mut self.recovery.pruning.dropped) {
                    ports.telemetry.trace.note(|| Note::Pruned(copies));
                }
                progress
            }
        };
        self.routing.event_horizon = None;
        let peak = &mut ports.telemetry.counters.peak_uncommitted;
        *peak = (*peak).max(self.recovery.log.uncommitted() as u64);
        progress
    }

    #[inline(never)]
    fn run_carefully(
        &mut self,
        care: Care,
        limit: &Key,
        budget: usize,
        speculation: Option<&SpeculationTerms<'_>>,
        ports: &mut Ports<'_>,
    ) -> Progress {
        self.run(limit, budget, speculation, ports, |runner, place, effects| {
            runner.carefully(care, place, effects)
        })
    }

    /// The terms of a speculative burst that starts with `first`, unless that event has to wait.
    #[inline(always)]
    pub fn burst_terms(&self, first: &EventId, terms: &SpeculationTerms<'_>) -> Option<BurstTerms> {
        if self.lps.suspended == Some(*first) {
            return None;
        }
        let until = self.routing.event_horizon.unwrap_or(Key::MAX);
        terms.for_burst(first, until, self.recovery.log.uncommitted())
    }

    /// Runs bursts of events with keys < `limit`, and routes the sends of each.
    #[inline(always)]
    fn run(
        &mut self,
        limit: &Key,
        budget: usize,
        speculation: Option<&SpeculationTerms<'_>>,
        ports: &mut Ports<'_>,
        execute: impl Fn(&mut Runner<'_, 'a, M>, &mut Place<M>, &mut Effects<M::Event>) -> bool,
    ) -> Progress {
        let (mut total, mut failure) = (0, None);
        // With the effects on the stack, the inner loop reaches them with no pointer to follow.
        let mut effects = mem::take(&mut self.lps.effects);
        while total < budget
            && let Some(&first) = self.lps.pending.peek_before(limit)
        {
            let terms = speculation.and_then(|terms| self.burst_terms(&first, terms));
            let (most, until) = match &terms {
                Some(terms) => (terms.most, terms.until.min(*limit)),
                None if speculation.is_some() => break,
                None => (BURST, *limit),
            };
            let (Self { lps, recovery, .. }, lbts) = (&mut *self, ports.bounds.lbts());
            // A trace shows each send beside its cause, so it needs bursts of one event.
            let most = if ports.telemetry.trace.is_on() { 1 } else { most.min(budget - total) };
            let most = if lps.irreversible.is_empty() {
                most
            } else {
                lps.before_irreversible(most, lbts)
            };
            if most == 0 {
                break;
            }
            let (barrier, first_slot) = (lps.pending.barrier(&until), lps.first_slot);
            let (states, heads) =
                (Table::of(&lps.all, first_slot.0), recovery.log.heads(first_slot));
            let announce = |Slot(slot)| {
                states.prefetch(slot);
                speculation.iter().for_each(|_| heads.prefetch(slot));
            };
            if speculation.is_some() {
                recovery.log.begin_burst(most);
            }
            let mut runner = Runner {
                handlers: lps.handlers,
                first_slot,
                committed: lbts.min(first.key),
                lps: &mut lps.all,
                log: &mut recovery.log,
                queues: &mut recovery.queues,
                pruning: &mut recovery.pruning,
                last_run: &mut recovery.last_run,
                histories: &mut recovery.histories,
                output: ports.output,
                counters: &mut ports.telemetry.counters,
            };
            let passed_over = effects.cancelled;
            let front = lps.pending.front(most);
            if let Some(loads) = &mut lps.loads {
                loads.before_burst(&front.events[..front.ready]);
            }
            let (ran, fault) = burst(front, barrier, &mut effects, announce, |place, effects| {
                execute(&mut runner, place, effects)
            });
            lps.pending.advance(ran);
            if let Some(loads) = &mut lps.loads {
                loads.after_burst(ran);
            }
            total += ran;
            if speculation.is_some() {
                recovery.log.end_burst();
            }
            if ran > 0 && ports.telemetry.trace.is_on() {
                match effects.cancelled > passed_over {
                    true => ports.note(Note::PassedOver, &first),
                    false => self.note_run(&first, speculation.is_some(), ports),
                }
            }
            let failed = fault.map(|kind| failure = self.meet_fault(kind, ports)).is_some();
            self.route(&mut effects.sends, terms.as_ref(), ports);
            if failed {
                break;
            }
        }
        ports.telemetry.counters.executed += total as u64 - mem::take(&mut effects.cancelled);
        self.lps.effects = effects;
        Progress { ran: total, next: self.lps.pending.next_key(), failure }
    }

    #[cold]
    fn note_run(&self, id: &EventId, speculative: bool, ports: &mut Ports<'_>) {
        let last_run = self.recovery.last_run.get(self.lps.index_of(id.to));
        let safe =
            if last_run.is_some_and(|last| *last > id.key) { Note::RanLate } else { Note::Ran };
        ports.note(if speculative { Note::Speculated } else { safe }, id);
    }

    /// Deals with an event whose handler has failed. The event stays pending. If it was
    /// speculative, it may have run on a wrong state, so its LP is restored and the fault counts
    /// only if it recurs when the event is safe.
    #[cold]
    #[inline(never)]
    fn meet_fault(&mut self, kind: FaultKind, ports: &mut Ports<'_>) -> Option<Box<Failure>> {
        let Self { lps, recovery, .. } = self;
        // A speculative event has moved to the log, so one that is still in its place ran for good.
        if let Some(id) = lps.pending.front(1).events[0].as_ref().map(|event| event.id) {
            let lp = &lps.all[lps.index_of(id.to)];
            let fault = lps.handlers.fault(lp.id, lp.clock.max(id.key.time), kind);
            return Some(Box::new(Failure { key: id.key, fault }));
        }
        let id = recovery.log.newest()?;
        let index = lps.index_of(id.to);
        let entry = recovery.log.undo(index, &id.key, &mut Vec::new())?;
        let event = recovery.unwind(lps, index, entry, false);
        lps.pending.front(1).events[0] = Some(event);
        ports.telemetry.counters.coasted += recovery.coast_forward(lps, index, false);
        lps.suspended = Some(id);
        ports.note(Note::Suspended, &id);
        None
    }
}
