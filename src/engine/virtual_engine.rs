//! A simulated parallel machine. It runs the real executor, one step of one processor at a time,
//! in the order of a virtual clock.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::audit::Audit;
use super::merge::{Merge, all_built};
use super::outcome::Finished;
use super::{Job, Machine, Prediction, Setup};
use crate::executor::trace::Note;
use crate::executor::{Activity, Pace, Parcel, Plan, Shard};
use crate::model::event::Key;
use crate::model::{Model, Random};
use crate::placement::ShardId;
use crate::{Counters, Error};

const STEPS_A_ROUND: u64 = 4;
const MOST_UNCOMMITTED: usize = 1 << 15;
const LEAST_STEPS_BETWEEN_CHECKS: usize = 256;

/// A reading of the virtual clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Nanoseconds(u64);

impl Nanoseconds {
    const NEVER: Self = Self(u64::MAX);

    /// Time always passes, or messages could circle for ever within one instant.
    fn after(self, seconds: f64) -> Self {
        Self(self.0.saturating_add(((seconds * 1e9 + 0.5) as u64).max(1)))
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

/// The first steps of a run in which a shard did anything.
pub(crate) struct Account {
    pub steps: Vec<(Nanoseconds, ShardId, Vec<Note>)>,
    pub most_steps: usize,
    pub steps_left_out: u64,
}

/// A shard, and its dealings with the machine.
struct Tenant<'a, M: Model> {
    shard: Shard<'a, M>,
    /// Batches by arrival, and then in the order of sending.
    inbox: VecDeque<(Nanoseconds, Parcel<M::Event>)>,
    /// When the last batch to each other shard arrives. A later one never overtakes it.
    last_arrival: Vec<u64>,
    processor: usize,
    next_step: Nanoseconds,
    at_rest: bool,
}

struct Cluster<'a, M: Model> {
    machine: Machine,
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

pub(super) fn run<M: Model>(
    job: Job<'_, M>,
    plan: &Plan,
    setup: &Setup,
    mut account: Option<&mut Account>,
) -> Result<Finished<M::State>, Error> {
    let Job { handlers, end, output, stopwatch } = job;
    let machine = setup.machine;
    let pace = Pace {
        batch: machine.batch as usize,
        round_interval: STEPS_A_ROUND * u64::from(machine.batch),
        most_uncommitted: MOST_UNCOMMITTED,
    };
    let shards = plan.placement.shards().map(|id| Shard::new(id, plan, handlers, pace, end));
    let mut shards = all_built(shards)?;
    if account.is_some() {
        shards.iter_mut().for_each(Shard::start_trace);
    }
    let mut cluster = Cluster::new(shards, plan, setup);
    let mut merge = Merge::new(output);

    let steps_between_checks = LEAST_STEPS_BETWEEN_CHECKS.max(4 * cluster.tenants.len());
    let mut steps = 0;
    while cluster.unfinished > 0 {
        let (now, id) = cluster.next_step()?;
        cluster.step(now, id)?;
        if let Some(account) = &mut account {
            account.add(now, id, cluster.tenants[id.index()].shard.take_notes());
        }
        steps += 1;
        if steps % steps_between_checks == 0 {
            stopwatch.check()?;
            merge.advance(cluster.tenants.iter_mut().map(|p| p.shard.take_output()))?;
        }
    }

    let makespan = cluster.free_at.iter().copied().max().unwrap_or_default();
    let shards = cluster.tenants.into_iter().map(|tenant| tenant.shard).collect();
    let mut finished = merge.finish(shards, stopwatch.start.elapsed())?;
    finished.prediction = Some(Prediction {
        makespan_seconds: makespan.seconds(),
        speedup: finished.counters.committed as f64 * machine.event / makespan.seconds(),
    });
    Ok(finished)
}

impl Account {
    fn add(&mut self, now: Nanoseconds, shard: ShardId, notes: Vec<Note>) {
        if notes.iter().all(|note| matches!(note, Note::Blocked(_)))
            && self
                .steps
                .iter()
                .rfind(|step| step.1 == shard)
                .is_some_and(|(.., last)| notes.iter().all(|note| last.contains(note)))
        {
            return;
        }
        if self.steps.len() < self.most_steps {
            self.steps.push((now, shard, notes));
        } else {
            self.steps_left_out += 1;
        }
    }
}

impl<'a, M: Model> Cluster<'a, M> {
    fn new(shards: Vec<Shard<'a, M>>, plan: &Plan, setup: &Setup) -> Self {
        let (count, start) = (shards.len(), Nanoseconds::default());
        let tenant = |(shard, id)| Tenant {
            shard,
            inbox: VecDeque::new(),
            last_arrival: vec![0; count],
            processor: plan.placement.worker_of(id),
            next_step: start,
            at_rest: false,
        };
        Self {
            machine: setup.machine,
            audit: setup.audited.then(|| Audit::new(count)),
            free_at: vec![start; plan.placement.worker_count()],
            jitter: Random::new(setup.schedule_seed, u64::MAX),
            tenants: shards.into_iter().zip(plan.placement.shards()).map(tenant).collect(),
            agenda: (0..count as u32).map(|id| Reverse((start, start, ShardId(id)))).collect(),
            leaving: Vec::new(),
            unfinished: count,
            fault: Key::MAX,
        }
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
        let mut received = 0;
        while tenant.inbox.front().is_some_and(|(arrival, _)| *arrival <= now)
            && let Some((_, batch)) = tenant.inbox.pop_front()
        {
            received += batch.messages();
            self.unfinished -= usize::from(batch.carries_work());
            self.audit.iter_mut().for_each(|audit| audit.received(&batch));
            tenant.shard.receive(batch)?;
        }
        let activity = tenant.shard.step();
        self.leaving.extend(tenant.shard.outgoing());
        if let Some(audit) = &mut self.audit {
            self.leaving.iter().try_for_each(|batch| audit.sent(batch))?;
            let (earliest, global_minimum) = tenant.shard.minima();
            audit.stepped(id, earliest, global_minimum)?;
        }
        let sent: usize = self.leaving.iter().map(|batch| batch.messages()).sum();
        let messages = received as f64 * self.machine.receive + sent as f64 * self.machine.send;
        let done = now.after(messages + work(&self.machine, &before, tenant.shard.counters()));

        self.unfinished += usize::from(tenant.at_rest);
        tenant.at_rest = tenant.shard.is_at_rest();
        self.unfinished -= usize::from(tenant.at_rest);
        (self.free_at[tenant.processor], tenant.next_step) = (done, Nanoseconds::NEVER);
        let next_arrival = tenant.inbox.front().map(|(arrival, _)| *arrival);
        let fault = tenant.shard.failure().map_or(Key::MAX, |failure| failure.key);
        if let Some(when) = if activity == Activity::Busy { Some(done) } else { next_arrival } {
            self.wake(id, when);
        }
        while let Some(batch) = self.leaving.pop() {
            self.transmit(batch, done);
        }
        if fault < self.fault {
            self.announce(fault, done);
        }
        Ok(())
    }

    fn transmit(&mut self, batch: Parcel<M::Event>, now: Nanoseconds) {
        let jitter = self.machine.jitter * self.jitter.standard_exponential();
        let [from, to] = [batch.from, batch.to].map(|shard| self.tenants[shard.index()].processor);
        let transit = if from == to { 0.0 } else { self.machine.latency + jitter };
        let last = &mut self.tenants[batch.from.index()].last_arrival[batch.to.index()];
        *last = now.after(transit).0.max(*last);
        let (arrival, to) = (Nanoseconds(*last), batch.to);
        self.unfinished += usize::from(batch.carries_work());
        let inbox = &mut self.tenants[to.index()].inbox;
        inbox.insert(inbox.partition_point(|(earlier, _)| *earlier <= arrival), (arrival, batch));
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

/// The seconds that a step spent on events.
fn work(machine: &Machine, before: &Counters, after: &Counters) -> f64 {
    (after.executed + after.coasted - before.executed - before.coasted) as f64 * machine.event
        + (after.states_saved - before.states_saved) as f64 * machine.state_saving
        + (after.rolled_back - before.rolled_back) as f64 * machine.rollback
}
