//! Runs epochs on the simulated machine.

use std::collections::VecDeque;

use bytesize::ByteSize;

use super::agenda::Agenda;
use super::audit::Audit;
use super::costs::EventCosts;
use super::observer::Observer;
use super::spread::Spread;
use super::state::{Core, Flight, HostedShard, Queue, VirtualMachine};
use crate::allocation::size_of_many;
use crate::coordinator::{
    self, Advances, Built, Epoch, EpochEnd, Host, Launch, Merge, Plans, RunContext, StallTimer,
    overdue,
};
use crate::counters::Counters;
use crate::engine::lineup::Lineup;
use crate::engine::report::{EngineReport, Prediction};
use crate::error::Error;
use crate::executor::{Cut, InitError, Nanoseconds, Pace, Plan, Shard, ShardSetup};
use crate::model::event::Key;
use crate::model::{Random, Time};
use crate::placement::ShardId;
use crate::setup::Machine;

/// A busy shard is ready for another GVT round after this many full steps.
const STEPS_A_ROUND: u64 = 4;
/// A check looks at every shard. So it is made after four steps or batches for each, and at least this many.
const LEAST_WORK_BETWEEN_CHECKS: usize = 256;

/// A step can take long, if its events are costly, so the time limit is looked at this often.
const STEPS_BETWEEN_GLANCES: u32 = 16;

/// The most that a step or a batch is likely to add to the shards' overhead. It is weighed again before
/// that could have passed the alarm unseen.
const GROWTH: ByteSize = ByteSize::kib(4);

/// However much memory is free, the overhead is weighed after this many checks.
const MOST_CHECKS_BETWEEN_WEIGHINGS: u64 = 64;

/// An inbox keeps room for this many batches, however few it has.
const LEAST_INBOX: usize = 16;

pub(crate) fn run<'a>(
    launch: Launch<'a, '_>,
    plans: &'a Plans,
    observer: Option<&'a mut (dyn Observer + 'static)>,
) -> Result<EngineReport, Error> {
    let (context, processors) = (launch.context, plans.wide.placement.worker_count());
    let mut host = VirtualMachine::new(context, observer);
    let state = coordinator::run(&mut host, plans, launch)?;
    let (makespan_seconds, committed) =
        (host.now().seconds(), Counters::sum(&state.counters).committed);
    let speedup = committed as f64 * host.machine.event / makespan_seconds;
    let prediction = Some(Prediction { makespan_seconds, speedup });
    let time = Some(host.spent.filling(makespan_seconds * processors as f64));
    Ok(EngineReport { prediction, time, ..EngineReport::new(state, context.stopwatch.elapsed()) })
}

impl<'a> Host<'a> for VirtualMachine<'a> {
    fn resolution(&self) -> f64 {
        self.machine.resolution
    }

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut>) -> Result<(), Error> {
        let machine = self.machine;
        let pace = Pace {
            round_interval: machine
                .round_interval
                .map_or(STEPS_A_ROUND * u64::from(machine.batch), u64::from),
            most_uncommitted: machine.uncommitted as usize,
            most_guesses: machine.guesses.map_or(usize::MAX, |guesses| guesses as usize),
        };
        let processors = plan.placement.worker_count();
        let cores = machine.cores.map_or(processors, |cores| processors.min(cores as usize));
        // One processor sends or receives every LP and event of a cut.
        let moving = |cut: &Cut| cut.population.size() as f64 * machine.send.max(machine.receive);
        let moved = cut.as_ref().filter(|_| !self.cores.is_empty());
        let start = moved.map_or(self.now(), |cut| self.now().after(moving(cut)));
        self.spent.event_messages += start.seconds_since(self.now());
        let at = cut.as_ref().map_or(Key::MIN, |cut| cut.at);
        self.audit = self.context.setup.audited.then(|| Audit::new(plan, at));
        let (context, built, mut errors) = (self.context, Built::default(), Vec::new());
        let setup = ShardSetup {
            keeps_trace: self.observer.is_some(),
            ..context.shard_setup(plan, pace, size_of_many::<HostedShard<'_>>(1))
        };
        let host = |(id, share): (ShardId, _)| {
            let shard = context.build_shard(id, setup, share, &built);
            let shard = shard.map_err(|error| errors.push(error)).ok()?;
            let seed = Random::new(context.setup.schedule_seed, id.0.into()).bits();
            Some(HostedShard {
                running: None,
                costs: EventCosts::new(&machine, processors, shard.copied_bytes()),
                spread: Spread::new(&machine, processors, seed),
                shard,
                inbox: VecDeque::new(),
                footprint: ByteSize(0),
                processor: plan.placement.worker_of(id),
                core: plan.placement.worker_of(id) % cores,
                next_step: Nanoseconds::NEVER,
                at_rest: false,
            })
        };
        self.hosted = plan
            .placement
            .shards()
            .zip(Cut::shares(cut, &plan.placement))
            .filter_map(host)
            .collect();
        self.cores = (0..cores).map(|holder| Core { free_at: start, holder }).collect();
        (self.stall_timer, self.advances) =
            (StallTimer::new(context.setup.stall_limit), Advances::default());
        self.agenda = Agenda::default();
        self.plan = Some(plan);
        InitError::first(errors).map_or(Ok(()), |failed| Err(failed.error))
    }

    fn charge_for_move(&mut self, ByteSize(bytes): ByteSize) {
        let (now, seconds) = (self.now(), bytes as f64 * self.machine.moving_per_byte);
        self.spent.event_messages += seconds;
        self.cores.iter_mut().for_each(|core| core.free_at = now.after(seconds));
    }

    fn run(&mut self, epoch: Epoch, merge: &mut Merge<'_, '_>) -> Result<(EpochEnd, f64), Error> {
        self.context.stopwatch.check()?;
        let start = self.begin(&epoch);
        let work_between_checks = LEAST_WORK_BETWEEN_CHECKS.max(4 * self.hosted.len());
        let (mut steps, mut checks_since_weighing) = (0u32, 0);
        let mut merging = merge.weight();
        let is_plain = self.is_plain();
        while self.unfinished > 0 {
            let (now, id) = self.next_step()?;
            if is_plain {
                self.step::<true>(now, id)?
            } else {
                self.step::<false>(now, id)?
            }
            (steps, self.unchecked) = (steps.wrapping_add(1), self.unchecked + 1);
            if steps.is_multiple_of(STEPS_BETWEEN_GLANCES) {
                self.context.stopwatch.check()?;
            }
            if self.unchecked >= work_between_checks {
                (self.unchecked, checks_since_weighing) = (0, checks_since_weighing + 1);
                let unseen = GROWTH * work_between_checks as u64 * checks_since_weighing;
                if self.held + unseen > epoch.allowance.alarm
                    || checks_since_weighing == MOST_CHECKS_BETWEEN_WEIGHINGS
                {
                    checks_since_weighing = 0;
                    self.weigh_overhead();
                }
                self.check(now)?;
                merge.advance(self.hosted.iter_mut().map(|p| p.shard.take_output()))?;
                merging = merge.weight();
            }
            let crowded = self.held + merging > epoch.allowance.alarm;
            if crowded || epoch.heeds_interrupt && self.context.setup.is_interrupted() {
                self.land_all()?;
                return Ok((
                    if crowded { EpochEnd::Crowded } else { EpochEnd::Interrupted },
                    self.now().seconds_since(start),
                ));
            }
        }
        Ok((EpochEnd::Complete, self.now().seconds_since(start)))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a>> {
        self.hosted.iter_mut().map(|hosted| &mut hosted.shard).collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a>> {
        // The observer must still see any change of plan, which is in the first shard's notes.
        _ = self.show(ShardId(0), self.now(), self.now(), Vec::new());
        self.hosted.drain(..).map(|hosted| hosted.shard).collect()
    }

    fn now(&self) -> Nanoseconds {
        self.cores.iter().map(|core| core.free_at).max().unwrap_or_default()
    }
}

impl VirtualMachine<'_> {
    /// Wakes every shard for a new epoch, and returns the virtual time at which it starts.
    fn begin(&mut self, epoch: &Epoch) -> Nanoseconds {
        let (mut start, Machine { latency, jitter, wake, .. }) = (self.now(), self.machine);
        if self.processors() > 1 && start > Nanoseconds::default() {
            // Agreeing on a fence costs a round trip to one processor, which has to be woken.
            start = start.after(2.0 * (latency + jitter) + wake);
        } else if self.processors() > 1 && self.machine.start > 0.0 {
            start = start.after(self.machine.start);
        }
        self.cores.iter_mut().for_each(|core| core.free_at = start);
        self.line_up();
        (self.unfinished, self.held) = (self.hosted.len(), ByteSize(0));
        for index in 0..self.hosted.len() {
            let hosted = &mut self.hosted[index];
            hosted.shard.begin_epoch(epoch.fence, epoch.allowance.ration);
            (hosted.at_rest, hosted.footprint) = (false, hosted.shard.footprint());
            // An epoch can end while a protocol's own messages are still in transit.
            let mail = hosted.inbox.iter().map(|flight| flight.weight);
            self.held += hosted.footprint + mail.sum::<ByteSize>();
            self.wake(ShardId(index as u32), start);
        }
        start
    }

    /// Whether all events cost the same and run to their end, and every batch wakes its shard.
    fn is_plain(&self) -> bool {
        let sleeps = self.plan.is_some_and(Plan::has_critical_links);
        self.machine.event_spread == 0.0 && !self.machine.preempts && !sleeps
    }

    fn processors(&self) -> usize {
        self.plan.map_or(0, |plan| plan.placement.worker_count())
    }

    fn line_up(&mut self) {
        self.queues = (0..self.processors()).map(|_| None).collect();
        let (Some(plan), mut first) = (self.plan, ShardId(0)) else { return };
        for shards in self.hosted.chunk_by(|one, other| one.processor == other.processor) {
            let lineup = Lineup::new(plan, first, shards.len());
            self.queues[shards[0].processor] =
                lineup.map(|lineup| Queue { lineup, is_heads_turn: false });
            first.0 += shards.len() as u32;
        }
    }

    /// Checks the time limits, and looks for a stall. This engine does so without ending the epoch,
    /// since ending one by the real clock would make the schedule unrepeatable.
    fn check(&mut self, now: Nanoseconds) -> Result<(), Error> {
        let RunContext { setup, stopwatch, .. } = self.context;
        stopwatch.check()?;
        setup.check_deadline(now)?;
        let standing = self.hosted.iter().map(|hosted| hosted.shard.counters().standing()).sum();
        if self.stall_timer.has_lapsed(standing) {
            let earliest = self.hosted.iter().map(|hosted| hosted.shard.local_minimum().time).min();
            if self.advances.has_stalled(standing, earliest.unwrap_or(Time::ZERO)) {
                return Err(self.stalled(&overdue(setup.stall_limit)));
            }
        }
        Ok(())
    }

    fn weigh_overhead(&mut self) {
        for HostedShard { shard, inbox, footprint, .. } in &mut self.hosted {
            // A batch's weight covers its place in an inbox only while it is there.
            inbox.shrink_to(LEAST_INBOX.max(2 * inbox.len()));
            shard.weigh_overhead();
            self.held -= std::mem::replace(footprint, shard.footprint());
            self.held += *footprint;
        }
    }

    /// Delivers all that is in transit, when an epoch ends early.
    fn land_all(&mut self) -> Result<(), Error> {
        for hosted in &mut self.hosted {
            for Flight { arrives, batch, .. } in std::mem::take(&mut hosted.inbox) {
                let core = &mut self.cores[hosted.core];
                core.free_at = core.free_at.max(arrives);
                self.audit.iter_mut().for_each(|audit| audit.landed(&batch));
                hosted.shard.receive(batch)?;
            }
        }
        Ok(())
    }
}
