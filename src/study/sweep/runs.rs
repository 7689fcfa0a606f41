//! Makes the runs of a grid, one variant of its scenario after another.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::grid::{Grid, Point};
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::setup::Setup;
use crate::simulation::Simulation;
use crate::study::judge::Judge;
use crate::study::pool;
use crate::study::trial::Trial;

/// The judge of one variant on one seed, which the first run that needs it makes.
type SharedJudge = Arc<OnceLock<Result<Judge, Error>>>;

/// One replicate of one point. A variant's model is freed with the last job that holds it.
struct Job<'g> {
    point: &'g Point,
    replicate: usize,
    /// What is to run, or why nothing can.
    run: Result<(Simulation, Setup), Error>,
    judge: SharedJudge,
}

impl Job<'_> {
    fn trial(self) -> Trial {
        let error = match self.run {
            Ok((simulation, setup)) => {
                match self.judge.get_or_init(|| Judge::new(simulation, &setup.reference())) {
                    Ok(judge) => return judge.trial(&setup),
                    Err(Error::Interrupted) => Error::Interrupted,
                    Err(Error::TimedOut(limit)) => Error::TimedOut(*limit),
                    Err(error) => Error::Aborted(format!("its sequential run failed: {error}")),
                }
            }
            Err(error) => error,
        };
        Trial::of(&self.point.setup, Err(error))
    }
}

/// The jobs of some points that share a variant.
fn jobs<'g>(
    grid: &'g Grid<'_>,
    points: &'g [&Point],
    seeds: usize,
) -> impl Iterator<Item = Job<'g>> {
    let first = grid.simulation(points[0]);
    let judges: Vec<_> = (0..seeds).map(|_| SharedJudge::default()).collect();
    (0..points.len() * seeds).map(move |job| {
        let (point, replicate) = (points[job / seeds], job % seeds);
        let run = match (&point.refusal, &first) {
            (Some(refusal), _) => Err(refusal.clone().into()),
            (None, Ok(first)) => Ok(grid.replicate(point, first, replicate as u64)),
            (None, Err(why)) => Err(Error::Aborted(format!("it cannot be built again: {why}"))),
        };
        Job { point, replicate, run, judge: judges[replicate].clone() }
    })
}

/// Hands over each point with its trials, in order of seed, once they have all ended. An interrupt stops it.
pub(super) fn run_points(
    grid: &Grid<'_>,
    seeds: usize,
    mut finished: impl FnMut(&Point, Vec<Trial>),
) {
    let (watch, count) = (&grid.watch, grid.points.len() * seeds);
    watch.expect_runs(count);
    let mut points: Vec<&Point> = grid.points.iter().collect();
    points.cold_sort_by_key(|&point| (point.variant, &point.at));
    let variants = points.chunk_by(|a, b| a.variant == b.variant);
    let all = variants.flat_map(|points| jobs(grid, points, seeds));
    let mut gathered: HashMap<&[usize], Vec<(usize, Trial)>> = HashMap::new();
    pool::feed(
        pool::threads_for(points[0].setup.engine).min(count),
        all.take_while(|_| watch.check().is_ok()),
        |job| (job.point, job.replicate, job.trial()),
        |(point, replicate, trial)| {
            watch.finish_run();
            let trials = gathered.entry(&point.at).or_default();
            let has_ended = !matches!(trial.result, Err(Error::Interrupted));
            trials.extend(has_ended.then_some((replicate, trial)));
            if trials.len() == seeds {
                trials.cold_sort_by_key(|(replicate, _)| *replicate);
                finished(point, std::mem::take(trials).into_iter().map(|run| run.1).collect());
            }
        },
    );
}
