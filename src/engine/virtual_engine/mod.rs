//! A simulated parallel machine. It runs the real executor, one step of one processor at a time,
//! in the order of a virtual clock.

mod audit;
#[cfg(test)]
mod exploration;
mod observer;
mod steps;
mod tariff;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::atomic::AtomicU64;

use bytesize::ByteSize;

use super::legs::{self, Ending, Host, Leg, Plans};
use super::merge::Merge;
use super::outcome::Finished;
use super::stall::{self, Progress, Vigil};
use super::{Job, Machine, Prediction, Terms, TimeSpent};
use crate::executor::{Cut, Nanoseconds, Pace, Parcel, Plan, Shard};
use crate::model::event::Key;
use crate::model::{Model, Random, Time};
use crate::placement::ShardId;
use crate::{Counters, Error};
use audit::Audit;
pub(crate) use observer::{Arrival, Observer, Turn};
use tariff::Tariff;

const STEPS_A_ROUND: u64 = 4;
const LEAST_STEPS_BETWEEN_CHECKS: usize = 256;

struct Flight<E> {
    sent: Nanoseconds,
    arrives: Nanoseconds,
    batch: Parcel<E>,
    weight: ByteSize,
}

/// A shard, and its dealings with the machine.
struct Tenant<'a, M: Model> {
    shard: Shard<'a, M>,
    /// Batches by arrival, and then in the order of sending.
    inbox: VecDeque<Flight<M::Event>>,
    /// As of its last step.
    footprint: ByteSize,
    tariff: Tariff,
    processor: usize,
    next_step: Nanoseconds,
    at_rest: bool,
}

struct VirtualMachine<'a, M: Model> {
    terms: Terms<'a, M>,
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
    /// By the shards, and in transit.
    held: ByteSize,
    vigil: Vigil,
    progress: Progress,
    /// The earliest fault that all have been told of.
    fault: Key,
}

pub(super) fn run<'a, M: Model>(
    job: Job<'a, '_, M>,
    plans: &'a Plans,
    observer: Option<&'a mut (dyn Observer + 'static)>,
) -> Result<Finished<M::State>, Error> {
    let terms @ Terms { setup, stopwatch, .. } = job.terms;
    let mut host = VirtualMachine {
        terms,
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
        held: ByteSize(0),
        vigil: Vigil::new(setup.stall_limit),
        progress: Progress::default(),
        fault: Key::MAX,
    };
    let finished = legs::run(&mut host, plans, job)?;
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
        let moved = cut.as_ref().filter(|_| !self.free_at.is_empty());
        let start = moved.map_or(self.now(), |cut| self.now().after(moving(cut)));
        self.spent.event_messages += start.seconds_since(self.now());
        let at = cut.as_ref().map_or(Key::MIN, |cut| cut.at);
        self.audit = self.terms.setup.audited.then(|| Audit::new(count, at));
        let (terms, built, mut setbacks) = (self.terms, AtomicU64::default(), Vec::new());
        let tenant = |(id, share)| {
            let shard = Shard::new(id, plan, terms.handlers, pace, share, &|more| {
                terms.admit(&built, more)
            });
            let mut shard = shard.map_err(|setback| setbacks.push(setback)).ok()?;
            if self.observer.is_some() {
                shard.start_trace();
            }
            shard.log_adjustments(self.terms.setup.logs_adjustments);
            Some(Tenant {
                tariff: Tariff::new(&machine, plan.placement.worker_count(), shard.copied_bytes()),
                shard,
                inbox: VecDeque::new(),
                footprint: ByteSize(0),
                processor: plan.placement.worker_of(id),
                next_step: Nanoseconds::NEVER,
                at_rest: false,
            })
        };
        self.tenants =
            plan.placement.shards().zip(legs::shares(plan, cut)).filter_map(tenant).collect();
        self.free_at = vec![start; plan.placement.worker_count()];
        (self.vigil, self.progress) = (Vigil::new(terms.setup.stall_limit), Progress::default());
        self.agenda.clear();
        legs::first_of(setbacks).map_or(Ok(()), |setback| Err(setback.error))
    }

    fn run(&mut self, leg: Leg, merge: &mut Merge<'_, '_>) -> Result<(Ending, f64), Error> {
        self.terms.stopwatch.check()?;
        let start = self.begin(&leg);
        let (steps_between_checks, mut steps) =
            (LEAST_STEPS_BETWEEN_CHECKS.max(4 * self.tenants.len()), 0);
        let mut merging = merge.weight();
        while self.unfinished > 0 {
            let (now, id) = self.next_step()?;
            self.step(now, id)?;
            steps += 1;
            if steps % steps_between_checks == 0 {
                self.check(now)?;
                merge.advance(self.tenants.iter_mut().map(|p| p.shard.take_output()))?;
                merging = merge.weight();
            }
            let crowded = self.held + merging > leg.allowance.alarm;
            if crowded || leg.heeds_interrupt && self.terms.setup.is_interrupted() {
                self.land_all()?;
                return Ok((
                    if crowded { Ending::Crowded } else { Ending::Interrupted },
                    self.now().seconds_since(start),
                ));
            }
        }
        Ok((Ending::Complete, self.now().seconds_since(start)))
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
    /// Wakes every shard, and returns when.
    fn begin(&mut self, leg: &Leg) -> Nanoseconds {
        let mut start = self.now();
        if start > Nanoseconds::default() && self.free_at.len() > 1 {
            // Word of a fence goes to one processor and back.
            start = start.after(2.0 * (self.machine.latency + self.machine.jitter));
        }
        self.free_at.fill(start);
        (self.unfinished, self.held) = (self.tenants.len(), ByteSize(0));
        for index in 0..self.tenants.len() {
            let tenant = &mut self.tenants[index];
            tenant.shard.run_until(leg.fence);
            tenant.shard.set_ration(leg.allowance.ration);
            (tenant.at_rest, tenant.footprint) = (false, tenant.shard.footprint());
            self.held += tenant.footprint;
            self.wake(ShardId(index as u32), start);
        }
        start
    }

    /// Ending a leg by the real clock would change the schedule, so a stall is judged here.
    fn check(&mut self, now: Nanoseconds) -> Result<(), Error> {
        let Terms { setup, stopwatch, .. } = self.terms;
        stopwatch.check()?;
        setup.check_deadline(now)?;
        let standing = self.tenants.iter().map(|tenant| tenant.shard.counters().standing()).sum();
        if self.vigil.has_lapsed(standing) {
            let earliest = self.tenants.iter().map(|tenant| tenant.shard.minima().0.time).min();
            if self.progress.has_stalled(standing, earliest.unwrap_or(Time::ZERO)) {
                return Err(self.stalled(&stall::overdue(setup.stall_limit)));
            }
        }
        Ok(())
    }

    fn stalled(&mut self, cause: &str) -> Error {
        stall::error(
            cause,
            self.tenants.iter_mut().filter_map(|tenant| tenant.shard.describe_wait()),
        )
    }

    /// Delivers all that is in transit, when a leg ends early.
    fn land_all(&mut self) -> Result<(), Error> {
        for tenant in &mut self.tenants {
            for Flight { arrives, batch, .. } in tenant.inbox.drain(..) {
                self.free_at[tenant.processor] = self.free_at[tenant.processor].max(arrives);
                self.audit.iter_mut().for_each(|audit| audit.landed(&batch));
                tenant.shard.receive(batch)?;
            }
        }
        Ok(())
    }
}
