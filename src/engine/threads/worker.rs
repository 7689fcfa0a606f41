//! One thread: it steps its shards in turn, and waits for mail when none can go on.

use std::{hint, mem, thread};

use crossbeam_channel::Receiver;

use super::shared::{Mail, Shared, lock};
use super::timesheet::{Chore, Timesheet};
use crate::Error;
use crate::executor::{Activity, Parcel, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::placement::ShardId;

const TURNS_BETWEEN_HANDOVERS: u32 = 64;

pub(super) struct Worker<'a, 's, M: Model> {
    /// Their ids count up from `first`.
    pub shards: &'s mut [Shard<'a, M>],
    pub first: ShardId,
    pub activity: Vec<Activity>,
    pub index: usize,
    pub inbox: &'s Receiver<Mail<M::Event>>,
    pub plan: &'s Plan,
    pub shared: &'s Shared<M::Event>,
    pub at_rest: bool,
    /// Batches of work sent less those received, since the census last heard.
    pub uncounted: i64,
    pub timesheet: Timesheet,
}

impl<M: Model> Worker<'_, '_, M> {
    /// Drives the shards until the leg is over.
    pub fn run(&mut self) -> Result<(), Error> {
        let clock = |_: &_| self.shared.now();
        lock(&self.shared.census).began = self.shared.now();
        let (mut turns, mut announced) = (0u32, Key::MAX);
        loop {
            for (shard, activity) in self.shards.iter_mut().zip(&mut self.activity) {
                let executed = shard.counters().executed;
                match *activity {
                    Activity::Waiting => continue,
                    Activity::Pausing(until) if self.shared.now() < until => continue,
                    _ => *activity = shard.step(&clock),
                }
                let ran = shard.counters().executed > executed;
                self.timesheet.charge(if ran { Chore::Events } else { Chore::Protocol });
                for batch in shard.outgoing() {
                    let chore = carrying(&batch);
                    self.uncounted += i64::from(batch.carries_work());
                    self.shared.post(self.plan.placement.worker_of(batch.to), Mail::Batch(batch));
                    self.timesheet.charge(chore);
                }
                if let Some(failure) = shard.failure().filter(|failure| failure.key < announced) {
                    announced = failure.key;
                    self.shared.broadcast(|| Mail::EndBefore(announced));
                }
            }
            if !self.at_rest && self.shards.iter().all(Shard::is_at_rest) {
                self.come_to_rest();
            }
            if self.plan.placement.worker_count() == 1 {
                // It may be on the thread that would watch the time.
                self.shared.stopwatch.check()?;
            }
            turns = turns.wrapping_add(1);
            if turns % TURNS_BETWEEN_HANDOVERS == 0 {
                self.hand_over_output();
            }
            let mut mail = self.first_mail();
            if !self.activity.contains(&Activity::Busy) {
                self.timesheet.charge(Chore::Waiting);
            }
            while let Some(letter) = mail {
                match letter {
                    Mail::Batch(batch) => self.receive(batch)?,
                    Mail::EndBefore(fault) => {
                        self.shards.iter_mut().for_each(|shard| shard.end_before(fault));
                        self.activity.fill(Activity::Busy);
                    }
                    Mail::Stop => return Ok(()),
                }
                mail = self.inbox.try_recv().ok();
            }
        }
    }

    fn first_mail(&mut self) -> Option<Mail<M::Event>> {
        if self.activity.contains(&Activity::Busy) {
            if self.shared.crowded && self.shards.iter().any(Shard::is_speculating) {
                thread::yield_now();
            }
            return self.inbox.try_recv().ok();
        }
        // A pause is far shorter than a sleep can be.
        if self.activity.iter().any(|&activity| activity != Activity::Waiting) {
            if self.shared.crowded {
                thread::yield_now()
            } else {
                hint::spin_loop()
            }
            return self.inbox.try_recv().ok();
        }
        self.shared.spin_for(self.inbox).or_else(|| {
            self.hand_over_output();
            self.inbox.recv().ok()
        })
    }

    fn receive(&mut self, batch: Parcel<M::Event>) -> Result<(), Error> {
        if batch.carries_work() {
            self.uncounted -= 1;
            if mem::take(&mut self.at_rest) {
                lock(&self.shared.census).at_rest -= 1;
            }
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

    fn come_to_rest(&mut self) {
        self.at_rest = true;
        let mut census = lock(&self.shared.census);
        census.at_rest += 1;
        census.in_transit += mem::take(&mut self.uncounted);
        if census.at_rest == self.plan.placement.worker_count() && census.in_transit == 0 {
            census.ended = self.shared.now();
            self.shared.broadcast(|| Mail::Stop);
        }
    }

    fn hand_over_output(&mut self) {
        let mut output = lock(&self.shared.outputs[self.index]);
        output.1 = Key::MAX;
        for (lines, bound) in self.shards.iter_mut().map(Shard::take_output) {
            output.0.extend(lines);
            output.1 = output.1.min(bound);
        }
    }
}

fn carrying<E>(batch: &Parcel<E>) -> Chore {
    if batch.event_count() > 0 { Chore::EventMessages } else { Chore::Protocol }
}
