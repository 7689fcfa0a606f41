//! A worker on a real core, be it a thread or a rank. It steps its shards in turn, and waits for mail
//! when none can go on.

mod crew;
mod post;
pub(super) mod timesheet;

use std::time::Duration;
use std::{hint, mem, thread};

use super::legs::{Ending, Leg};
use super::stall::Vigil;
use crate::executor::{Activity, Lines, Nanoseconds, Parcel, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::{Error, TimeSpent};
pub(super) use crew::Crew;
pub(crate) use crew::PACE;
pub(super) use post::{Mail, Post, spin};
use timesheet::{Chore, Timesheet};

/// A worker hands over its output and looks at the clock after so many turns or events, or so long asleep.
const TURNS_BETWEEN_ERRANDS: u32 = 64;
const EVENTS_BETWEEN_ERRANDS: u64 = 4096;
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
/// A flood of mail must not keep a worker from stepping, and so from committing.
const MOST_MAIL_A_TURN: usize = 1024;

struct Worker<'a, 'c, M: Model, P> {
    crew: &'c mut Crew<'a, M>,
    post: &'c mut P,
    leg: Leg,
    activity: Vec<Activity>,
    at_rest: bool,
    /// It has ended the leg, and takes no more steps.
    stopping: bool,
    announced_fault: Key,
    /// Since the last errands.
    turns: u32,
    events: u64,
    vigil: Vigil,
    timesheet: Timesheet,
}

impl<'a, 'c, M: Model, P: Post<M::Event>> Worker<'a, 'c, M, P> {
    fn new(crew: &'c mut Crew<'a, M>, leg: Leg, post: &'c mut P) -> Self {
        Self {
            activity: vec![Activity::Busy; crew.shards.len()],
            at_rest: false,
            stopping: false,
            announced_fault: Key::MAX,
            turns: 0,
            events: 0,
            vigil: Vigil::new(crew.terms.setup.stall_limit),
            timesheet: Timesheet::start(crew.terms.setup.timed_against.is_some()),
            crew,
            post,
            leg,
        }
    }

    /// Drives the shards until the leg is over.
    fn run(mut self) -> Result<TimeSpent, Error> {
        loop {
            self.step_all()?;
            if !self.at_rest && self.crew.shards.iter().all(Shard::is_at_rest) {
                self.at_rest = true;
                self.post.set_at_rest(true);
            }
            self.turns += 1;
            if self.turns >= TURNS_BETWEEN_ERRANDS || self.events >= EVENTS_BETWEEN_ERRANDS {
                self.run_errands()?;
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
                        self.crew.shards.iter_mut().for_each(|shard| shard.end_before(fault));
                        self.activity.fill(Activity::Busy);
                    }
                    Some(Mail::Stop) => return Ok(self.timesheet.spent),
                }
                mail = if left > 0 { self.post.receive()? } else { None };
            }
        }
    }

    fn step_all(&mut self) -> Result<(), Error> {
        let Crew { shards, plan, terms, .. } = &mut *self.crew;
        let now = || Nanoseconds::from(terms.stopwatch.start.elapsed());
        for (shard, activity) in shards.iter_mut().zip(&mut self.activity) {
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
                self.post.send(plan.placement.worker_of(batch.to), batch, weight)?;
                self.timesheet.charge(chore);
            }
            if let Some(failure) =
                shard.failure().filter(|failure| failure.key < self.announced_fault)
            {
                self.announced_fault = failure.key;
                self.post.announce_fault(failure.key)?;
            }
        }
        Ok(())
    }

    fn stop(&mut self, ending: Ending) -> Result<(), Error> {
        self.stopping = true;
        self.post.stop(ending)
    }

    fn heed_alarms(&mut self) -> Result<(), Error> {
        if self.post.weigh(self.crew.shards.iter().map(Shard::footprint).sum())
            > self.leg.allowance.alarm
        {
            self.stop(Ending::Crowded)
        } else if self.leg.heeds_interrupt && self.crew.terms.setup.is_interrupted() {
            self.stop(Ending::Interrupted)
        } else {
            Ok(())
        }
    }

    fn run_errands(&mut self) -> Result<(), Error> {
        (self.turns, self.events) = (0, 0);
        let (mut lines, mut bound) = (Lines::new(), Key::MAX);
        for (own, own_bound) in self.crew.shards.iter_mut().map(Shard::take_output) {
            lines.extend(own);
            bound = bound.min(own_bound);
        }
        self.post.hand_over(lines, bound)?;
        self.crew.terms.stopwatch.check()?;
        let standing = self.crew.shards.iter().map(|shard| shard.counters().standing()).sum();
        if self.vigil.has_lapsed(standing) { self.stop(Ending::Idle) } else { Ok(()) }
    }

    fn first_mail(&mut self) -> Result<Option<Mail<M::Event>>, Error> {
        let crowded = self.post.is_crowded();
        if self.activity.contains(&Activity::Busy) {
            if crowded && self.crew.shards.iter().any(Shard::is_speculating) {
                thread::yield_now();
            }
            return self.post.receive();
        }
        // A pause is far shorter than a sleep can be.
        if self.activity.iter().any(|&activity| activity != Activity::Waiting) {
            if crowded {
                thread::yield_now()
            } else {
                hint::spin_loop()
            }
            return self.post.receive();
        }
        let mut mail = spin(crowded, || self.post.receive().transpose()).transpose()?;
        while mail.is_none() {
            self.run_errands()?;
            self.heed_alarms()?;
            mail = if self.stopping { Some(Mail::Stop) } else { self.post.sleep(LONGEST_SLEEP)? };
        }
        Ok(mail)
    }

    fn receive(&mut self, batch: Parcel<M::Event>) -> Result<(), Error> {
        if batch.carries_work() && mem::take(&mut self.at_rest) {
            self.post.set_at_rest(false);
        }
        let index = batch.to.index() - self.crew.first.index();
        self.activity[index] = Activity::Busy;
        let (shard, chore) = (&mut self.crew.shards[index], carrying(&batch));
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

fn carrying<E>(batch: &Parcel<E>) -> Chore {
    if batch.event_count() > 0 { Chore::EventMessages } else { Chore::Protocol }
}
