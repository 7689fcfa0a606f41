//! A shard, and the step that it runs under every protocol.

use super::batch::{Outbox, Parcel, Signal};
use super::calls::Calls;
use super::cancellation::Doubts;
use super::channels::Channels;
use super::log::Log;
use super::pending::Pending;
use super::polling::Polls;
use super::risk::Held;
use super::rounds::Rounds;
use super::runner::{Care, History};
use super::saving::Trail;
use super::trace::{Note, Trace};
use super::{Counters, Lines, Pace, Plan};
use crate::Error;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::lp::{Handlers, Lp};
use crate::model::{Delay, Effects, Fault, Model};
use crate::placement::ShardId;
use crate::protocol::variables::Synchrony;

/// LPs that share a worker and an event list.
pub(crate) struct Shard<'a, M: Model> {
    pub(super) id: ShardId,
    pub(super) plan: &'a Plan,
    pub(super) handlers: Handlers<'a, M>,
    pub(super) pace: Pace,
    pub(super) first_slot: Slot,
    pub(super) lps: Vec<Lp<M::State>>,
    pub(super) pending: Pending<M::Event>,
    pub(super) effects: Effects<M::Event>,
    /// A buffer for the sends of a burst that go to other shards.
    pub(super) leaving: Vec<Event<M::Event>>,
    pub(super) serial: Serial,
    pub(super) outbox: Outbox<M::Event>,
    pub(super) output: Lines,

    /// Nothing before this can still arrive from another shard.
    pub(super) horizon: Key,
    /// The earliest pending event, as of the end of the last run of events.
    pub(super) next: Key,
    /// The last global minimum.
    pub(super) global_floor: Key,
    /// No event from here onwards runs.
    pub(super) end: Key,

    pub(super) log: Log<M::State, M::Event>,
    /// For each LP, if its states are saved sparsely.
    pub(super) trails: Vec<Trail<M::State, M::Event>>,
    /// While speculating, the earliest new message, if the binding stops there.
    pub(super) event_horizon: Option<Key>,
    /// Where the last global minimum has sent all shards back to.
    pub(super) resynchronise_to: Option<Key>,
    pub(super) calls: Option<Calls>,
    pub(super) held: Held<M::Event>,
    pub(super) doubts: Doubts<M::Event>,
    /// Batches of anti-messages received since an event last committed.
    pub(super) fruitless_cancellations: u32,
    /// Where events commit as they run, the latest place at which each LP has run.
    pub(super) last_run: Vec<Key>,
    pub(super) histories: Vec<History<M::State>>,
    /// An event that failed while speculative. Speculation waits while it is the earliest.
    pub(super) suspended: Option<EventId>,
    pub(super) failure: Option<Failure>,

    pub(super) channels: Channels,
    pub(super) least_delay_out: Option<Delay>,
    /// What the last null messages were worked out from.
    pub(super) last_null_basis: Option<(Key, Key, bool)>,
    /// Batches of work sent so far.
    pub(super) work_sent: u64,
    /// Under `Distances`, from each shard to this one.
    pub(super) distances: Option<Vec<Option<Delay>>>,
    pub(super) polls: Option<Polls>,
    pub(super) rounds: Option<Rounds>,

    pub(super) counters: Counters,
    pub(super) trace: Trace,
}

/// What a shard needs after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// Another step.
    Busy,
    /// A message.
    Waiting,
}

/// A fault that no rollback can clear. The run's fault is the earliest of these.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub key: Key,
    pub fault: Fault,
}

impl<M: Model> Shard<'_, M> {
    /// Runs a batch of events, and leaves in the outbox what the other shards should hear.
    pub fn step(&mut self) -> Activity {
        let plan = self.plan;

        // Knowledge gives the horizon. Synchrony says where, and whether, to wait.
        self.update_horizon();
        let stop = self.end.min(self.step_end());
        let halted = self.rounds.as_ref().is_some_and(Rounds::halts);
        let budget = if halted { 0 } else { self.pace.batch };

        // Aggressiveness says how far past the horizon to go, and accuracy at what price.
        let (safe, reach) = (self.horizon.min(stop), self.reach().min(stop));
        let mut ran = match plan.tolerates {
            true => self.run_carefully(Care::Tolerant, &safe.max(reach), budget),
            false => self.run_safe(&safe, budget),
        };
        self.commit(ran);
        if let Some(saving) = plan.saving.filter(|_| ran < budget && self.next >= self.horizon) {
            self.make_room(&reach);
            ran += self.run_speculatively(saving, &reach, self.room().min(budget - ran));
            self.next = self.pending.next_key();
        }

        // Risk lets held messages go. Lazy anti-messages go too, before any promise is made.
        self.release(self.risk_limit().max(self.commit_bound()));
        self.cancel_passed_doubts(&{ self.next });
        let activity = self.activity(ran);

        // Dissemination and acquisition.
        self.call_rollback();
        self.promise_beside_events();
        self.answer_requests();
        self.poll();
        self.send_null_messages(&stop);
        if plan.requests {
            self.send_requests();
        }
        self.join_round(activity)
    }

    /// Takes in a batch. A straggler among its events gets what accuracy prescribes.
    pub fn receive(&mut self, mut batch: Parcel<M::Event>) -> Result<(), Error> {
        if let Some(rounds) = self.rounds.as_mut().filter(|_| batch.carries_work()) {
            rounds.account_received(&batch, &mut self.outbox);
        }
        for event in batch.events.drain(..) {
            if event.time() <= self.horizon.time && event.id.key < self.horizon {
                return Err(self.broken_promise(&event.id));
            }
            if self.plan.reevaluates { self.reevaluate(event) } else { self.deliver(event) }
        }
        if !batch.anti_messages.is_empty() {
            self.fruitless_cancellations = self.fruitless_cancellations.saturating_add(1);
            self.calls.iter_mut().for_each(|calls| calls.secondary = true);
            self.annihilate(std::mem::take(&mut batch.anti_messages));
        }
        let from = batch.from;
        batch.promise.into_iter().for_each(|promise| self.channels.accept_promise(from, promise));
        for signal in batch.signals.drain(..) {
            match signal {
                Signal::Request { known } => self.channels.accept_request(from, known),
                Signal::Poll(time) => self.polls.iter_mut().for_each(|p| p.accept_poll(from, time)),
                Signal::RanTo(time) => {
                    self.polls.iter_mut().for_each(|p| p.accept_answer(from, time))
                }
                Signal::Carriers(carriers) => self.channels.accept_carriers(from, carriers),
                Signal::RollbackCall(key) => self.accept_call(key),
                Signal::Round(signal) => self.accept_round_signal(from, signal),
            }
        }
        self.outbox.recycle(batch);
        Ok(())
    }

    fn update_horizon(&mut self) {
        self.horizon = self.horizon.max(self.channels.least_promise());
        // A shard at rest may have been counted as finished, so it must stay so.
        if let Some(from) = self.resynchronise_to.take().filter(|_| !self.is_at_rest()) {
            self.undo_by_choice(from, Note::Resynchronised);
        }
        if self.plan.sends_carriers {
            self.leap();
        }
    }

    fn step_end(&self) -> Key {
        match self.plan.synchrony {
            Synchrony::Steps(length) => Key::at(self.global_floor.time.next_multiple(length)),
            Synchrony::Lag(lag) => Key::at(self.global_floor.time + lag),
            Synchrony::Asynchronous | Synchrony::UntilBlocked | Synchrony::EventHorizon => Key::MAX,
        }
    }

    /// No event before this can be undone, and none remains to run.
    pub(super) fn commit_bound(&self) -> Key {
        self.horizon.min(self.next)
    }

    /// `for_good` events have just run with no way back.
    fn commit(&mut self, for_good: usize) {
        self.next = self.pending.next_key();
        let bound = self.commit_bound();
        let mut committed = if self.plan.saving.is_some() { self.log.trim(&bound) } else { 0 };
        if self.log.length() > self.pace.most_uncommitted || self.room() == 0 {
            committed += self.log.compact(&bound, self.first_slot);
        }
        if committed > 0 {
            self.trace.note(|| Note::Committed(committed, bound.time));
        }
        if committed + for_good > 0 {
            self.fruitless_cancellations = 0;
        }
    }

    fn activity(&mut self, ran: usize) -> Activity {
        if ran == self.pace.batch {
            return Activity::Busy;
        }
        if self.next < self.end {
            self.trace.note(|| Note::Blocked(self.next.time));
        }
        Activity::Waiting
    }

    /// Whether the shard has events to run or to commit.
    pub(super) fn has_work_left(&self) -> bool {
        self.next < self.end || self.log.uncommitted() > 0
    }

    #[inline(always)]
    pub(super) fn index_of(&self, slot: Slot) -> usize {
        slot.0.wrapping_sub(self.first_slot.0) as usize
    }

    #[inline(always)]
    pub(super) fn is_local(&self, slot: Slot) -> bool {
        self.index_of(slot) < self.lps.len()
    }

    #[cold]
    fn broken_promise(&self, id: &EventId) -> Error {
        Error::BrokenPromise {
            from: id.key.source,
            to: self.plan.placement.lp_in(id.to),
            time: self.plan.timescale.clock(id.key.time),
            promised: self.plan.timescale.clock(self.horizon.time),
        }
    }
}
