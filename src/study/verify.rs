//! Finds the bugs in a model that ruin parallel runs.

use std::time::Duration;

use super::trial::Trial;
use crate::error::Error;
use crate::model::EventDigest;
use crate::setup::Setup;
use crate::simulation::{Bug, BugKind, DelayUse, Simulation};

/// What [`verify`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Verification {
    /// The number of events that passed every test.
    pub events: u64,
    /// The simulated time at which the time limit ended the tests, if it did.
    pub until: Option<f64>,
    /// The first bug, if there is one.
    pub bug: Option<Bug>,
    /// Each delay that the model declares, shortest first.
    pub delays: Vec<DelayUse>,
    /// The parallel runs, which end at the first that shows a bug.
    pub trials: Vec<Trial>,
}

impl Verification {
    /// Whether there is no bug, no run failed or timed out, and not every protocol was refused.
    pub fn passed(&self) -> bool {
        let refused = |trial: &Trial| matches!(trial.result, Err(Error::Refused(_)));
        let sound = |trial: &Trial| refused(trial) || trial.result.is_ok() && !trial.is_failure();
        let tested = self.trials.is_empty() || !self.trials.iter().all(refused);
        self.bug.is_none() && tested && self.trials.iter().all(sound)
    }
}

/// Runs the model sequentially, and tests every event: it must do the same when run again, be
/// undone by its reverse handler, and keep its appointments and its links' delays, and its states and
/// events must come back whole from a checkpoint. If all do, each
/// of `setups` runs, and is compared with that run event by event.
///
/// If the sequential part reaches `time_limit`, all ends at the simulated time that it got to.
/// It keeps 32 bytes for each event of each of two runs.
pub fn verify(
    simulation: &Simulation,
    setups: &[Setup],
    time_limit: Option<Duration>,
) -> Result<Verification, Error> {
    setups.iter().try_for_each(Setup::validate)?;
    simulation.watch.expect_runs(1 + setups.len());
    let inspection = simulation.inspect(time_limit)?;
    simulation.watch.finish_run();
    let until = inspection.until.map(|time| simulation.timescale().clock(time));
    let simulation = &simulation.cut_short(inspection.until);
    let (expected, mut bug, mut trials) = (inspection.steps, inspection.bug, Vec::new());
    for setup in setups {
        if bug.is_some() {
            break;
        }
        let (result, steps) = simulation.run_with_steps(setup);
        let parted = first_difference(&expected, &steps, result.is_ok());
        if let Some(number) = parted.filter(|_| setup.is_accurate()) {
            bug = Some(divergence(simulation, setup, number, [&expected, &steps]));
        }
        let mut trial = Trial::of(setup, result);
        trial.matches_reference = trial.result.is_ok().then_some(parted.is_none());
        trials.push(trial);
        simulation.watch.finish_run();
    }
    let named = |bug: Bug| Bug { detail: simulation.names().annotate(&bug.detail), ..bug };
    Ok(Verification {
        events: expected.len() as u64,
        until,
        bug: bug.or(inspection.unstorable).map(named),
        delays: inspection.delays,
        trials,
    })
}

/// The index of the first event at which two runs differ. A difference in length counts only if the
/// parallel run is `whole`, since a failed run may just have stopped short.
fn first_difference(expected: &[EventDigest], found: &[EventDigest], whole: bool) -> Option<usize> {
    let shorter = (whole && expected.len() != found.len()).then(|| expected.len().min(found.len()));
    expected.iter().zip(found).position(|(a, b)| a != b).or(shorter)
}

fn divergence(
    simulation: &Simulation,
    setup: &Setup,
    number: usize,
    runs: [&[EventDigest]; 2],
) -> Bug {
    let step = runs[0].get(number).unwrap_or_else(|| &runs[1][number]);
    Bug {
        kind: BugKind::Diverged,
        lp: step.lp,
        name: simulation.names().of(step.lp),
        time: simulation.timescale().clock(step.time),
        event: Some(
            simulation
                .quote_event(number as u64)
                .unwrap_or_else(|| "that only the parallel run has".into()),
        ),
        detail: format!(
            "under {} on {} workers, it is the first to leave another state or to send other events",
            setup.protocol_name(),
            setup.workers
        ),
    }
}
