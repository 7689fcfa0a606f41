//! One worker's shards, from leg to leg.

use std::mem;
use std::sync::atomic::AtomicU64;

use super::{Post, Worker};
use crate::engine::Terms;
use crate::engine::legs::{Ending, Leg};
use crate::executor::{Cut, Pace, Parcel, Plan, Setback, Shard};
use crate::model::Model;
use crate::placement::ShardId;
use crate::process::lp::Handlers;
use crate::{Error, TimeSpent};

/// The limit on speculation keeps the log in the cache, and keeps a worker from running far ahead
/// of one that has lost its core.
pub(crate) const PACE: Pace = Pace { batch: 192, round_interval: 512, most_uncommitted: 4096 };

pub(in crate::engine) struct Crew<'a, M: Model> {
    pub(super) plan: &'a Plan,
    pub(super) terms: Terms<'a, M>,
    /// The shards' ids count up from this.
    pub first: ShardId,
    /// Shards are built on their own thread, in their first leg.
    pub unbuilt: Vec<Option<Cut<M>>>,
    pub shards: Vec<Shard<'a, M>>,
    pub setbacks: Vec<Setback>,
}

impl<'a, M: Model> Crew<'a, M> {
    pub fn new(plan: &'a Plan, terms: Terms<'a, M>, thread: usize, first: ShardId) -> Self {
        let terms = Terms {
            handlers: Handlers { heartbeat: &terms.heartbeats[thread], ..terms.handlers },
            ..terms
        };
        Self { plan, terms, first, unbuilt: Vec::new(), shards: Vec::new(), setbacks: Vec::new() }
    }

    /// `built` counts the bytes of the LPs that the whole process has built.
    pub fn build(&mut self, built: &AtomicU64) {
        // A lone shard has nobody to listen to.
        let pace = if self.plan.placement.shard_count() == 1 {
            Pace { batch: 4096, ..PACE }
        } else {
            PACE
        };
        let Terms { handlers, setup, .. } = self.terms;
        for (id, share) in (self.first.0..).map(ShardId).zip(mem::take(&mut self.unbuilt)) {
            match Shard::new(id, self.plan, handlers, pace, share, &|more| {
                self.terms.admit(built, more)
            }) {
                Ok(mut shard) => {
                    shard.log_adjustments(setup.logs_adjustments);
                    self.shards.push(shard);
                }
                Err(setback) => self.setbacks.push(setback),
            }
        }
        handlers.heartbeat.rest();
    }

    /// Runs one leg.
    pub fn serve(&mut self, leg: Leg, post: &mut impl Post<M::Event>) -> Result<TimeSpent, Error> {
        if !self.setbacks.is_empty() {
            return post.stop(Ending::Interrupted).map(|()| TimeSpent::default());
        }
        for shard in &mut self.shards {
            shard.run_until(leg.fence);
            shard.set_ration(leg.allowance.ration);
        }
        Worker::new(self, leg, post).run()
    }

    /// Takes a batch that was still in transit when a leg ended.
    pub fn accept(&mut self, batch: Parcel<M::Event>) -> Result<(), Error> {
        self.shards[batch.to.index() - self.first.index()].receive(batch)
    }
}
