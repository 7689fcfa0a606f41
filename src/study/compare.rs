//! Many protocols on one simulation, against its sequential run.

use std::num::NonZeroU32;

use super::judge::Judge;
use super::pool;
use super::statistics::Estimate;
use super::trial::Trial;
use crate::error::Error;
use crate::setup::{Engine, Setup};
use crate::simulation::{Outcome, Simulation};

/// A reference run, and the runs that were compared with it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The sequential run.
    pub reference: Outcome,
    /// One trial for each setup, in order.
    pub trials: Vec<Trial>,
}

/// Runs `reference`, which should be sequential, and then each of `setups`. Virtual runs share the
/// cores. Fails only if a setting is out of range or the reference fails.
pub fn compare(
    simulation: &Simulation,
    reference: &Setup,
    setups: &[Setup],
) -> Result<Comparison, Error> {
    compare_repeatedly(simulation, reference, setups, NonZeroU32::MIN)
}

/// Like `compare`, but runs each setup `repeats` times. Each repeat has the next schedule seed, and
/// on threads its own reference run.
pub fn compare_repeatedly(
    simulation: &Simulation,
    reference: &Setup,
    setups: &[Setup],
    repeats: NonZeroU32,
) -> Result<Comparison, Error> {
    setups.iter().try_for_each(Setup::validate)?;
    let watch = &simulation.watch;
    watch.expect_runs(setups.len() * repeats.get() as usize);
    let mut engines = setups.iter().map(|setup| setup.engine);
    let engine = engines.find(|&engine| engine != Engine::Virtual).unwrap_or(Engine::Virtual);
    let mut judge = Judge::new(simulation.clone(), reference)?;
    let mut turns: Vec<Vec<Trial>> = setups.iter().map(|_| Vec::new()).collect();
    for turn in 0..repeats.get() {
        if turn > 0 && engine != Engine::Virtual {
            judge.reference = simulation.run(reference)?;
        }
        let open: Vec<bool> = turns.iter().map(|earlier| earlier.iter().all(is_sound)).collect();
        let run = |index: usize| {
            let schedule_seed = setups[index].schedule_seed.wrapping_add(turn.into());
            open[index].then(|| judge.trial(&Setup { schedule_seed, ..setups[index].clone() }))
        };
        pool::for_each(engine, setups.len(), run, |index, trial| {
            turns[index].extend(trial);
            watch.finish_run();
        });
    }
    Ok(Comparison { reference: judge.reference, trials: turns.into_iter().map(typical).collect() })
}

fn is_sound(trial: &Trial) -> bool {
    trial.result.is_ok() && !trial.is_failure()
}

/// The repeat to report: the one that went wrong if any did, or else that with the median speed-up.
fn typical(mut repeats: Vec<Trial>) -> Trial {
    let speedups: Vec<f64> = repeats.iter().filter_map(|trial| trial.speedup).collect();
    let estimate = Estimate::range(&speedups).filter(|_| repeats.iter().all(is_sound));
    let median =
        repeats.iter().position(|trial| estimate.is_some_and(|e| trial.speedup == Some(e.middle)));
    let mut trial = repeats.swap_remove(median.unwrap_or(repeats.len() - 1));
    trial.spread = estimate.and_then(|estimate| estimate.interval);
    trial
}
