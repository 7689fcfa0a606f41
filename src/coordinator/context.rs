//! What an engine is given for one run.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytesize::ByteSize;

use super::duties::Duties;
use super::memory::{Built, room_beside};
use super::migration::Replanner;
use super::outlet::Outlet;
use crate::allocation::counted;
use crate::error::Error;
use crate::executor::{
    Cut, Discount, InitError, KernelFactory, Needs, Pace, Plan, Shard, ShardSetup,
};
use crate::model::event::Key;
use crate::model::{Time, Timescale};
use crate::peers::Peers;
use crate::placement::ShardId;
use crate::process::{Environment, Heartbeat};
use crate::setup::Setup;

/// A run that is ready to start.
pub(crate) struct Launch<'a, 'o> {
    pub context: RunContext<'a>,
    pub outlet: &'a mut Outlet<'o>,
    pub duties: Duties<'a>,
    /// This process's part of the cut that the run starts from, if it is resumed.
    pub resumed: Option<Cut>,
    pub replan: Replanner<'a>,
}

/// What holds for the whole of a run, and for every worker.
#[derive(Clone, Copy)]
pub(crate) struct RunContext<'a> {
    pub model: &'a dyn KernelFactory,
    pub environment: Environment<'a>,
    pub timescale: Timescale,
    /// One heartbeat for each thread.
    pub heartbeats: &'a [Arc<Heartbeat>],
    pub setup: &'a Setup,
    pub peers: Peers,
    pub memory_limit: ByteSize,
    pub stopwatch: Stopwatch,
}

impl<'a> RunContext<'a> {
    pub fn shard_setup(&self, plan: &'a Plan, pace: Pace, hosting: ByteSize) -> ShardSetup<'a> {
        let Self { model, environment, setup, .. } = *self;
        ShardSetup {
            plan,
            model,
            environment,
            pace,
            keeps_trace: false,
            logs_adjustments: setup.logs_adjustments,
            discount: Discount::under(self.memory_limit),
            hosting,
        }
    }

    /// The part of the memory limit that the model's links leave for all else.
    pub fn room(&self) -> ByteSize {
        room_beside(self.environment.links, self.memory_limit)
    }

    /// Fails if `needed` does not fit in memory. It is what even a sequential run would hold at
    /// `time`, so slowing down cannot help.
    pub fn fit(&self, needed: ByteSize, time: Time) -> Result<(), Error> {
        if needed <= self.room() {
            return Ok(());
        }
        Err(Error::OutOfMemory { limit: self.memory_limit.0, time: self.timescale.clock(time) })
    }

    /// The same for the shards of a plan, which need their tables too. `time` is `None` until they have
    /// begun to run, and a failure is then a refusal.
    pub fn fit_shards(&self, needs: Needs, plan: &Plan, time: Option<Time>) -> Result<(), Error> {
        self.fit(needs.model, time.unwrap_or_default())?;
        if counted(needs.model + needs.tables + plan.weight()) <= self.room() {
            return Ok(());
        }
        let (protocol, shards, limit) =
            (self.setup.protocol_name(), plan.placement.shard_count(), self.memory_limit);
        let why = format!(
            "the tables that `{protocol}` keeps for {shards} shards and their links do not fit beside \
             the model in the memory limit of {limit}; use fewer workers, or raise the limit"
        );
        Err(match time.map(|time| self.timescale.clock(time)) {
            Some(time) => Error::Aborted(format!("at time {time}, {why}")),
            None => Error::Invalid(why),
        })
    }

    /// Builds a shard, and fails as soon as all that is in `built` does not fit in memory, or time is up.
    pub fn build_shard(
        &self,
        id: ShardId,
        setup: ShardSetup<'a>,
        share: Option<Cut>,
        built: &Built,
    ) -> Result<Shard<'a>, InitError> {
        let time = share.as_ref().map(|cut| cut.at.time);
        let admit = |more: Needs| {
            self.stopwatch.check()?;
            self.fit_shards(built.add(more), setup.plan, time)
        };
        // Any fault of an LP is reported before these errors, as a sequential run would report it.
        let last = |error| InitError { key: Key::MAX, error };
        admit(Needs::default()).map_err(last)?;
        let shard =
            Shard::new(id, setup, share, &|model| admit(Needs { model, ..Needs::default() }))?;
        let needs = time.map_or_else(|| shard.further_needs(), |time| shard.needs(time));
        admit(needs).map_err(last)?;
        Ok(shard)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Stopwatch {
    start: Instant,
    limit: Option<Duration>,
}

impl Stopwatch {
    pub fn start(limit: Option<Duration>) -> Self {
        Self { start: Instant::now(), limit }
    }

    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Fails once the time limit has passed.
    pub fn check(&self) -> Result<(), Error> {
        match self.limit {
            Some(limit) if self.elapsed() > limit => Err(Error::TimedOut(limit)),
            _ => Ok(()),
        }
    }
}
