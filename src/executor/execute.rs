//! The inner loops, which run events up to a plain limit and route what they send.

use std::mem;

use super::log::{Entry, Log};
use super::trace::Note;
use super::{Counters, Failure, Lines, Shard};
use crate::model::burst::{BURST, burst};
use crate::model::event::{Event, EventId, Key, Slot};
use crate::model::lp::{Handlers, Lp, prefetch};
use crate::model::{Effects, FaultKind, LpId, Model};

/// What running an event takes, apart from the event list.
struct Runner<'r, 'a, M: Model> {
    handlers: Handlers<'a, M>,
    first_slot: Slot,
    lps: &'r mut [Lp<M::State>],
    log: &'r mut Log<M::State, M::Event>,
    last_run: &'r mut [Key],
    output: &'r mut Lines,
    counters: &'r mut Counters,
}

type Place<M> = Option<Event<<M as Model>::Event>>;

impl<M: Model> Runner<'_, '_, M> {
    #[inline(always)]
    fn index_of(&self, id: &EventId) -> usize {
        (id.to.0 - self.first_slot.0) as usize
    }

    /// With no state saving.
    #[inline(always)]
    fn safely(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        if !self.handlers.handle(&mut self.lps[self.index_of(id)], &id.key, payload, effects) {
            return false;
        }
        keep_output(self.output, id, effects);
        *place = None;
        true
    }

    /// At the LP's clock, if the event is late.
    #[inline(always)]
    fn tolerantly(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        let index = self.index_of(id);
        let now = &mut self.last_run[index];
        self.counters.late_events += u64::from(*now > id.key);
        *now = id.key.max(*now);
        if !self.handlers.handle(&mut self.lps[index], now, payload, effects) {
            return false;
        }
        keep_output(self.output, id, effects);
        *place = None;
        true
    }

    /// With an entry in the log, which takes the event even if it then fails.
    #[inline(always)]
    fn speculatively(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(index) = place.as_ref().map(|event| self.index_of(&event.id)) else {
            return false;
        };
        let (lp, sent_before) = (&mut self.lps[index], effects.sends.len());
        let before = lp.clone();
        let Some(event) = place.take() else { return false };
        let Entry { event, sends, .. } = self.log.record(index, event, before, sent_before);
        if !self.handlers.handle(lp, &event.id.key, &event.payload, effects) {
            return false;
        }
        keep_output(self.output, &event.id, effects);
        *sends = (effects.sends.len() - sent_before) as u32;
        true
    }
}

#[inline(always)]
pub(super) fn keep_output<E>(output: &mut Lines, cause: &EventId, effects: &mut Effects<E>) {
    if !effects.output.is_empty() {
        output.insert(*cause, mem::take(&mut effects.output));
    }
}

impl<'a, M: Model> Shard<'a, M> {
    /// Runs up to `budget` safe events before `limit`. Returns how many.
    #[inline(never)]
    pub(super) fn run_safe(&mut self, limit: &Key, budget: usize) -> usize {
        self.run(limit, budget, None, |runner, place, effects| runner.safely(place, effects))
    }

    /// Runs events that may be late, and commits each as it runs.
    #[inline(never)]
    pub(super) fn run_tolerantly(&mut self, limit: &Key, budget: usize) -> usize {
        self.run(limit, budget, None, |runner, place, effects| runner.tolerantly(place, effects))
    }

    /// Runs events past the horizon, and logs how to undo them.
    #[inline(never)]
    pub(super) fn run_speculatively(&mut self, limit: &Key, budget: usize) -> usize {
        if self.suspended.is_some() && self.suspended.as_ref() == self.pending.peek() {
            return 0;
        }
        let risk_limit = Some(self.risk_limit());
        let ran = self.run(limit, budget, risk_limit, |runner, place, effects| {
            runner.speculatively(place, effects)
        });
        self.counters.states_saved += ran as u64;
        self.counters.peak_uncommitted =
            self.counters.peak_uncommitted.max(self.log.uncommitted() as u64);
        ran
    }

    /// Runs bursts of events, and routes the sends of each. Only speculation has a `risk_limit`.
    #[inline(always)]
    fn run(
        &mut self,
        limit: &Key,
        budget: usize,
        risk_limit: Option<Key>,
        execute: impl Fn(&mut Runner<'_, 'a, M>, &mut Place<M>, &mut Effects<M::Event>) -> bool,
    ) -> usize {
        let (speculative, hold_from) = (risk_limit.is_some(), risk_limit.unwrap_or(Key::MAX));
        let mut total = 0;
        while total < budget
            && let Some(&first) = self.pending.peek().filter(|next| next.key < *limit)
        {
            // A held send is filed under its cause, and a traced one is told beside it.
            let hold_for = (first.key >= hold_from).then_some(&first.key);
            let most = if hold_for.is_some() || self.trace.is_on() { 1 } else { BURST };
            let (barrier, first_slot) =
                (self.pending.barrier(limit.min(&hold_from)), self.first_slot);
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
                lps: &mut self.lps,
                log: &mut self.log,
                last_run: &mut self.last_run,
                output: &mut self.output,
                counters: &mut self.counters,
            };
            let events = self.pending.front(most.min(budget - total));
            let (ran, fault) = burst(events, barrier, &mut self.effects, |place, effects| {
                execute(&mut runner, place, effects)
            });
            self.pending.advance(ran);
            total += ran;
            if ran > 0 && self.trace.is_on() {
                self.note_run(&first, speculative);
            }
            if speculative {
                self.log.end_burst(self.effects.sends.len());
            }
            let failed = fault.map(|kind| self.meet_fault(kind)).is_some();
            self.route(speculative, hold_for);
            if failed {
                break;
            }
        }
        self.counters.executed += total as u64;
        total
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
            self.lps[index] = entry.before;
            self.pending.front(1)[0] = Some(entry.event);
            self.suspended = Some(id);
            self.note_message(Note::Suspended, &id);
        }
    }

    #[inline(always)]
    fn route(&mut self, log: bool, hold_for: Option<&Key>) {
        let mut sends = mem::take(&mut self.effects.sends);
        let lazy = log && self.plan.lazy;
        for mut message in sends.drain(..) {
            self.address(&mut message.id);
            let (mut id, local) = (message.id, self.is_local(message.id.to));
            if lazy {
                self.log.record_payload((!local).then(|| message.payload.clone()));
            }
            if local {
                self.deliver(message);
            } else {
                id = self.send(message, hold_for);
            }
            if log {
                self.log.record_send(id);
            }
        }
        self.effects.sends = sends;
    }

    /// Gives a new message its receiver's slot and a serial.
    #[inline(always)]
    pub(super) fn address(&mut self, id: &mut EventId) {
        id.to = self.plan.placement.slot_of(LpId(id.to.0));
        id.serial = self.serial.advance();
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
