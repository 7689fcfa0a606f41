//! What an engine is given for one run.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bytesize::ByteSize;

use super::duties::Duties;
use super::migration::Replanner;
use super::outlet::Outlet;
use crate::error::Error;
use crate::executor::{Cut, KernelFactory, Pace, Plan, ShardSetup};
use crate::model::{Time, Timescale};
use crate::peers::Peers;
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
    pub fn shard_setup(&self, plan: &'a Plan, pace: Pace) -> ShardSetup<'a> {
        let Self { model, environment, setup, .. } = *self;
        ShardSetup {
            plan,
            model,
            environment,
            pace,
            keeps_trace: false,
            logs_adjustments: setup.logs_adjustments,
        }
    }

    /// Fails if `needed` > the memory limit. `needed` is what even a sequential run would hold at
    /// `time`, so slowing down cannot help.
    pub fn fit(&self, needed: ByteSize, time: Time) -> Result<(), Error> {
        if needed <= self.memory_limit {
            return Ok(());
        }
        Err(Error::OutOfMemory { limit: self.memory_limit.0, time: self.timescale.clock(time) })
    }

    /// Adds the weight of LPs that have just been built to `built`, and fails if the sum does not fit.
    pub fn admit(&self, built: &AtomicU64, more: ByteSize) -> Result<(), Error> {
        self.fit(more + built.fetch_add(more.0, Relaxed), Time::ZERO)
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
