//! One worker's shards, which it keeps from epoch to epoch.

use std::mem;

use bytesize::ByteSize;

use super::stride::{STEP_TIME, Stride};
use super::transport::Transport;
use super::work_loop::WorkLoop;
use crate::coordinator::{Built, Epoch, EpochEnd, RunContext};
use crate::engine::ledger::Ledger;
use crate::error::Error;
use crate::executor::{Cut, InitError, Pace, Parcel, Plan, Shard};
use crate::placement::ShardId;

/// The pace of a worker on a real core. Its limit on speculation keeps the log in the cache, and
/// keeps a worker from running far ahead of one that has lost its core.
pub(crate) const PACE: Pace =
    Pace { round_interval: 512, most_uncommitted: 4096, most_guesses: BATCH };
/// The most events that a step runs past the LBTS, however cheap they are. Each delays the mail that may
/// show them to be wrong.
const BATCH: usize = 192;
/// The most events in a step, if they are safe. Longer steps make fewer batches cross between cores.
const SAFE_BATCH: usize = 768;
/// A lone shard has no mail to look at, so its steps can be long.
const LONE_BATCH: usize = 4096;

/// What a worker's thread takes: the part of its stack in use, and the allocator's caches for it.
pub(in crate::engine) const THREAD: ByteSize = ByteSize::kib(56);

pub(in crate::engine) struct Worker<'a> {
    plan: &'a Plan,
    context: RunContext<'a>,
    stride: Stride,
    /// The shards' ids count up from this.
    pub first: ShardId,
    /// An item for each shard that is still to be built: its share of a cut, or `None` at the start
    /// of a run. Shards are built on their own thread, so that their memory is near its core.
    pub unbuilt: Vec<Option<Cut>>,
    pub shards: Vec<Shard<'a>>,
    pub init_errors: Vec<InitError>,
}

/// The most events in a step of a worker that has neighbours, if each takes `event_seconds`.
pub(crate) fn events_a_step(event_seconds: f64) -> usize {
    ((STEP_TIME.as_secs_f64() / event_seconds) as usize).clamp(1, SAFE_BATCH)
}

impl<'a> Worker<'a> {
    pub fn new(plan: &'a Plan, mut context: RunContext<'a>, thread: usize, first: ShardId) -> Self {
        context.environment.heartbeat = &context.heartbeats[thread];
        let is_lone = plan.placement.shard_count() == 1;
        Self {
            stride: Stride::up_to(if is_lone { LONE_BATCH } else { SAFE_BATCH }),
            plan,
            context,
            first,
            unbuilt: Vec::new(),
            shards: Vec::new(),
            init_errors: Vec::new(),
        }
    }

    /// Builds the shards in `unbuilt`, and adds their needs to those of the whole process.
    pub fn build(&mut self, built: &Built) {
        let hosting = ByteSize(THREAD.0 / self.unbuilt.len().max(1) as u64);
        let setup = self.context.shard_setup(self.plan, PACE, hosting);
        for (id, share) in (self.first.0..).map(ShardId).zip(mem::take(&mut self.unbuilt)) {
            match self.context.build_shard(id, setup, share, built) {
                Ok(shard) => self.shards.push(shard),
                Err(error) => self.init_errors.push(error),
            }
        }
        self.context.environment.heartbeat.rest();
    }

    pub fn run(&mut self, epoch: Epoch, transport: &mut impl Transport) -> Result<Ledger, Error> {
        if !self.init_errors.is_empty() {
            return transport.stop(EpochEnd::Interrupted).map(|()| Ledger::default());
        }
        self.shards
            .iter_mut()
            .for_each(|shard| shard.begin_epoch(epoch.fence, epoch.allowance.ration));
        WorkLoop::new(
            &mut self.shards,
            self.first,
            self.plan,
            &mut self.stride,
            &self.context,
            epoch,
            transport,
        )
        .run()
    }

    pub fn footprint(&self) -> ByteSize {
        self.shards.iter().map(Shard::footprint).sum()
    }

    /// Takes a batch that was still in transit when an epoch ended.
    pub fn accept(&mut self, batch: Parcel) -> Result<(), Error> {
        self.shards[batch.to.index() - self.first.index()].receive(batch)
    }
}
