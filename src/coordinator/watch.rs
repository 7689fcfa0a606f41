//! The way for lengthy work to tell of its progress, and to hear that it should stop.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use crate::error::Error;
use crate::model::{Names, Timescale};
use crate::process::Heartbeat;

/// What a watcher needs to know of a run, in order to tell that a handler is stuck and to say where.
#[derive(Debug)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command has a watchdog"))]
pub(crate) struct RunLabel {
    /// The protocol's name, or `None` for a sequential run.
    pub protocol: Option<String>,
    pub timescale: Timescale,
    pub names: Names,
    pub time_limit: Option<Duration>,
}

/// Shared by all runs of a simulation, and by whoever watches them from another thread.
#[derive(Debug, Default)]
pub(crate) struct Watch {
    /// The share of its simulated time that a run has committed, as the bits of an `f64`.
    share: AtomicU64,
    runs_expected: AtomicU64,
    runs_finished: AtomicU64,
    heartbeats: Mutex<Vec<(Weak<Heartbeat>, Arc<RunLabel>)>>,
    pub interrupted: Arc<AtomicBool>,
}

impl Watch {
    /// Makes a heartbeat for each thread of a run.
    pub fn new_heartbeats(&self, threads: usize, run: RunLabel) -> Vec<Arc<Heartbeat>> {
        let (new, run): (Vec<Arc<Heartbeat>>, _) =
            ((0..threads).map(|_| Arc::default()).collect(), Arc::new(run));
        let mut known = self.heartbeats.lock().unwrap_or_else(PoisonError::into_inner);
        known.retain(|(heartbeat, _)| heartbeat.strong_count() > 0);
        known.extend(new.iter().map(|heartbeat| (Arc::downgrade(heartbeat), run.clone())));
        new
    }

    /// The heartbeats of the runs under way, each with its run.
    #[cfg(feature = "cli")]
    pub fn heartbeats(&self) -> Vec<(Arc<Heartbeat>, Arc<RunLabel>)> {
        let known = self.heartbeats.lock().unwrap_or_else(PoisonError::into_inner);
        known
            .iter()
            .filter_map(|(heartbeat, run)| Some((heartbeat.upgrade()?, run.clone())))
            .collect()
    }

    /// Forgets the progress of earlier work.
    #[cfg(feature = "cli")]
    pub fn begin_work(&self) {
        [&self.share, &self.runs_expected, &self.runs_finished]
            .iter()
            .for_each(|count| count.store(0, Relaxed));
    }

    pub fn expect_runs(&self, runs: usize) {
        self.runs_expected.fetch_add(runs as u64, Relaxed);
    }

    pub fn finish_run(&self) {
        self.runs_finished.fetch_add(1, Relaxed);
    }

    pub fn reach(&self, share: f64) {
        self.share.store(share.to_bits(), Relaxed);
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.interrupted.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// The share of the work that is done, from 0 to 1. It counts finished runs if any are
    /// expected, and otherwise the one run's simulated time.
    #[cfg(feature = "cli")]
    pub fn progress(&self) -> f64 {
        match self.runs_expected.load(Relaxed) {
            0 => f64::from_bits(self.share.load(Relaxed)),
            expected => self.runs_finished.load(Relaxed) as f64 / expected as f64,
        }
    }
}
