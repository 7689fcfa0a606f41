//! What an engine needs besides the step: a start, an end, and the services common to all
//! protocols. None of these advances a horizon.

use bytesize::ByteSize;

use super::batch::{Outbox, Parcel};
use super::calls::Calls;
use super::cancellation::Doubts;
use super::channels::Channels;
use super::log::Log;
use super::memory::Memory;
use super::pending::Pending;
use super::plan::Cluster;
use super::polling::Polls;
use super::risk::Held;
use super::rounds::Rounds;
use super::runner::{History, keep_output};
use super::trace::Trace;
use super::{Adjustment, Admission, Counters, Cut, Failure, Lines, Pace, Plan, Shard, output};
use crate::Error;
use crate::event_list::FirstEvents;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Effects, Model};
use crate::placement::{ClusterId, ShardId};
use crate::process::lp::{Handlers, Lp};
use crate::process::weight;
use crate::protocol::Leaf;
use crate::protocol::variables::Accuracy;

/// LPs are admitted this much at a time, since the count is shared.
const ADMITTED_TOGETHER: ByteSize = ByteSize::kib(64);

/// Why a shard was not built. The run's error is the one with the earliest key.
pub(crate) struct Setback {
    pub key: Key,
    pub error: Error,
}

/// What a shard leaves behind.
pub(crate) struct Remains<S> {
    pub cluster: ClusterId,
    pub lps: Vec<Lp<S>>,
    pub output: Lines,
    pub counters: Counters,
    pub adjustments: Vec<Adjustment>,
}

impl<'a, M: Model> Shard<'a, M> {
    /// Takes over its share of a cut, or else builds its LPs. Their first events for other shards
    /// then wait in the outbox.
    pub fn new(
        id: ShardId,
        plan: &'a Plan,
        handlers: Handlers<'a, M>,
        pace: Pace,
        share: Option<Cut<M>>,
        admit: Admission<'_>,
    ) -> Result<Self, Setback> {
        let Cluster { leaf: Leaf { binding, .. }, policy, .. } = plan.cluster_of(id);
        let (slots, start) =
            (plan.placement.slots(id), share.as_ref().map_or(Key::MIN, |cut| cut.at));
        let least_delay_in = plan.graph.least_delay_into(id);
        let first_promise = |delay| policy.knowledge.first_promise(start, delay);
        let for_each_lp = |needed: bool| 0..if needed { slots.len() } else { 0 };
        let tolerant = policy.tolerates;
        let recorded = tolerant && binding.accuracy == Accuracy::History;
        let irreversible = || plan.placement.lps(id).map(|lp| handlers.model.is_irreversible(lp));
        let guarded = binding.is_aggressive() && irreversible().any(|is| is);
        let mut shard = Self {
            policy: *policy,
            rank: if plan.follows_risk { plan.placement.rank_in_cluster(id) } else { 0 },
            irreversible: if guarded { irreversible().collect() } else { Vec::new() },
            least_delay_in,
            memory: Memory::default(),
            adapter: None,
            adjustments: None,
            id,
            trails: Vec::new(),
            histories: for_each_lp(recorded).map(|_| History::new()).collect(),
            event_horizon: None,
            resynchronise_to: None,
            calls: binding.calls_rollbacks().then(|| Calls::new(plan.graph.downstream(id))),
            work_sent: 0,
            // One that may resynchronise must not go below what a neighbour's distances assume of it.
            distances: (binding.has_distances()
                || plan.has_distances && binding.undoes_by_choice())
            .then(|| plan.graph.distances_to(id)),
            plan,
            handlers,
            pace,
            first_slot: Slot(slots.start),
            lps: Vec::with_capacity(slots.len()),
            pending: Pending::new(FirstEvents::default()),
            effects: Effects::default(),
            leaving: Vec::new(),
            serial: Serial::default(),
            outbox: Outbox::new(id, plan.placement.shard_count()),
            output: Lines::new(),
            horizon: least_delay_in.map_or(Key::MAX, first_promise),
            next: Key::MIN,
            global_floor: start,
            end: start,
            furthest: start,
            settled: start,
            log: Log::new(slots.len()),
            held: Held::new(),
            doubts: Doubts::new(),
            fruitless_cancellations: 0,
            last_run: for_each_lp(tolerant).map(|_| Key::MIN).collect(),
            suspended: None,
            failure: None,
            channels: Channels::new(plan, id, handlers.links, start),
            least_delay_out: plan.graph.least_delay_from(id),
            last_null_basis: None,
            polls: Polls::new(plan, id, start.time),
            rounds: Rounds::new(plan, id),
            counters: Counters::default(),
            trace: Trace::default(),
        };
        let mut first_events = FirstEvents::default();
        match share {
            Some(Cut { lps, events, .. }) => {
                shard.lps = lps;
                events.into_iter().for_each(|event| first_events.push(event));
            }
            None => shard.build(&mut first_events, admit)?,
        }
        shard.pending = Pending::new(first_events);
        shard.choose_saving();
        shard.start_adapting();
        shard.take_stock();
        handlers.heartbeat.rest();
        Ok(shard)
    }

    fn build(
        &mut self,
        first_events: &mut FirstEvents<M::Event>,
        admit: Admission<'_>,
    ) -> Result<(), Setback> {
        let (placement, mut effects) = (&self.plan.placement, Effects::default());
        let (slots, mut unadmitted) = (placement.slots(self.id), ByteSize(0));
        for lp in placement.lps(self.id) {
            let key = Key::of_init(lp);
            let built = self.handlers.init(lp, &mut effects);
            let built = built.map_err(|fault| Setback { key, error: fault.into() })?;
            unadmitted += weight::of_new_lp(&built, &effects.sends);
            if unadmitted >= ADMITTED_TOGETHER {
                admit(std::mem::take(&mut unadmitted)).map_err(|error| Setback { key, error })?;
            }
            self.lps.push(built);
            let cause = EventId { key, serial: Serial::default(), to: self.first_slot };
            keep_output(&mut self.output, &cause, &mut effects);
            placement.address(&mut effects.sends);
            for event in effects.sends.drain(..) {
                match slots.contains(&event.id.to.0) {
                    true => first_events.push(event),
                    false => self.post(event),
                }
            }
        }
        Ok(())
    }

    /// Lets the shard run the events before `fence`.
    pub fn run_until(&mut self, fence: Key) {
        let fault = self.failure.as_ref().map_or(Key::MAX, |failure| failure.key);
        (self.end, self.last_null_basis) = (fence.min(fault), None);
        self.furthest = self.furthest.max(fence);
    }

    /// The batches of the last step.
    pub fn outgoing(&mut self) -> impl Iterator<Item = Parcel<M::Event>> {
        self.outbox.drain()
    }

    /// Whether, after a step, the shard will send no more work unless it is sent some. The run is
    /// over when this holds for all and no work is in transit.
    pub fn is_at_rest(&self) -> bool {
        self.next >= self.end && self.held.earliest_cause() >= self.end
    }

    /// After a step: its earliest event or held message, and the last global minimum that it heard.
    pub fn minima(&self) -> (Key, Key) {
        (self.next.min(self.held.earliest_message()), self.global_floor)
    }

    /// Between legs, its earliest event, or message that has yet to leave.
    pub fn earliest(&mut self) -> Key {
        let leaving = self.outbox.open().iter().map(|batch| batch.earliest());
        leaving.fold(self.pending.next_key().min(self.held.earliest_message()), Key::min)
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

    /// All shards have reached the fence, so all before it stands. Hands over that output.
    pub fn pass_fence(&mut self) -> Lines {
        self.settled = self.end;
        output::take_before(&mut self.output, &self.end)
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Events waiting to run.
    pub fn population(&self) -> usize {
        self.pending.len()
    }

    /// At a fence, when all that has run stands. The events that are left go to `events`, addressed
    /// by their receivers' ids.
    pub fn dissolve(mut self, events: Option<&mut Vec<Event<M::Event>>>) -> Remains<M::State> {
        self.counters.round_messages = self.rounds.map_or(0, |rounds| rounds.messages);
        self.counters.committed = self.counters.standing();
        if let Some(events) = events {
            events.extend(std::iter::from_fn(|| self.pending.pop()).map(|mut event| {
                event.id.to = Slot(self.plan.placement.lp_in(event.id.to).0);
                event.id.serial = event.id.serial.certain();
                event
            }));
        }
        Remains {
            cluster: self.plan.placement.cluster_of(self.id),
            lps: self.lps,
            output: self.output,
            counters: self.counters,
            adjustments: self.adjustments.unwrap_or_default(),
        }
    }
}
