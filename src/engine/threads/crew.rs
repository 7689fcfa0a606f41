//! One worker's shards, from leg to leg.

use std::mem;

use super::shared::{Mail, Shared, lock};
use super::timesheet::Timesheet;
use super::worker::Worker;
use crate::Setup;
use crate::executor::{Activity, Cut, Failure, Pace, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::model::lp::Handlers;
use crate::placement::ShardId;

/// The limit on speculation keeps the log in the cache, and keeps a worker from running far ahead
/// of one that has lost its core.
pub(crate) const PACE: Pace = Pace { batch: 192, round_interval: 512, most_uncommitted: 4096 };

pub(super) struct Crew<'a, M: Model> {
    plan: &'a Plan,
    /// The shards' ids count up from this.
    pub first: ShardId,
    /// Shards are built on their own thread, in their first leg.
    pub unbuilt: Vec<Option<Cut<M>>>,
    pub shards: Vec<Shard<'a, M>>,
    pub failures: Vec<Failure>,
}

impl<'a, M: Model> Crew<'a, M> {
    pub fn new(plan: &'a Plan, first: ShardId) -> Self {
        Self { plan, first, unbuilt: Vec::new(), shards: Vec::new(), failures: Vec::new() }
    }

    /// Runs one leg.
    pub fn serve(
        &mut self,
        fence: Key,
        handlers: Handlers<'a, M>,
        setup: &Setup,
        shared: &Shared<M::Event>,
    ) {
        shared.guard(|| {
            self.build(handlers, setup);
            if !self.failures.is_empty() {
                shared.broadcast(|| Mail::Stop);
                return Ok(());
            }
            let Self { plan, first, shards, .. } = self;
            shards.iter_mut().for_each(|shard| shard.run_until(fence));
            let (index, activity) =
                (plan.placement.worker_of(*first), vec![Activity::Busy; shards.len()]);
            let (first, inbox) = (*first, &shared.inboxes[index]);
            let mut worker = Worker {
                shards,
                first,
                activity,
                index,
                inbox,
                plan,
                shared,
                at_rest: false,
                uncounted: 0,
                timesheet: Timesheet::start(setup.timed_against.is_some()),
            };
            worker.run()?;
            *lock(&shared.spent) += worker.timesheet.spent;
            Ok(())
        });
    }

    fn build(&mut self, handlers: Handlers<'a, M>, setup: &Setup) {
        // A lone shard has nobody to listen to.
        let pace = if self.plan.placement.shard_count() == 1 {
            Pace { batch: 4096, ..PACE }
        } else {
            PACE
        };
        for (id, share) in (self.first.0..).map(ShardId).zip(mem::take(&mut self.unbuilt)) {
            match Shard::new(id, self.plan, handlers, pace, share) {
                Ok(shard) => self.shards.push(shard),
                Err(failure) => self.failures.push(failure),
            }
        }
        self.shards.iter_mut().for_each(|shard| shard.log_adjustments(setup.logs_adjustments));
    }
}
