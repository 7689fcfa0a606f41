//! Who steps next, what a step costs, and when its batches arrive.

use std::cmp::Reverse;

use super::audit::Audit;
use super::tariff::handling;
use super::{Arrival, Flight, Tenant, Turn, VirtualMachine};
use crate::executor::{Activity, Nanoseconds, Parcel};
use crate::model::Model;
use crate::model::event::Key;
use crate::placement::ShardId;
use crate::{Counters, Error, TimeSpent};

impl<M: Model> VirtualMachine<'_, M> {
    pub(super) fn show(
        &mut self,
        id: ShardId,
        began: Nanoseconds,
        ended: Nanoseconds,
        arrivals: Vec<Arrival>,
    ) -> Result<(), Error> {
        let Some(observer) = &mut self.observer else { return Ok(()) };
        let Tenant { shard, processor, .. } = &mut self.tenants[id.index()];
        let (earliest, global_minimum) = shard.minima();
        let turn = Turn {
            shard: id,
            processor: *processor,
            began,
            ended,
            arrivals,
            notes: shard.take_notes(),
            earliest: earliest.time,
            global_minimum: global_minimum.time,
        };
        observer.observe(turn).continue_value().ok_or(Error::Interrupted)
    }

    pub(super) fn next_step(&mut self) -> Result<(Nanoseconds, ShardId), Error> {
        while let Some(Reverse((when, wanted, id))) = self.agenda.pop() {
            let tenant = &mut self.tenants[id.index()];
            if tenant.next_step == when {
                if when >= self.free_at[tenant.processor] {
                    return Ok((when, id));
                }
                tenant.next_step = Nanoseconds::NEVER;
                self.wake(id, wanted);
            }
        }
        Err(self.stalled("every shard waits, and no message is in transit"))
    }

    /// Has a shard take a step at `wanted`, or as soon after as its processor is free.
    pub(super) fn wake(&mut self, id: ShardId, wanted: Nanoseconds) {
        let tenant = &mut self.tenants[id.index()];
        let when = wanted.max(self.free_at[tenant.processor]);
        if when < tenant.next_step {
            tenant.next_step = when;
            self.agenda.push(Reverse((when, wanted, id)));
        }
    }

    pub(super) fn step(&mut self, now: Nanoseconds, id: ShardId) -> Result<(), Error> {
        let tenant = &mut self.tenants[id.index()];
        let before = *tenant.shard.counters();
        let (machine, tariff, mut arrivals) = (&self.machine, tenant.tariff, Vec::new());
        let (mut spent, mut resting) = (TimeSpent::default(), tenant.at_rest);
        while tenant.inbox.front().is_some_and(|flight| flight.arrives <= now)
            && let Some(Flight { sent, batch, weight, .. }) = tenant.inbox.pop_front()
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
            let rollbacks = tenant.shard.counters().rollbacks;
            tenant.shard.receive(batch)?;
            if let Some((from, errand, earliest)) = seen {
                let caused_rollback = tenant.shard.counters().rollbacks > rollbacks;
                arrivals.push(Arrival { from, sent, errand, earliest, caused_rollback });
            }
        }
        let clock = |after: &Counters| now.after((spent + tariff.work(&before, after)).total());
        let activity = tenant.shard.step(&clock);
        self.leaving.extend(tenant.shard.outgoing());
        if let Some(audit) = &mut self.audit {
            self.leaving.iter().try_for_each(|batch| audit.sent(batch))?;
            if resting {
                Audit::rested(id, tenant.shard.is_at_rest(), &self.leaving)?;
            }
            let (earliest, global_minimum) = tenant.shard.minima();
            audit.stepped(id, earliest, global_minimum)?;
        }
        self.leaving
            .iter()
            .for_each(|batch| spent += handling(batch, machine.send, machine.envelope));
        spent += tariff.work(&before, tenant.shard.counters());
        spent.protocol_messages += machine.step;
        self.spent += spent;
        let done = now.after_at_least(spent.total());

        self.held -= tenant.footprint;
        tenant.footprint = tenant.shard.footprint();
        self.held += tenant.footprint;
        self.unfinished += usize::from(tenant.at_rest);
        tenant.at_rest = tenant.shard.is_at_rest();
        self.unfinished -= usize::from(tenant.at_rest);
        (self.free_at[tenant.processor], tenant.next_step) = (done, Nanoseconds::NEVER);
        let next_arrival = tenant.inbox.front().map(|flight| flight.arrives);
        let fault = tenant.shard.failure().map_or(Key::MAX, |failure| failure.key);
        let alarm = match activity {
            Activity::Busy => Some(done),
            Activity::Waiting => None,
            Activity::Pausing(until) => Some(until),
        };
        if let Some(when) =
            alarm.into_iter().chain(next_arrival.filter(|_| activity != Activity::Busy)).min()
        {
            self.wake(id, when);
        }
        while let Some(batch) = self.leaving.pop() {
            self.transmit(batch, done);
        }
        if fault < self.fault {
            self.announce(fault, done);
        }
        self.show(id, now, done, arrivals)
    }

    fn transmit(&mut self, batch: Parcel<M::Event>, now: Nanoseconds) {
        let jitter = self.machine.jitter * self.jitter.standard_exponential();
        let [from, to] = [batch.from, batch.to].map(|shard| self.tenants[shard.index()].processor);
        let transit = if from == to { 0.0 } else { self.machine.latency + jitter };
        let (to, weight) =
            (batch.to, self.tenants[batch.from.index()].shard.weight_of(batch.event_count()));
        self.held += weight;
        self.unfinished += usize::from(batch.carries_work());
        let inbox = &mut self.tenants[to.index()].inbox;
        let mut arrival = now.after(transit);
        // It never overtakes an earlier batch from the same shard.
        let mut later = inbox.iter().rev().take_while(|flight| flight.arrives > arrival);
        arrival = later
            .find(|flight| flight.batch.from == batch.from)
            .map_or(arrival, |flight| flight.arrives);
        let place = inbox.partition_point(|flight| flight.arrives <= arrival);
        inbox.insert(place, Flight { sent: now, arrives: arrival, batch, weight });
        self.wake(to, arrival);
    }

    fn announce(&mut self, fault: Key, now: Nanoseconds) {
        self.fault = fault;
        for index in 0..self.tenants.len() {
            self.tenants[index].shard.end_before(fault);
            self.wake(ShardId(index as u32), now);
        }
    }
}
