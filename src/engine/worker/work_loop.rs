//! What a worker does for the length of one epoch.

use std::time::Duration;
use std::{hint, mem, thread};

use super::timesheet::{Chore, Timesheet};
use super::transport::{Mail, Transport, spin};
use crate::coordinator::{Epoch, EpochEnd, RunContext, StallTimer};
use crate::engine::time_spent::TimeSpent;
use crate::error::Error;
use crate::executor::{Activity, Batch, Lines, Nanoseconds, Parcel, Shard};
use crate::model::event::Key;
use crate::placement::{Placement, ShardId};

/// A worker hands over its output and looks at the clock after this many turns of its loop.
const TURNS_BETWEEN_CHECKS: u32 = 64;
/// A worker makes that check sooner if this many events have run since the last.
const EVENTS_BETWEEN_CHECKS: u64 = 4096;
/// A sleeping worker wakes at this interval to make that check.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
/// A worker takes at most this much mail between steps, so that a flood cannot keep it from
/// stepping and committing.
const MOST_MAIL_A_TURN: usize = 1024;

pub(super) struct WorkLoop<'a, 'w, T> {
    shards: &'w mut [Shard<'a>],
    first: ShardId,
    placement: &'w Placement,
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
    stall_timer: StallTimer,
    timesheet: Timesheet,
}

impl<'a, 'w, T: Transport> WorkLoop<'a, 'w, T> {
    pub fn new(
        shards: &'w mut [Shard<'a>],
        first: ShardId,
        placement: &'w Placement,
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
            stall_timer: StallTimer::new(context.setup.stall_limit),
            timesheet: Timesheet::start(context.setup.timed_against.is_some()),
            shards,
            first,
            placement,
            context,
            transport,
            epoch,
        }
    }

    /// Drives the shards until the epoch is over.
    pub fn run(mut self) -> Result<TimeSpent, Error> {
        loop {
            self.step_all()?;
            if !self.at_rest && self.shards.iter().all(Shard::is_at_rest) {
                self.at_rest = true;
                self.transport.set_at_rest(true);
            }
            self.turns += 1;
            if self.turns >= TURNS_BETWEEN_CHECKS || self.events >= EVENTS_BETWEEN_CHECKS {
                self.check_in()?;
            }
            self.heed_alarms()?;
            if self.stopping {
                return Ok(self.timesheet.spent);
            }
            let mut mail = self.first_mail()?;
            if !self.activity.contains(&Activity::Busy) {
                self.timesheet.charge(Chore::Waiting);
            }
            for left in (0..MOST_MAIL_A_TURN).rev() {
                match mail {
                    None => break,
                    Some(Mail::Batch(batch, _)) => self.receive(batch)?,
                    Some(Mail::EndBefore(fault)) => {
                        self.shards.iter_mut().for_each(|shard| shard.end_before(fault));
                        self.activity.fill(Activity::Busy);
                    }
                    Some(Mail::Stop) => return Ok(self.timesheet.spent),
                }
                mail = if left > 0 { self.transport.receive()? } else { None };
            }
        }
    }

    fn step_all(&mut self) -> Result<(), Error> {
        let now = || Nanoseconds::from(self.context.stopwatch.elapsed());
        for (shard, activity) in self.shards.iter_mut().zip(&mut self.activity) {
            let executed = shard.counters().executed;
            match *activity {
                Activity::Waiting => continue,
                Activity::Pausing(until) if now() < until => continue,
                _ => *activity = shard.step(&|_| now()),
            }
            let (ran, each) = (shard.counters().executed - executed, shard.weight_of(1));
            self.events += ran;
            self.timesheet.charge(if ran > 0 { Chore::Events } else { Chore::Protocol });
            for batch in shard.outgoing() {
                let (chore, weight) = (carrying(&batch), each * batch.event_count() as u64);
                self.transport.send(self.placement.worker_of(batch.to), batch, weight)?;
                self.timesheet.charge(chore);
            }
            if let Some(failure) =
                shard.failure().filter(|failure| failure.key < self.announced_fault)
            {
                self.announced_fault = failure.key;
                self.transport.announce_fault(failure.key)?;
            }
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
        (self.turns, self.events) = (0, 0);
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

    fn first_mail(&mut self) -> Result<Option<Mail>, Error> {
        let crowded = self.transport.is_crowded();
        if self.activity.contains(&Activity::Busy) {
            if crowded && self.shards.iter().any(Shard::is_speculating) {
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
        let index = batch.to.index() - self.first.index();
        self.activity[index] = Activity::Busy;
        let (shard, chore) = (&mut self.shards[index], carrying(&batch));
        let rollbacks = shard.counters().rollbacks;
        shard.receive(batch)?;
        self.timesheet.charge(if shard.counters().rollbacks > rollbacks {
            Chore::Rollback
        } else {
            chore
        });
        Ok(())
    }
}

fn carrying(batch: &Batch) -> Chore {
    if batch.event_count() > 0 { Chore::EventMessages } else { Chore::Protocol }
}
