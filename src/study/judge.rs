//! Runs setups on one simulation, and sets each beside its sequential run and its bound.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::critical_path::{Analysis, analyze_placed};
use super::trial::Trial;
use crate::error::Error;
use crate::setup::{Engine, Setup};
use crate::simulation::{Outcome, Simulation};

/// The analysis of a placement. The first trial that needs it makes it.
type Placed = Arc<OnceLock<Option<Analysis>>>;

pub(super) struct Judge {
    simulation: Simulation,
    pub reference: Outcome,
    event_seconds: OnceLock<f64>,
    /// A placement is known by a hash of each LP's worker, since a study may keep many judges of a large model.
    placements: Mutex<HashMap<u64, Placed>>,
}

impl Simulation {
    /// Runs while another thread makes the same run, so that the timing includes the way that cores
    /// slow each other down.
    pub(super) fn run_in_company(&self, setup: &Setup) -> Result<Outcome, Error> {
        std::thread::scope(|scope| {
            _ = std::thread::Builder::new().spawn_scoped(scope, || self.run(setup));
            self.run(setup)
        })
    }
}

impl Judge {
    pub fn new(simulation: Simulation, sequential: &Setup) -> Result<Self, Error> {
        Ok(Self {
            reference: simulation.run(sequential)?,
            simulation,
            event_seconds: OnceLock::new(),
            placements: Mutex::default(),
        })
    }

    /// Runs a setup against the reference. The trial includes the analysis of its placement, and
    /// where its time went.
    pub fn trial(&self, setup: &Setup) -> Trial {
        let crowded = || *self.event_seconds.get_or_init(|| self.time_in_company(setup));
        let timed_against = (setup.engine == Engine::Threads).then(crowded);
        let (setup, mut analysis) = (&Setup { timed_against, ..setup.clone() }, None);
        let result = self.simulation.prepare(setup).and_then(|prepared| {
            let outcome = prepared.run(&mut io::sink(), None)?;
            analysis = self.analysis(prepared.homes(), setup);
            self.simulation.watch.check().map(|()| outcome)
        });
        let mut trial = Trial::of(setup, result).beside(&self.reference);
        trial.analysis = analysis;
        trial
    }

    /// Like `trial`, but does not analyse the placement or have the threads time their work.
    #[cfg(feature = "cli")]
    pub fn plain_trial(&self, setup: &Setup) -> Trial {
        Trial::of(setup, self.simulation.run(setup)).beside(&self.reference)
    }

    /// The seconds that an event takes while a second sequential run is under way. Cores slow each
    /// other down, and that must not be charged to the protocol.
    fn time_in_company(&self, setup: &Setup) -> f64 {
        let seconds = self
            .simulation
            .run_in_company(&setup.reference())
            .map_or(self.reference.wall_seconds, |run| run.wall_seconds);
        seconds / (self.reference.counters.committed - self.reference.inherited).max(1) as f64
    }

    fn analysis(&self, homes: Vec<u32>, setup: &Setup) -> Option<Analysis> {
        // An analysis is of a run from time zero, whose events are not those of a branch.
        if setup.branches {
            return None;
        }
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(&homes);
        let mut placements = self.placements.lock().unwrap_or_else(PoisonError::into_inner);
        let placed = placements.entry(hash).or_default().clone();
        drop(placements);
        placed
            .get_or_init(|| analyze_placed(&self.simulation, &homes, setup.time_limit).ok())
            .clone()
    }
}
