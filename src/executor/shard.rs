//! A shard, and the step that it runs under every protocol.

use serde::{Deserialize, Serialize};

use super::adaptation::Adapter;
use super::batch::{Outbox, Parcel, Signal};
use super::calls::Calls;
use super::cancellation::Doubts;
use super::channels::Channels;
use super::log::Log;
use super::memory::Memory;
use super::pending::Pending;
use super::policy::Policy;
use super::polling::Polls;
use super::risk::Held;
use super::rounds::Rounds;
use super::runner::{Care, History};
use super::saving::Trail;
use super::trace::{Note, Trace};
use super::{Adjustment, Clock, Counters, Lines, Nanoseconds, Pace, Plan};
use crate::Error;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Delay, Effects, Fault, Model};
use crate::placement::ShardId;
use crate::process::lp::{Handlers, Lp};
use crate::protocol::variables::{Saving, Synchrony};

/// LPs that share a worker and an event list.
pub(crate) struct Shard<'a, M: Model> {
    pub(super) id: ShardId,
    pub(super) plan: &'a Plan,
    pub(super) policy: Policy,
    /// Its place among its cluster's shards, if a binding reads that.
    pub(super) rank: u32,
    pub(super) handlers: Handlers<'a, M>,
    pub(super) pace: Pace,
    pub(super) first_slot: Slot,
    pub(super) lps: Vec<Lp<M::State>>,
    /// For each LP, if any is.
    pub(super) irreversible: Vec<bool>,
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
    /// The furthest fence so far. It lies past `end` if a later leg was made shorter.
    pub(super) furthest: Key,
    /// The last fence. What lies before it has been handed over.
    pub(super) settled: Key,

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
    pub(super) least_delay_in: Option<Delay>,
    pub(super) least_delay_out: Option<Delay>,
    /// What the last null messages were worked out from.
    pub(super) last_null_basis: Option<(Key, Key, [bool; 2])>,
    /// Batches of work sent so far.
    pub(super) work_sent: u64,
    /// Under `Distances`, from each shard to this one.
    pub(super) distances: Option<Vec<Option<Delay>>>,
    pub(super) polls: Option<Polls>,
    pub(super) rounds: Option<Rounds>,

    pub(super) memory: Memory,
    pub(super) adapter: Option<Box<Adapter>>,
    pub(super) adjustments: Option<Vec<Adjustment>>,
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
    /// A message, or else another step at this time.
    Pausing(Nanoseconds),
}

/// A fault that no rollback can clear. The run's fault is the earliest of these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub key: Key,
    pub fault: Fault,
}

impl<M: Model> Shard<'_, M> {
    /// Runs a batch of events, and leaves in the outbox what the other shards should hear.
    pub fn step(&mut self, clock: Clock<'_>) -> Activity {
        // Knowledge gives the horizon, and adaptability the policy of this step.
        self.update_horizon();
        if self.adapter.is_some() {
            self.adapt(clock);
        }

        // Synchrony says where, and whether, to wait.
        let stop = self.end.min(self.step_end());
        let halted = self.rounds.as_ref().is_some_and(Rounds::halts);
        let budget = if halted { 0 } else { self.pace.batch };

        // Aggressiveness says how far past the horizon to go, and accuracy at what price.
        let (safe, reach) = (self.horizon.min(stop), self.reach().min(stop));
        let ran = match self.policy.tolerates {
            true => self.run_carefully(Care::Tolerant, &safe.max(reach), budget),
            false => self.run_safe(&safe, budget),
        };
        self.meter_events(ran, false, clock);
        self.commit(ran);
        let activity = match self.policy.saving {
            _ if ran == self.pace.batch => Activity::Busy,
            Some(saving) if ran < budget && self.next >= self.horizon => {
                self.speculate(saving, &reach, budget - ran, clock)
            }
            _ => Activity::Waiting,
        };

        // Risk lets held messages go. Lazy anti-messages go too, before any promise is made.
        self.release(self.risk_limit().max(self.commit_bound()));
        self.cancel_passed_doubts(&{ self.next });
        if activity != Activity::Busy && self.next < self.end {
            self.trace.note(|| match activity {
                Activity::Pausing(_) => Note::Paused(self.next.time),
                _ => Note::Blocked(self.next.time),
            });
        }
        self.meter_wait(activity);
        self.take_stock();

        // Dissemination and acquisition.
        self.call_rollback();
        self.promise_beside_events();
        self.answer_requests();
        self.poll();
        self.send_null_messages(&stop);
        if self.policy.asks_if_untold {
            self.send_requests();
        }
        let activity = self.join_round(activity);
        self.handlers.heartbeat.rest();
        activity
    }

    /// Takes in a batch. A straggler among its events gets what accuracy prescribes.
    pub fn receive(&mut self, mut batch: Parcel<M::Event>) -> Result<(), Error> {
        if let Some(rounds) = self.rounds.as_mut().filter(|_| batch.carries_work()) {
            rounds.account_received(&batch, &mut self.outbox);
        }
        self.meter_arrival(&batch);
        self.memory.arrivals += batch.events.len() as u64;
        for event in batch.events.drain(..) {
            if event.time() <= self.horizon.time && event.id.key < self.horizon {
                return Err(self.broken_promise(&event.id));
            }
            if self.policy.reevaluates { self.reevaluate(event) } else { self.deliver(event) }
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
                Signal::Tell(telling) => {
                    self.channels.accept_telling(from, telling);
                    self.last_null_basis = None;
                }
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
        self.take_stock();
        self.handlers.heartbeat.rest();
        Ok(())
    }

    fn update_horizon(&mut self) {
        self.horizon = self.horizon.max(self.channels.least_promise());
        // A shard at rest may have been counted as finished, so it must stay so.
        if let Some(from) = self.resynchronise_to.take().filter(|_| !self.is_at_rest()) {
            self.undo_by_choice(from, Note::Resynchronised);
        }
        if self.policy.sends_carriers {
            self.leap();
        }
    }

    fn step_end(&self) -> Key {
        match self.policy.synchrony {
            Synchrony::Steps(length) => Key::at(self.global_floor.time.next_multiple(length)),
            Synchrony::Lag(lag) => Key::at(self.global_floor.time + lag),
            Synchrony::Asynchronous | Synchrony::UntilBlocked | Synchrony::EventHorizon => Key::MAX,
        }
    }

    /// No event before this can be undone, and none remains to run.
    pub(super) fn commit_bound(&self) -> Key {
        self.horizon.min(self.frontier())
    }

    /// Its next event, or the end of a leg that was made shorter. What it has run past that may yet be
    /// rewound, and the messages that it holds for that wait.
    pub(super) fn frontier(&self) -> Key {
        if self.end < self.furthest { self.next.min(self.end) } else { self.next }
    }

    /// `for_good` events have just run with no way back.
    fn commit(&mut self, for_good: usize) {
        self.next = self.pending.next_key();
        let bound = self.commit_bound();
        let mut committed = 0;
        if self.policy.saving.is_some() {
            committed = self.log.trim(&bound);
            if self.log.length() > self.pace.most_uncommitted || self.room() == 0 {
                committed += self.log.compact(&bound, self.first_slot);
            }
        }
        if committed > 0 {
            self.trace.note(|| Note::Committed(committed, bound.time));
        }
        if committed + for_good > 0 {
            self.fruitless_cancellations = 0;
        }
    }

    fn speculate(
        &mut self,
        saving: Saving,
        reach: &Key,
        budget: usize,
        clock: Clock<'_>,
    ) -> Activity {
        if self.next < *reach
            && let Some(time) = self.paused_until()
        {
            return Activity::Pausing(time);
        }
        self.make_room(reach);
        let quantum = budget.min(self.policy.quantum);
        let ran = self.run_speculatively(saving, reach, self.room().min(quantum));
        self.meter_events(ran, true, clock);
        self.next = self.pending.next_key();
        if ran == quantum { Activity::Busy } else { Activity::Waiting }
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
            time: self.plan.units.timescale.clock(id.key.time),
            promised: self.plan.units.timescale.clock(self.horizon.time),
        }
    }
}
