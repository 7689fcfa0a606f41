//! A short stretch of a simulation, which can be timed again and again under any setup.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, thread};

use crossbeam_channel::RecvTimeoutError;

use super::definition::Simulation;
use super::outcome::Outcome;
use super::prepared::{Prepared, Start};
use crate::engine::sequential::{self, Stretch};
use crate::error::Error;
use crate::executor::Cut;
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::setup::{Engine, Setup};

/// A parallel run is given this long to start its threads.
const GRACE: Duration = Duration::from_millis(10);
/// A run that has not halted this long after it should have is given up.
const LONGEST_HALT: Duration = Duration::from_secs(20);

pub(crate) struct Excerpt {
    /// The simulation, which ends where the stretch does.
    pub simulation: Simulation,
    stretch: Stretch,
    /// The user's limits and placement.
    base: Setup,
    halt: Arc<AtomicBool>,
    /// Whether the last sequential run was on the caller's thread.
    was_here: Cell<bool>,
}

/// One run of an excerpt.
pub(crate) struct Timing {
    pub outcome: Outcome,
    /// Committed events a second. That counts the set-up only if the excerpt is a whole run.
    pub rate: f64,
}

impl Timing {
    /// The seconds for each committed event, without the set-up.
    pub fn event_seconds(&self) -> f64 {
        self.outcome.running_seconds() / self.outcome.counters.committed as f64
    }
}

impl Simulation {
    /// Runs sequentially for up to a second or so, to find an excerpt. That fails after `time_limit`, if many
    /// events share an instant. Its runs will keep to the placement and the other limits of `base`, and most of
    /// them will have so many `workers`.
    pub(crate) fn excerpt(
        &self,
        base: &Setup,
        workers: u32,
        time_limit: Option<Duration>,
    ) -> Result<Excerpt, Error> {
        let setup = Setup { time_limit, ..base.reference() };
        let (heartbeats, mut sink) = (self.heartbeats(&setup), io::sink());
        let context = self.context(&setup, setup.engine.peers()?, &heartbeats);
        // The state of an irreversible LP stands for something outside the model, which a copy does not bring back.
        let may_cut = !self.traits.has_irreversible_lps;
        let stretch = Error::catching(|| {
            sequential::scout(&*self.model, context, self.outlet(&mut sink), may_cut)
        })
        .map_err(|error| self.naming(error))?;
        let simulation = self.cut_short(stretch.until);
        let (placer, stall_limit) = (self.placer_after_trial(base, workers)?, base.stall_limit);
        let base = Setup { placer, stall_limit, time_limit: None, ..setup };
        Ok(Excerpt { simulation, stretch, base, halt: Arc::default(), was_here: Cell::default() })
    }

    /// The placement of `base`. If that needs a trial run, it is made once here, and not for every protocol.
    fn placer_after_trial(&self, base: &Setup, workers: u32) -> Result<Placer, Error> {
        let has_trial = base.trial_events.or(base.placer.trial_events()).is_some();
        if !has_trial || base.placer.mistake(self.lps(), workers).is_some() {
            return Ok(base.placer.clone());
        }
        // Time Warp runs any model on any placement, so the LPs stay where the placer has put them.
        let setup =
            Setup::threads(&Protocol::named("time-warp")?, workers).placement(base.placer.clone());
        Ok(Placer::Listed(
            self.prepare(&Setup { trial_events: base.trial_events, ..setup })?.homes().into(),
        ))
    }
}

impl Excerpt {
    pub fn is_whole(&self) -> bool {
        self.stretch.from.is_none() && self.stretch.until.is_none()
    }

    /// The setup of a run on threads, which [`time`](Self::time) can halt.
    pub fn on_threads(&self, protocol: &Protocol, workers: u32) -> Setup {
        // A placement that lists each LP's worker may be meant for another number of them.
        let fits = match &self.base.placer {
            Placer::Listed(homes) => {
                homes.len() == self.simulation.lps() as usize
                    && homes.iter().max() == Some(&(workers - 1))
            }
            _ => true,
        };
        let placer = if fits { self.base.placer.clone() } else { Placer::Default };
        let setup = Setup { engine: Engine::Threads, workers, placer, ..self.base.clone() };
        let longest = LONGEST_HALT + 10 * (self.stretch.set_up + self.stretch.length);
        setup.under(protocol).interruptible(self.halt.clone()).time_limit(longest)
    }

    /// Every other run is made on a new thread, which mostly gets another core. Cores can differ in speed, and a
    /// user's sequential run might get any of them.
    pub fn time_sequential(&self) -> Result<Timing, Error> {
        let is_elsewhere = self.was_here.replace(!self.was_here.get());
        let elsewhere = is_elsewhere.then(|| self.time_elsewhere(|| ()).0).flatten();
        elsewhere.map_or_else(|| self.time_here(), Ok)
    }

    /// Makes two sequential runs at once, and returns the slower. It makes only one if two would not fit in memory.
    pub fn time_side_by_side(&self) -> Result<Timing, Error> {
        if !self.stretch.has_room {
            return self.time_here();
        }
        let (other, own) = self.time_elsewhere(|| self.time_here());
        let own = own?;
        Ok(other.filter(|other| other.rate < own.rate).unwrap_or(own))
    }

    fn time_here(&self) -> Result<Timing, Error> {
        run(&self.simulation.prepare(&self.base)?, self.stretch.from.clone(), self.is_whole())
    }

    /// Makes a sequential run on a new thread, while this one does `meanwhile`. A failure is left for a run on
    /// this thread to report.
    fn time_elsewhere<T>(&self, meanwhile: impl FnOnce() -> T) -> (Option<Timing>, T) {
        let (simulation, base, is_whole) = (&self.simulation, &self.base, self.is_whole());
        let from = self.stretch.from.clone();
        thread::scope(|scope| {
            let work = move || run(&simulation.prepare(base)?, from, is_whole);
            let (other, own) = (thread::Builder::new().spawn_scoped(scope, work), meanwhile());
            (other.ok().and_then(|other| other.join().ok()?.ok()), own)
        })
    }

    /// Makes a run that was prepared for [`on_threads`](Self::on_threads), and halts it once it has taken `patience`
    /// times as long as a sequential one. Its rate so far then stands for it.
    pub fn time(&self, prepared: &Prepared<'_>, patience: f64) -> Result<Timing, Error> {
        let Stretch { length, set_up, .. } = self.stretch;
        let (from, limit) =
            (self.stretch.from.clone(), GRACE + 2 * set_up + length.mul_f64(patience));
        let ((running, finished), halt) = (crossbeam_channel::bounded::<()>(0), &*self.halt);
        halt.store(false, Relaxed);
        thread::scope(|scope| {
            let timer = move || {
                halt.store(finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout), Relaxed)
            };
            // Without the timer, the run is still held to its time limit.
            _ = thread::Builder::new().spawn_scoped(scope, timer);
            let _running = running;
            run(prepared, from, self.is_whole())
        })
    }
}

fn run(prepared: &Prepared<'_>, from: Option<Cut>, is_whole: bool) -> Result<Timing, Error> {
    let (simulation, mut sink) = (prepared.simulation, io::sink());
    simulation.watch.check()?;
    let outcome =
        prepared.run_into(&mut simulation.outlet(&mut sink), None, Start::Excerpt(from))?;
    let seconds = if is_whole { outcome.wall_seconds } else { outcome.running_seconds() };
    Ok(Timing { rate: outcome.counters.committed as f64 / seconds, outcome })
}
