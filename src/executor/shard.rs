//! A shard, and the step that it runs under every protocol.

use super::batch::{Batch, Outbox, Signal};
use super::cancellation::Doubts;
use super::channels::Channels;
use super::execute::keep_output;
use super::log::Log;
use super::pending::Pending;
use super::polling::Polls;
use super::risk::Held;
use super::rounds::Rounds;
use super::trace::{Note, Trace};
use super::{Counters, Lines, Pace, Plan, output};
use crate::Error;
use crate::event_list::FirstEvents;
use crate::model::event::{EventId, Key, Serial, Slot};
use crate::model::lp::{Handlers, Lp};
use crate::model::{Delay, Effects, Fault, Model, Time};
use crate::placement::ShardId;
use crate::protocol::variables::{Aggressiveness, Synchrony};

/// LPs that share a worker and an event list.
pub(crate) struct Shard<'a, M: Model> {
    pub(super) plan: &'a Plan,
    pub(super) handlers: Handlers<'a, M>,
    pub(super) pace: Pace,
    pub(super) first_slot: Slot,
    pub(super) lps: Vec<Lp<M::State>>,
    pub(super) pending: Pending<M::Event>,
    pub(super) effects: Effects<M::Event>,
    pub(super) serial: Serial,
    pub(super) outbox: Outbox<M::Event>,
    pub(super) output: Lines,

    /// Nothing before this can still arrive from another shard.
    pub(super) horizon: Key,
    /// The earliest pending event, as of the end of the last run of events.
    pub(super) next: Key,
    /// The time of the last global minimum.
    pub(super) global_floor: Time,
    /// No event from here onwards runs.
    pub(super) end: Key,

    pub(super) log: Log<M::State, M::Event>,
    pub(super) held: Held<M::Event>,
    pub(super) doubts: Doubts<M::Event>,
    /// Batches of anti-messages received since an event last committed.
    pub(super) fruitless_cancellations: u32,
    /// Under `Tolerate`, the latest place at which each LP has run.
    pub(super) last_run: Vec<Key>,
    /// An event that failed while speculative. Speculation waits while it is the earliest.
    pub(super) suspended: Option<EventId>,
    pub(super) failure: Option<Failure>,

    pub(super) channels: Channels,
    pub(super) least_delay_out: Option<Delay>,
    /// What the last null messages were worked out from.
    pub(super) last_null_basis: Option<(Key, Key)>,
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
        let binding = &self.plan.binding;

        // Embedding and knowledge give the horizon. Synchrony says where, and whether, to wait.
        self.horizon = self.horizon.max(self.channels.least_promise());
        let stop = self.end.min(self.step_end());
        let halted = self.rounds.as_ref().is_some_and(Rounds::halts);
        let budget = if halted { 0 } else { self.pace.batch };

        // Aggressiveness says how far past the horizon to go, and accuracy at what price.
        let (safe, reach) = (self.horizon.min(stop), self.reach().min(stop));
        let mut ran = match binding.tolerates() {
            true => self.run_tolerantly(&safe.max(reach), budget),
            false => self.run_safe(&safe, budget),
        };
        self.commit(ran);
        if binding.rolls_back() && self.next >= self.horizon {
            ran += self.run_speculatively(&reach, self.room().min(budget - ran));
            self.next = self.pending.next_key();
        }

        // Risk lets held messages go. Lazy anti-messages go too, before any promise is made.
        self.release(self.risk_limit().max(self.commit_bound()));
        self.cancel_passed_doubts(&{ self.next });
        let activity = self.activity(ran);

        // Dissemination and acquisition.
        self.promise_beside_events();
        self.answer_requests();
        self.poll();
        self.send_null_messages(&stop);
        if binding.requests() {
            self.send_requests();
        }
        self.join_round(activity)
    }

    /// Takes in a batch. A straggler among its events rolls its LP back.
    pub fn receive(&mut self, mut batch: Batch<M::Event>) -> Result<(), Error> {
        if let Some(rounds) = self.rounds.as_mut().filter(|_| batch.carries_work()) {
            rounds.count_received(batch.epoch);
        }
        for event in batch.events.drain(..) {
            if event.time() <= self.horizon.time && event.id.key < self.horizon {
                return Err(self.broken_promise(&event.id));
            }
            self.deliver(event);
        }
        if !batch.anti_messages.is_empty() {
            self.fruitless_cancellations = self.fruitless_cancellations.saturating_add(1);
            self.annihilate(std::mem::take(&mut batch.anti_messages));
        }
        if let Some(promise) = batch.promise {
            self.channels.accept_promise(batch.from, promise);
        }
        for signal in batch.signals.drain(..) {
            match (signal, &mut self.polls, &mut self.rounds) {
                (Signal::Request { known }, ..) => self.channels.accept_request(batch.from, known),
                (Signal::Poll(time), Some(polls), _) => polls.accept_poll(batch.from, time),
                (Signal::RanTo(time), Some(polls), _) => polls.accept_answer(batch.from, time),
                (Signal::Report(tally), _, Some(rounds)) => rounds.accept_report(tally),
                (Signal::Verdict(verdict), ..) => self.accept_verdict(verdict),
                _ => unreachable!("all shards of a run have the same mechanisms"),
            }
        }
        self.outbox.recycle(batch);
        Ok(())
    }

    fn step_end(&self) -> Key {
        match self.plan.synchrony {
            Synchrony::Steps(length) => Key::at(self.global_floor.next_multiple(length)),
            Synchrony::Asynchronous | Synchrony::UntilBlocked => Key::MAX,
        }
    }

    /// How far in time aggressiveness lets the shard run.
    fn reach(&self) -> Key {
        match (self.plan.aggressiveness, &self.polls, self.plan.period) {
            (Aggressiveness::Unbounded | Aggressiveness::Events(_), ..) => Key::MAX,
            (Aggressiveness::Window(width), ..) => Key::at(self.horizon.time + width),
            (Aggressiveness::UntilPoll, Some(polls), _) => Key::at(polls.gate()),
            (Aggressiveness::UntilPoll, None, Some(period)) => {
                Key::at(self.horizon.time.next_multiple(period))
            }
            (Aggressiveness::Never | Aggressiveness::UntilPoll, ..) => Key::MIN,
        }
    }

    /// How many more events aggressiveness lets the shard leave uncommitted.
    fn room(&self) -> usize {
        let most = match self.plan.aggressiveness {
            Aggressiveness::Events(most) => most as usize,
            _ => self.pace.most_uncommitted,
        };
        most.saturating_sub(self.log.uncommitted())
    }

    /// No event before this can be undone, and none remains to run.
    pub(super) fn commit_bound(&self) -> Key {
        self.horizon.min(self.next)
    }

    /// `for_good` events have just run with no way back.
    fn commit(&mut self, for_good: usize) {
        self.next = self.pending.next_key();
        let bound = self.commit_bound();
        let committed = if self.plan.binding.rolls_back() { self.log.trim(&bound) } else { 0 };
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

/// What an engine needs besides the step: a start, an end, and the services common to all
/// protocols. None of these advances a horizon.
impl<'a, M: Model> Shard<'a, M> {
    /// Builds the shard's LPs. Their first events for other shards wait in the outbox.
    pub fn new(
        id: ShardId,
        plan: &'a Plan,
        handlers: Handlers<'a, M>,
        pace: Pace,
        end: Key,
    ) -> Result<Self, Failure> {
        let slots = plan.placement.slots(id);
        let first_promise = |delay| plan.knowledge.first_promise(delay);
        let mut shard = Self {
            plan,
            handlers,
            pace,
            first_slot: Slot(slots.start),
            lps: Vec::with_capacity(slots.len()),
            pending: Pending::new(FirstEvents::default()),
            effects: Effects::default(),
            serial: Serial::default(),
            outbox: Outbox::new(id, plan.placement.shard_count()),
            output: Lines::new(),
            horizon: plan.graph.least_delay_into(id).map_or(Key::MAX, first_promise),
            next: Key::MIN,
            global_floor: Time::ZERO,
            end,
            log: Log::new(slots.len()),
            held: Held::new(),
            doubts: Doubts::new(),
            fruitless_cancellations: 0,
            last_run: vec![Key::MIN; if plan.binding.tolerates() { slots.len() } else { 0 }],
            suspended: None,
            failure: None,
            channels: Channels::new(plan, id, handlers.links),
            least_delay_out: plan.graph.least_delay_from(id),
            last_null_basis: None,
            polls: Polls::new(plan, id),
            rounds: Rounds::new(plan, id),
            counters: Counters::default(),
            trace: Trace::default(),
        };
        let (mut effects, mut first_events) = (Effects::default(), FirstEvents::default());

        for lp in plan.placement.lps(id) {
            let key = Key::of_init(lp);
            shard
                .lps
                .push(handlers.init(lp, &mut effects).map_err(|fault| Failure { key, fault })?);
            let cause = EventId { key, serial: Serial::default(), to: shard.first_slot };
            keep_output(&mut shard.output, &cause, &mut effects);
            for mut event in effects.sends.drain(..) {
                shard.address(&mut event.id);
                match slots.contains(&event.id.to.0) {
                    true => first_events.push(event),
                    false => shard.post(event),
                }
            }
        }
        shard.pending = Pending::new(first_events);
        Ok(shard)
    }

    /// The batches of the last step.
    pub fn outgoing(&mut self) -> impl Iterator<Item = Batch<M::Event>> {
        self.outbox.drain()
    }

    /// Whether, after a step, the shard will send no more work unless it is sent some. The run is
    /// over when this holds for all and no work is in transit.
    pub fn is_at_rest(&self) -> bool {
        self.next >= self.end && self.held.earliest_cause() >= self.end
    }

    pub fn is_speculating(&self) -> bool {
        self.log.uncommitted() > 0
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// Brings the end of the run forward, to a fault that some shard has met.
    pub fn end_before(&mut self, key: Key) {
        self.end = self.end.min(key);
    }

    /// Hands over committed output, after a step. The shard emits nothing more before the key.
    pub fn take_output(&mut self) -> (Lines, Key) {
        let bound = self.commit_bound().min(self.end);
        (output::take_before(&mut self.output, &bound), bound)
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// At the end of a run, when all that has run stands: the LPs, the last of the output, the
    /// counters, and whether any event is left.
    pub fn finish(mut self) -> (Vec<Lp<M::State>>, Lines, Counters, bool) {
        self.counters.committed = self.counters.executed - self.counters.rolled_back;
        (self.lps, self.output, self.counters, self.next < Key::MAX)
    }
}
