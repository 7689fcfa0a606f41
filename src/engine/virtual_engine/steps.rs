//! Who steps next, what a step costs, and when its batches arrive.

use super::agenda::AgendaEntry;
use super::audit::Audit;
use super::costs::handling;
use super::observer::{Arrival, Turn};
use super::state::{Flight, HostedShard, Running, VirtualMachine};
use crate::counters::Counters;
use crate::engine::time_spent::TimeSpent;
use crate::error::Error;
use crate::executor::{Activity, Allotment, Nanoseconds, Parcel};
use crate::model::event::Key;
use crate::placement::ShardId;

/// Up to this many shards stay in the processor's cache between their steps.
const MOST_SHARDS_CACHED: usize = 16;

impl VirtualMachine<'_> {
    pub(super) fn show(
        &mut self,
        id: ShardId,
        began: Nanoseconds,
        ended: Nanoseconds,
        arrivals: Vec<Arrival>,
    ) -> Result<(), Error> {
        let Some(observer) = &mut self.observer else { return Ok(()) };
        let HostedShard { shard, processor, .. } = &mut self.hosted[id.index()];
        let turn = Turn {
            shard: id,
            processor: *processor,
            began,
            ended,
            arrivals,
            notes: shard.take_notes(),
            earliest: shard.local_minimum().time,
            gvt: shard.gvt().time,
        };
        observer.observe(turn).continue_value().ok_or(Error::Interrupted)
    }

    pub(super) fn next_step(&mut self) -> Result<(Nanoseconds, ShardId), Error> {
        while let Some(AgendaEntry { begins: when, wanted, shard: id }) = self.agenda.pop() {
            let hosted = &mut self.hosted[id.index()];
            if hosted.next_step == when {
                if when >= self.cores[hosted.core].free_at {
                    let queue =
                        self.queues[hosted.processor].as_ref().filter(|queue| queue.is_heads_turn);
                    let chosen = queue.and_then(|queue| queue.lineup.head()).unwrap_or(id);
                    if chosen != id {
                        self.agenda.push(AgendaEntry { begins: when, wanted, shard: id });
                    }
                    self.prefetch_next();
                    return Ok((when, chosen));
                }
                hosted.next_step = Nanoseconds::NEVER;
                self.wake(id, wanted);
            }
        }
        Err(self.stalled("every shard waits, and no message is in transit"))
    }

    fn prefetch_next(&self) {
        let Some(next) = self.agenda.upcoming().filter(|_| self.hosted.len() > MOST_SHARDS_CACHED)
        else {
            return;
        };
        let HostedShard { shard, inbox, .. } = &self.hosted[next.shard.index()];
        shard.prefetch();
        inbox
            .iter()
            .take_while(|flight| flight.arrives <= next.begins)
            .for_each(|flight| flight.batch.prefetch());
    }

    /// Has a shard take a step at `wanted`, or as soon after as its processor is free.
    pub(super) fn wake(&mut self, id: ShardId, wanted: Nanoseconds) {
        let hosted = &mut self.hosted[id.index()];
        let when = wanted.max(self.cores[hosted.core].free_at);
        if when < hosted.next_step {
            hosted.next_step = when;
            self.agenda.push(AgendaEntry { begins: when, wanted, shard: id });
        }
    }

    /// It is compiled twice, so that a [plain](Self::is_plain) run pays nothing for what the others need.
    pub(super) fn step<const IS_PLAIN: bool>(
        &mut self,
        now: Nanoseconds,
        id: ShardId,
    ) -> Result<(), Error> {
        let hosted = &mut self.hosted[id.index()];
        let before = *hosted.shard.counters();
        let (machine, costs, mut arrivals) =
            (&self.machine, hosted.costs.with_copies_of(hosted.shard.weight_of_copy()), Vec::new());
        let blocked = self.cores[hosted.core].seat(hosted.processor, now, machine);
        let (mut spent, mut resting) =
            (TimeSpent { blocked, ..TimeSpent::default() }, hosted.at_rest);
        let (queue, batch) = (&mut self.queues[hosted.processor], machine.batch as usize);
        let allotment =
            queue.as_ref().map_or(Allotment::of(batch), |queue| queue.lineup.allotment(id, batch));
        // A batch takes one instant to reach a shard of the same processor, and the lineup has counted it.
        let delivered_by = if queue.is_some() { now.after(0.0) } else { now };
        while hosted.inbox.front().is_some_and(|flight| flight.arrives <= delivered_by)
            && let Some(Flight { sent, batch, weight, .. }) = hosted.inbox.pop_front()
        {
            self.held -= weight;
            spent += handling(&batch, machine.receive, machine.envelope);
            self.unfinished -= usize::from(batch.carries_work());
            resting &= !batch.carries_work();
            self.audit.iter_mut().for_each(|audit| audit.received(&batch));
            let seen = self
                .observer
                .is_some()
                .then(|| (batch.from, batch.errand(), batch.earliest().time));
            let rollbacks = hosted.shard.counters().rollbacks;
            hosted.shard.receive(batch)?;
            if let Some((from, errand, earliest)) = seen {
                let caused_rollback = hosted.shard.counters().rollbacks > rollbacks;
                arrivals.push(Arrival { from, sent, errand, earliest, caused_rollback });
            }
        }
        let spread = hosted.spread;
        let work = |after: &Counters| {
            let mut work = costs.work(&before, after);
            if !IS_PLAIN {
                work.useful += spread.excess(before.executed..after.executed);
            }
            work
        };
        let clock = |after: &Counters| now.after((spent + work(after)).total());
        let earlier_guess = (!IS_PLAIN && machine.preempts).then(|| hosted.shard.last_guess());
        let activity = hosted.shard.step(allotment, &clock);
        hosted.shard.swap_outgoing(&mut self.leaving);
        if let Some(queue) = queue {
            queue.lineup.note_step(id, &hosted.shard, activity);
            queue.is_heads_turn = queue.lineup.alternates && !allotment.may_run_ahead;
        }
        let processor = hosted.processor;
        if let Some(audit) = &mut self.audit {
            self.leaving.iter().try_for_each(|batch| audit.sent(batch))?;
            if resting {
                Audit::rested(id, hosted.shard.is_at_rest(), &self.leaving)?;
            }
            audit.stepped(id, hosted.shard.local_minimum(), hosted.shard.heard_minimum())?;
        }
        self.leaving
            .iter()
            .for_each(|batch| spent += handling(batch, machine.send, machine.envelope));
        spent += work(hosted.shard.counters());
        spent.protocol_messages += machine.step;
        self.spent += spent;
        let done = now.after_at_least(spent.total());

        if let Some(earlier) = earlier_guess {
            let last = spread.cost(hosted.shard.counters().executed.saturating_sub(1));
            let since = now.after(spent.total() - last).min(done);
            let guess = hosted.shard.last_guess().filter(|&guess| Some(guess) != earlier);
            hosted.running = guess.map(|event| Running { event, since, until: done });
        }
        self.held -= hosted.footprint;
        hosted.footprint = hosted.shard.footprint();
        self.held += hosted.footprint;
        self.unfinished += usize::from(hosted.at_rest);
        hosted.at_rest = hosted.shard.is_at_rest();
        self.unfinished -= usize::from(hosted.at_rest);
        (self.cores[hosted.core].free_at, hosted.next_step) = (done, Nanoseconds::NEVER);
        let waker =
            hosted.inbox.iter().find(|flight| IS_PLAIN || hosted.shard.is_woken_by(&flight.batch));
        let next_arrival = waker.map(|flight| flight.arrives);
        let fault = hosted.shard.failure().map_or(Key::MAX, |failure| failure.key);
        let alarm = match activity {
            Activity::Busy => Some(done),
            Activity::Yielding | Activity::Waiting => None,
            Activity::Pausing(until) => Some(until),
        };
        if let Some(when) =
            alarm.into_iter().chain(next_arrival.filter(|_| activity != Activity::Busy)).min()
        {
            self.wake(id, when);
        }
        while let Some(batch) = self.leaving.pop() {
            self.transmit::<IS_PLAIN>(batch, done);
        }
        if let Some(head) = self.queues[processor].as_ref().and_then(|queue| queue.lineup.head()) {
            self.wake(head, done);
        }
        if !IS_PLAIN && self.machine.preempts {
            self.preempt(id);
        }
        if fault < self.fault {
            self.announce(fault, done);
        }
        if self.observer.is_some() { self.show(id, now, done, arrivals) } else { Ok(()) }
    }

    fn transmit<const IS_PLAIN: bool>(&mut self, batch: Parcel, now: Nanoseconds) {
        let jitter = self.machine.jitter * self.jitter.standard_exponential();
        let [from, to] = [batch.from, batch.to].map(|shard| self.hosted[shard.index()].processor);
        let transit = if from == to { 0.0 } else { self.machine.latency + jitter };
        if let Some(queue) = self.queues[to].as_mut().filter(|_| from == to && batch.carries_work())
        {
            queue.lineup.note_work(batch.to, batch.earliest());
        }
        let (to, weight) = (batch.to, self.hosted[batch.from.index()].shard.weight_of(&batch));
        self.held += weight;
        self.unchecked += 1;
        self.unfinished += usize::from(batch.carries_work());
        let HostedShard { inbox, shard, .. } = &mut self.hosted[to.index()];
        let wakes = IS_PLAIN || shard.is_woken_by(&batch);
        let (mut arrival, mut place) = (now.after(transit), inbox.len());
        for later in inbox.iter().rev() {
            if later.arrives <= arrival {
                break;
            }
            // A batch never overtakes an earlier one from the same shard.
            if later.from == batch.from {
                arrival = later.arrives;
                place +=
                    inbox.range(place..).take_while(|flight| flight.arrives == arrival).count();
                break;
            }
            place -= 1;
        }
        let flight = Flight { from: batch.from, sent: now, arrives: arrival, batch, weight };
        if place == inbox.len() {
            inbox.push_back(flight)
        } else {
            inbox.insert(place, flight)
        }
        if wakes {
            self.wake(to, arrival);
        }
        if !IS_PLAIN && self.machine.preempts {
            self.preempt(to);
        }
    }

    fn announce(&mut self, fault: Key, now: Nanoseconds) {
        self.fault = fault;
        for index in 0..self.hosted.len() {
            self.hosted[index].shard.end_before(fault);
            self.wake(ShardId(index as u32), now);
        }
    }
}
