//! Runs a scenario's warm-up once for each seed, so that every point of a sweep can branch from it.

use std::collections::BTreeSet;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::error::Error;
use crate::model::{Conditions, Time};
use crate::setup::{Setup, cores};
use crate::simulation::Simulation;
use crate::study::pool;

/// The checkpoints at the ends of the warm-ups. They are removed when this is dropped.
pub(crate) struct WarmUps(TempDir);

/// `trunk` with another seed and another length of warm-up, which a sweep may vary too.
fn variant(trunk: &Simulation, (seed, warm_up): (u64, Time)) -> Simulation {
    let mut variant = trunk.clone();
    variant.conditions = Conditions { seed, warm_up, ..trunk.conditions };
    variant
}

impl WarmUps {
    /// Fails unless `point` could branch from the warm-up of `trunk`.
    pub(super) fn check(trunk: &Simulation, point: &Simulation) -> Result<(), Error> {
        let Conditions { seed, warm_up, .. } = point.conditions;
        if warm_up == Time::ZERO {
            return Err(Error::Invalid("`--branch` needs a `warm_up` in the scenario".into()));
        }
        point.check_branch_from(&variant(trunk, (seed, warm_up))).map_err(|why| {
            Error::Invalid(format!("cannot branch from the scenario's warm-up: {why}"))
        })
    }

    /// Warms `trunk` up for so many consecutive `seeds` of each of `points`.
    pub(super) fn run(
        trunk: &Simulation,
        points: impl Iterator<Item = Conditions>,
        seeds: u32,
        limits: &Setup,
    ) -> Result<Self, Error> {
        let saved = Self(TempDir::new().map_err(Error::Checkpoint)?);
        let replicates = |Conditions { seed, warm_up, .. }| {
            (0..seeds).map(move |replicate| (seed.wrapping_add(replicate.into()), warm_up))
        };
        let needed = Vec::from_iter(BTreeSet::from_iter(points.flat_map(replicates)));
        let warm_up = |job: usize| {
            trunk.watch.check()?;
            let simulation = variant(trunk, needed[job]);
            simulation.save_warm_up(limits, &saved.path(&simulation)).map_err(|error| {
                let why =
                    format!("the warm-up with seed {} cannot be shared: {error}", needed[job].0);
                match error {
                    Error::Interrupted => error,
                    _ if error.is_bad_input() => Error::Invalid(why),
                    _ => Error::Aborted(why),
                }
            })
        };
        let mut results = Vec::from_iter(needed.iter().map(|_| Ok(())));
        trunk.watch.expect_runs(needed.len());
        pool::on_threads(cores() as usize, needed.len(), warm_up, |job, result| {
            trunk.watch.finish_run();
            results[job] = result;
        });
        results.into_iter().collect::<Result<(), _>>().map(|()| saved)
    }

    /// The checkpoint from which `simulation` branches.
    pub(super) fn path(&self, simulation: &Simulation) -> PathBuf {
        let Conditions { seed, warm_up, .. } = simulation.conditions;
        self.0.path().join(format!("{seed}-{}.checkpoint", warm_up.ticks()))
    }
}
