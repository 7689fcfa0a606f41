//! What an engine needs besides the step: a start, an end, and the services common to all
//! protocols. None of these advances a horizon.

use super::batch::{Outbox, Parcel};
use super::calls::Calls;
use super::cancellation::Doubts;
use super::channels::Channels;
use super::log::Log;
use super::pending::Pending;
use super::polling::Polls;
use super::risk::Held;
use super::rounds::Rounds;
use super::runner::{History, keep_output};
use super::saving::Trail;
use super::trace::Trace;
use super::{Counters, Failure, Lines, Pace, Plan, Shard, output};
use crate::event_list::FirstEvents;
use crate::model::event::{EventId, Key, Serial, Slot};
use crate::model::lp::{Handlers, Lp};
use crate::model::{Effects, Model};
use crate::placement::ShardId;
use crate::protocol::variables::{Accuracy, Saving};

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
        let for_each_lp = |needed: bool| 0..if needed { slots.len() } else { 0 };
        let (sparse, tolerant) =
            (matches!(plan.saving, Some(Saving::Every(_) | Saving::Reverse)), plan.tolerates);
        let recorded = tolerant && plan.binding.accuracy == Accuracy::History;
        let mut shard = Self {
            id,
            trails: for_each_lp(sparse).map(|_| Trail::new()).collect(),
            histories: for_each_lp(recorded).map(|_| History::new()).collect(),
            event_horizon: None,
            resynchronise_to: None,
            calls: plan.binding.calls_rollbacks().then(|| Calls::new(plan.graph.downstream(id))),
            work_sent: 0,
            distances: plan.binding.has_distances().then(|| plan.graph.distances_to(id)),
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
            horizon: plan.graph.least_delay_into(id).map_or(Key::MAX, first_promise),
            next: Key::MIN,
            global_floor: Key::MIN,
            end,
            log: Log::new(slots.len()),
            held: Held::new(),
            doubts: Doubts::new(),
            fruitless_cancellations: 0,
            last_run: for_each_lp(tolerant).map(|_| Key::MIN).collect(),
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
            plan.placement.address(&mut effects.sends);
            for event in effects.sends.drain(..) {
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
        self.counters.round_messages = self.rounds.map_or(0, |rounds| rounds.messages);
        self.counters.committed = self.counters.executed - self.counters.rolled_back;
        (self.lps, self.output, self.counters, self.next < Key::MAX)
    }
}
