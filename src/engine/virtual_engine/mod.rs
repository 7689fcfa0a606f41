//! A simulated parallel machine. It runs the real executor, one step of one processor at a time,
//! in the order of a virtual clock.

mod audit;
mod observer;
mod tariff;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::legs::{self, Host, Plans};
use super::merge::{Merge, all_built};
use super::outcome::Finished;
use super::{Job, Machine, Prediction, Setup, Stopwatch, TimeSpent};
use crate::executor::{Activity, Cut, Nanoseconds, Pace, Parcel, Plan, Shard};
use crate::model::event::Key;
use crate::model::lp::Handlers;
use crate::model::{Model, Random};
use crate::placement::ShardId;
use crate::{Counters, Error};
use audit::Audit;
pub(crate) use observer::{Arrival, Observer, Turn};
use tariff::{Tariff, handling};

const STEPS_A_ROUND: u64 = 4;
const LEAST_STEPS_BETWEEN_CHECKS: usize = 256;

struct Flight<E> {
    sent: Nanoseconds,
    arrives: Nanoseconds,
    batch: Parcel<E>,
}

/// A shard, and its dealings with the machine.
struct Tenant<'a, M: Model> {
    shard: Shard<'a, M>,
    /// Batches by arrival, and then in the order of sending.
    inbox: VecDeque<Flight<M::Event>>,
    /// When the last batch to each other shard arrives. A later one never overtakes it.
    last_arrival: Vec<Nanoseconds>,
    tariff: Tariff,
    processor: usize,
    next_step: Nanoseconds,
    at_rest: bool,
}

struct VirtualMachine<'a, M: Model> {
    handlers: Handlers<'a, M>,
    setup: &'a Setup,
    stopwatch: Stopwatch,
    observer: Option<&'a mut (dyn Observer + 'static)>,
    machine: Machine,
    spent: TimeSpent,
    jitter: Random,
    audit: Option<Audit>,
    /// When each processor ends its step.
    free_at: Vec<Nanoseconds>,
    tenants: Vec<Tenant<'a, M>>,
    /// Steps by time, and then by how long they have waited for their processor.
    /// An entry is stale unless it agrees with its tenant's `next_step`.
    agenda: BinaryHeap<Reverse<(Nanoseconds, Nanoseconds, ShardId)>>,
    leaving: Vec<Parcel<M::Event>>,
    /// Shards that are not at rest, and batches of work in transit.
    unfinished: usize,
    /// The earliest fault that all have been told of.
    fault: Key,
}

pub(super) fn run<'a, M: Model>(
    job: Job<'a, '_, M>,
    plans: &'a Plans,
    setup: &'a Setup,
    observer: Option<&'a mut (dyn Observer + 'static)>,
) -> Result<Finished<M::State>, Error> {
    let Job { handlers, outlet, stopwatch } = job;
    let mut host = VirtualMachine {
        handlers,
        setup,
        stopwatch,
        observer,
        spent: TimeSpent::default(),
        machine: setup.machine,
        jitter: Random::new(setup.schedule_seed, u64::MAX),
        audit: None,
        free_at: Vec::new(),
        tenants: Vec::new(),
        agenda: BinaryHeap::new(),
        leaving: Vec::new(),
        unfinished: 0,
        fault: Key::MAX,
    };
    let finished = legs::run(&mut host, plans, Merge::new(outlet, &plans.wide))?;
    let (makespan_seconds, committed) =
        (host.now().seconds(), Counters::sum(&finished.counters).committed);
    let speedup = committed as f64 * setup.machine.event / makespan_seconds;
    let prediction = Some(Prediction { makespan_seconds, speedup });
    let time =
        Some(host.spent.filling(makespan_seconds * plans.wide.placement.worker_count() as f64));
    Ok(Finished { prediction, time, wall: stopwatch.start.elapsed(), ..finished })
}

impl<'a, M: Model> Host<'a, M> for VirtualMachine<'a, M> {
    const RESOLUTION: f64 = 0.0;

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error> {
        let (machine, count) = (self.machine, plan.placement.shard_count() as usize);
        let pace = Pace {
            batch: machine.batch as usize,
            round_interval: STEPS_A_ROUND * u64::from(machine.batch),
            most_uncommitted: machine.uncommitted as usize,
        };
        // One processor sends or receives every LP and event of a cut.
        let moving = |cut: &Cut<M>| {
            (cut.lps.len() + cut.events.len()) as f64 * machine.send.max(machine.receive)
        };
        let start = cut.as_ref().map_or(self.now(), |cut| self.now().after(moving(cut)));
        self.spent.event_messages += start.seconds_since(self.now());
        let at = cut.as_ref().map_or(Key::MIN, |cut| cut.at);
        self.audit = self.setup.audited.then(|| Audit::new(count, at));
        let tenant = |(id, share)| {
            let mut shard = Shard::new(id, plan, self.handlers, pace, share)?;
            if self.observer.is_some() {
                shard.start_trace();
            }
            shard.log_adjustments(self.setup.logs_adjustments);
            Ok(Tenant {
                tariff: Tariff::new(&machine, plan.placement.worker_count(), shard.copied_bytes()),
                shard,
                inbox: VecDeque::new(),
                last_arrival: vec![start; count],
                processor: plan.placement.worker_of(id),
                next_step: Nanoseconds::NEVER,
                at_rest: false,
            })
        };
        self.tenants = all_built(plan.placement.shards().zip(legs::shares(plan, cut)).map(tenant))?;
        self.free_at = vec![start; plan.placement.worker_count()];
        self.agenda.clear();
        Ok(())
    }

    fn run_until(&mut self, fence: Key, merge: &mut Merge<'_, '_>) -> Result<f64, Error> {
        self.stopwatch.check()?;
        let (count, mut start) = (self.tenants.len(), self.now());
        if start > Nanoseconds::default() && self.free_at.len() > 1 {
            // Word of a fence goes to one processor and back.
            start = start.after(2.0 * (self.machine.latency + self.machine.jitter));
        }
        self.free_at.fill(start);
        self.unfinished = count;
        for index in 0..count {
            self.tenants[index].shard.run_until(fence);
            self.tenants[index].at_rest = false;
            self.wake(ShardId(index as u32), start);
        }
        let (steps_between_checks, mut steps) = (LEAST_STEPS_BETWEEN_CHECKS.max(4 * count), 0);
        while self.unfinished > 0 {
            let (now, id) = self.next_step()?;
            self.step(now, id)?;
            steps += 1;
            if steps % steps_between_checks == 0 {
                self.stopwatch.check()?;
                self.setup.check_deadline(now)?;
                merge.advance(self.tenants.iter_mut().map(|p| p.shard.take_output()))?;
            }
        }
        Ok(self.now().seconds_since(start))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a, M>> {
        self.tenants.iter_mut().map(|tenant| &mut tenant.shard).collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a, M>> {
        // The first shard has noted any change of plan.
        _ = self.show(ShardId(0), self.now(), self.now(), Vec::new());
        self.tenants.drain(..).map(|tenant| tenant.shard).collect()
    }

    fn now(&self) -> Nanoseconds {
        self.free_at.iter().copied().max().unwrap_or_default()
    }
}

impl<M: Model> VirtualMachine<'_, M> {
    fn show(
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

    fn next_step(&mut self) -> Result<(Nanoseconds, ShardId), Error> {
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
        Err(Error::Aborted("every shard waits, and no message is in transit".into()))
    }

    /// Has a shard take a step at `wanted`, or as soon after as its processor is free.
    fn wake(&mut self, id: ShardId, wanted: Nanoseconds) {
        let tenant = &mut self.tenants[id.index()];
        let when = wanted.max(self.free_at[tenant.processor]);
        if when < tenant.next_step {
            tenant.next_step = when;
            self.agenda.push(Reverse((when, wanted, id)));
        }
    }

    fn step(&mut self, now: Nanoseconds, id: ShardId) -> Result<(), Error> {
        let tenant = &mut self.tenants[id.index()];
        let before = *tenant.shard.counters();
        let (machine, tariff, mut arrivals) = (&self.machine, tenant.tariff, Vec::new());
        let mut spent = TimeSpent::default();
        while tenant.inbox.front().is_some_and(|flight| flight.arrives <= now)
            && let Some(Flight { sent, batch, .. }) = tenant.inbox.pop_front()
        {
            spent += handling(&batch, machine.receive, machine.envelope);
            self.unfinished -= usize::from(batch.carries_work());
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
        let last = &mut self.tenants[batch.from.index()].last_arrival[batch.to.index()];
        *last = now.after(transit).max(*last);
        let (arrival, to) = (*last, batch.to);
        self.unfinished += usize::from(batch.carries_work());
        let inbox = &mut self.tenants[to.index()].inbox;
        let place = inbox.partition_point(|flight| flight.arrives <= arrival);
        inbox.insert(place, Flight { sent: now, arrives: arrival, batch });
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
