//! The inner loops, which run events up to a plain limit and route what they send.

use std::mem;

use super::log::Sent;
use super::trace::Note;
use super::{Failure, Shard};
use crate::model::event::{Event, EventId, Key};
use crate::model::{Effects, FaultKind, LpId, Model};
use crate::protocol::variables::Cancellation;

impl<M: Model> Shard<'_, M> {
    /// Runs up to `budget` safe events before `limit`, with no state saving. Returns how many.
    pub(super) fn run_safe(&mut self, limit: &Key, budget: usize) -> usize {
        self.run(limit, budget, |shard, event, effects| {
            let index = shard.index_of(event.id.to);
            let lp = &mut shard.lps[index];
            if let Err(kind) = shard.handlers.handle(lp, &event.id.key, &event.payload, effects) {
                return shard.fail(event.id.key, event, *kind);
            }
            shard.note_message(Note::Ran, &event.id);
            shard.carry_out_for_good(&event.id, effects);
            true
        })
    }

    /// Runs events that may be late, and commits each as it runs.
    pub(super) fn run_tolerantly(&mut self, limit: &Key, budget: usize) -> usize {
        self.run(limit, budget, |shard, event, effects| {
            let index = shard.index_of(event.id.to);
            let now = shard.last_run[index].max(event.id.key);
            shard.last_run[index] = now;
            let lp = &mut shard.lps[index];
            if let Err(kind) = shard.handlers.handle(lp, &now, &event.payload, effects) {
                return shard.fail(now, event, *kind);
            }
            let late = now > event.id.key;
            shard.counters.late_events += u64::from(late);
            shard.note_message(if late { Note::RanLate } else { Note::Ran }, &event.id);
            shard.carry_out_for_good(&event.id, effects);
            true
        })
    }

    /// Runs events past the horizon, and logs how to undo them.
    pub(super) fn run_speculatively(&mut self, limit: &Key, budget: usize) -> usize {
        if self.suspended.is_some() && self.suspended.as_ref() == self.pending.peek() {
            return 0;
        }
        let risk_limit = self.risk_limit();
        let lazy = self.plan.binding.anti_messages() == Some(Cancellation::Lazy);
        let ran = self.run(limit, budget, |shard, event, effects| {
            let index = shard.index_of(event.id.to);
            let lp = &mut shard.lps[index];
            let before = lp.clone();
            if shard.handlers.handle(lp, &event.id.key, &event.payload, effects).is_err() {
                // The fault may come of a wrong guess. It counts only if it recurs when safe.
                *lp = before;
                shard.suspended = Some(event.id);
                shard.note_message(Note::Suspended, &event.id);
                shard.pending.push(event);
                return false;
            }
            shard.note_message(Note::Speculated, &event.id);
            shard.keep_output(&event.id, effects);
            for mut message in effects.sends.drain(..) {
                if shard.address(&mut message.id) {
                    shard.log.record_send(Sent { id: message.id, payload: None });
                    shard.deliver(message);
                } else {
                    let payload = lazy.then(|| message.payload.clone());
                    let hold_for = (event.id.key >= risk_limit).then_some(&event.id.key);
                    let id = shard.send(message, hold_for);
                    shard.log.record_send(Sent { id, payload });
                }
            }
            shard.log.record(index, event, before);
            true
        });
        self.counters.states_saved += ran as u64;
        self.counters.peak_uncommitted =
            self.counters.peak_uncommitted.max(self.log.uncommitted() as u64);
        ran
    }

    /// `execute` says whether the event ran to its end.
    #[inline(always)]
    fn run(
        &mut self,
        limit: &Key,
        budget: usize,
        mut execute: impl FnMut(&mut Self, Event<M::Event>, &mut Effects<M::Event>) -> bool,
    ) -> usize {
        let mut effects = mem::take(&mut self.effects);
        let mut ran = 0;
        while ran < budget
            && let Some(event) = self.pending.pop_before(limit)
            && execute(self, event, &mut effects)
        {
            ran += 1;
        }
        self.effects = effects;
        self.counters.executed += ran as u64;
        ran
    }

    /// The event stays pending, which holds every bound at the fault.
    #[cold]
    fn fail(&mut self, now: Key, event: Event<M::Event>, kind: FaultKind) -> bool {
        let lp = self.plan.placement.lp_in(event.id.to);
        let fault = self.handlers.fault(lp, now.time, kind);
        self.failure = Some(Failure { key: event.id.key, fault });
        self.end_before(event.id.key);
        self.pending.push(event);
        false
    }

    #[inline(always)]
    fn carry_out_for_good(&mut self, cause: &EventId, effects: &mut Effects<M::Event>) {
        self.keep_output(cause, effects);
        for mut message in effects.sends.drain(..) {
            if self.address(&mut message.id) {
                self.deliver(message);
            } else {
                self.send(message, None);
            }
        }
    }

    #[inline(always)]
    pub(super) fn keep_output(&mut self, cause: &EventId, effects: &mut Effects<M::Event>) {
        if !effects.output.is_empty() {
            self.output.insert(*cause, mem::take(&mut effects.output));
        }
    }

    /// Gives a new message its receiver's slot and a serial. Says whether it stays in the shard.
    #[inline(always)]
    pub(super) fn address(&mut self, id: &mut EventId) -> bool {
        id.to = self.plan.placement.slot_of(LpId(id.to.0));
        id.serial = self.serial.advance();
        self.is_local(id.to)
    }

    /// Sends a message to another shard, or holds it for the cause given. Returns its id there.
    #[inline(always)]
    fn send(&mut self, message: Event<M::Event>, hold_for: Option<&Key>) -> EventId {
        if !self.doubts.is_empty()
            && let Some(id) = self.already_sent(&message)
        {
            return id;
        }
        let id = message.id;
        self.note_message(if hold_for.is_some() { Note::Held } else { Note::Sent }, &id);
        match hold_for {
            Some(cause) => self.held.hold(*cause, message),
            None => self.post(message),
        }
        id
    }

    #[inline(always)]
    pub(super) fn post(&mut self, message: Event<M::Event>) {
        self.counters.remote_events += 1;
        self.outbox.to(self.plan.placement.shard_at(message.id.to)).events.push(message);
    }
}
