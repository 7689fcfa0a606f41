//! What a worker does for the length of one epoch.

use std::time::Duration;
use std::{hint, mem, thread};

use super::stride::Stride;
use super::timesheet::{Cargo, Timesheet};
use super::transport::{Mail, Transport, spin};
use crate::coordinator::{Epoch, EpochEnd, RunContext, StallTimer};
use crate::counters::Counters;
use crate::engine::ledger::{Chore, Ledger};
use crate::engine::lineup::Lineup;
use crate::error::Error;
use crate::executor::{Activity, Allotment, Lines, Nanoseconds, Parcel, Plan, Shard};
use crate::model::event::Key;
use crate::placement::{Placement, ShardId};

/// A worker hands over its output and looks at the clock after this many turns of its loop.
const TURNS_BETWEEN_CHECKS: u32 = 64;
/// A worker makes that check sooner if this many events have run since the last.
const EVENTS_BETWEEN_CHECKS: u64 = 4096;
/// It also does so after this many batches, since each may add to a table.
const BATCHES_BETWEEN_CHECKS: u32 = 256;

/// A sleeping worker wakes at this interval to make that check.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
/// A worker takes at most this much mail between steps, so that a flood cannot keep it from
/// stepping and committing.
const MOST_MAIL_A_TURN: usize = 1024;

pub(super) struct WorkLoop<'a, 'w, T> {
    shards: &'w mut [Shard<'a>],
    first: ShardId,
    placement: &'w Placement,
    stride: &'w mut Stride,
    /// It is `None` unless the worker has several shards, and some run ahead.
    lineup: Option<Lineup<'w>>,
    /// A buffer for the batches of one step.
    leaving: Vec<Parcel>,
    context: &'w RunContext<'a>,
    transport: &'w mut T,
    epoch: Epoch,
    /// Whether each shard is busy, paused or waiting for mail.
    activity: Vec<Activity>,
    at_rest: bool,
    /// Whether the worker has ended the epoch, and takes no more steps.
    stopping: bool,
    announced_fault: Key,
    /// The turns since the last check.
    turns: u32,
    /// The events since the last check.
    events: u64,
    /// The batches received since the last check.
    batches: u32,
    stall_timer: StallTimer,
    timesheet: Timesheet,
}

impl<'a, 'w, T: Transport> WorkLoop<'a, 'w, T> {
    pub fn new(
        shards: &'w mut [Shard<'a>],
        first: ShardId,
        plan: &'w Plan,
        stride: &'w mut Stride,
        context: &'w RunContext<'a>,
        epoch: Epoch,
        transport: &'w mut T,
    ) -> Self {
        Self {
            activity: vec![Activity::Busy; shards.len()],
            at_rest: false,
            stopping: false,
            announced_fault: Key::MAX,
            turns: 0,
            events: 0,
            batches: 0,
            stall_timer: StallTimer::new(context.setup.stall_limit),
            timesheet: Timesheet::start(context.setup.timed_against.is_some()),
            lineup: Lineup::new(plan, first, shards.len()),
            leaving: Vec::new(),
            shards,
            first,
            placement: &plan.placement,
            stride,
            context,
            transport,
            epoch,
        }
    }

    /// Drives the shards until the epoch is over.
    pub fn run(mut self) -> Result<Ledger, Error> {
        let before = self.counters();
        self.take_turns()?;
        let (after, ledger) = (self.counters(), &mut self.timesheet.ledger);
        ledger.executed = after.executed - before.executed;
        ledger.rolled_back = after.rolled_back - before.rolled_back;
        ledger.states_saved = after.states_saved - before.states_saved;
        Ok(self.timesheet.close())
    }

    fn counters(&self) -> Counters {
        let mut sum = Counters::default();
        self.shards.iter().for_each(|shard| sum.merge(shard.counters()));
        sum
    }

    fn take_turns(&mut self) -> Result<(), Error> {
        // A worker may get its core only after others have filled the memory. If hundreds then took even one
        // step each, their messages could be many times the limit.
        self.heed_alarms()?;
        while !self.stopping {
            self.timesheet.begin_turn();
            let events_before = self.events;
            self.step_all()?;
            let has_run_events = self.events > events_before;
            let rests = |shard: &Shard<'_>| shard.is_at_rest() && !shard.has_unseen_work();
            if !self.at_rest && self.shards.iter().all(rests) {
                self.at_rest = true;
                self.transport.set_at_rest(true);
            }
            self.turns += 1;
            if self.turns >= TURNS_BETWEEN_CHECKS
                || self.batches >= BATCHES_BETWEEN_CHECKS
                || self.events >= EVENTS_BETWEEN_CHECKS
            {
                self.check_in()?;
            }
            self.heed_alarms()?;
            if self.stopping {
                return Ok(());
            }
            let mut mail = self.first_mail(has_run_events)?;
            if !self.can_go_on() {
                self.timesheet.note_wait();
            }
            for left in (0..MOST_MAIL_A_TURN).rev() {
                match mail {
                    None => break,
                    Some(Mail::Batch(batch, _)) => self.receive(batch)?,
                    Some(Mail::EndBefore(fault)) => {
                        self.shards.iter_mut().for_each(|shard| shard.end_before(fault));
                        self.activity.fill(Activity::Busy);
                    }
                    Some(Mail::Stop) => return Ok(()),
                }
                mail = if left > 0 { self.transport.receive()? } else { None };
            }
        }
        Ok(())
    }

    fn can_go_on(&self) -> bool {
        self.activity.iter().any(|activity| activity.can_go_on())
    }

    fn now(&self) -> Nanoseconds {
        self.context.stopwatch.elapsed().into()
    }

    /// Gives a step to each shard that wants one, and then as many again to the head of the lineup.
    fn step_all(&mut self) -> Result<(), Error> {
        for index in 0..self.shards.len() {
            match self.activity[index] {
                Activity::Busy => self.step(index)?,
                Activity::Pausing(until) if self.now() >= until => self.step(index)?,
                Activity::Pausing(_) | Activity::Yielding | Activity::Waiting => {}
            }
        }
        let has_time =
            |lineup: &mut Lineup<'_>| lineup.grants_turn(self.activity.contains(&Activity::Busy));
        if self.lineup.as_mut().is_some_and(has_time) {
            for _ in 0..self.shards.len() {
                let Some(head) = self.lineup.as_ref().and_then(Lineup::head) else { break };
                self.step(head.index() - self.first.index())?;
            }
        }
        Ok(())
    }

    fn step(&mut self, index: usize) -> Result<(), Error> {
        let (id, events) = (ShardId(self.first.0 + index as u32), self.stride.events);
        let allotment = self
            .lineup
            .as_ref()
            .map_or(Allotment::of(events), |lineup| lineup.allotment(id, events));
        let (shard, stopwatch) = (&mut self.shards[index], &self.context.stopwatch);
        let Counters { executed, states_saved, .. } = *shard.counters();
        let began = self.stride.is_timing_due().then(|| stopwatch.elapsed());
        let activity = shard.step(allotment, &|_| stopwatch.elapsed().into());
        let ran = shard.counters().executed - executed;
        if let Some(began) = began {
            self.stride.fit(ran as usize, stopwatch.elapsed().saturating_sub(began));
        }
        self.activity[index] = activity;
        self.lineup.iter_mut().for_each(|lineup| lineup.note_step(id, shard, activity));
        self.events += ran;
        let copies = shard.counters().states_saved - states_saved;
        self.timesheet.charge_step(ran, || shard.weight_of_copy() * copies);
        let fault = shard.failure().map_or(Key::MAX, |failure| failure.key);
        shard.swap_outgoing(&mut self.leaving);
        while let Some(batch) = self.leaving.pop() {
            // The lineup must know of a batch between two of its shards before it chooses again.
            if batch.to.index().wrapping_sub(self.first.index()) < self.shards.len() {
                self.receive(batch)?;
                continue;
            }
            let (cargo, weight) = (Cargo::of(&batch), self.shards[index].weight_of(&batch));
            self.transport.send(self.placement.worker_of(batch.to), batch, weight)?;
            self.timesheet.charge_batch(cargo);
        }
        if fault < self.announced_fault {
            self.announced_fault = fault;
            self.transport.announce_fault(fault)?;
        }
        Ok(())
    }

    fn stop(&mut self, ending: EpochEnd) -> Result<(), Error> {
        self.stopping = true;
        self.transport.stop(ending)
    }

    fn heed_alarms(&mut self) -> Result<(), Error> {
        if self.transport.weigh(self.shards.iter().map(Shard::footprint).sum())
            > self.epoch.allowance.alarm
        {
            self.stop(EpochEnd::Crowded)
        } else if self.epoch.heeds_interrupt && self.context.setup.is_interrupted() {
            self.stop(EpochEnd::Interrupted)
        } else {
            Ok(())
        }
    }

    fn check_in(&mut self) -> Result<(), Error> {
        (self.turns, self.events, self.batches) = (0, 0, 0);
        self.shards.iter_mut().for_each(Shard::weigh_overhead);
        let (mut lines, mut bound) = (Lines::new(), Key::MAX);
        for (own, own_bound) in self.shards.iter_mut().map(Shard::take_output) {
            lines.extend(own);
            bound = bound.min(own_bound);
        }
        self.transport.hand_over(lines, bound)?;
        self.context.stopwatch.check()?;
        let standing = self.shards.iter().map(|shard| shard.counters().standing()).sum();
        if self.stall_timer.has_lapsed(standing) { self.stop(EpochEnd::Idle) } else { Ok(()) }
    }

    fn first_mail(&mut self, has_run_events: bool) -> Result<Option<Mail>, Error> {
        let crowded = self.transport.is_crowded();
        if self.can_go_on() {
            // A thread that gave up its core after a step with no event would fall behind the others.
            if crowded && has_run_events && self.shards.iter().any(Shard::is_speculating) {
                thread::yield_now();
            }
            return self.transport.receive();
        }
        // A shard that has paused will go on far sooner than a sleep could end, so the worker only
        // polls.
        if self.activity.iter().any(|&activity| activity != Activity::Waiting) {
            if crowded {
                thread::yield_now()
            } else {
                hint::spin_loop()
            }
            return self.transport.receive();
        }
        let mut mail = spin(crowded, || self.transport.receive().transpose()).transpose()?;
        while mail.is_none() {
            self.check_in()?;
            self.heed_alarms()?;
            mail = if self.stopping {
                Some(Mail::Stop)
            } else {
                self.transport.sleep(LONGEST_SLEEP)?
            };
        }
        Ok(mail)
    }

    fn receive(&mut self, batch: Parcel) -> Result<(), Error> {
        if batch.carries_work() && mem::take(&mut self.at_rest) {
            self.transport.set_at_rest(false);
        }
        if let Some(lineup) = self.lineup.as_mut().filter(|_| batch.carries_work()) {
            lineup.note_work(batch.to, batch.earliest());
        }
        self.batches += 1;
        let index = batch.to.index() - self.first.index();
        if self.shards[index].is_woken_by(&batch) {
            self.activity[index] = Activity::Busy;
        }
        let (shard, mut cargo) = (&mut self.shards[index], Cargo::of(&batch));
        let rollbacks = shard.counters().rollbacks;
        shard.receive(batch)?;
        if shard.counters().rollbacks > rollbacks {
            cargo.chore = Chore::Rollback;
        }
        self.timesheet.charge_batch(cargo);
        Ok(())
    }
}
