//! Runs a grid, and sums up each point over its seeds.

use std::sync::OnceLock;

use super::axis::{Axis, Target};
use super::grid::Grid;
use crate::cold_sort::ColdSort;
use crate::engine::TimeSpent;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Engine, Machine};
use crate::study::compare::Comparison;
use crate::study::judge::Judge;
use crate::study::pool;
use crate::study::statistics::{Estimate, Samples};
use crate::study::trial::Trial;

pub(crate) struct Sweep {
    /// The axes, on which each protocol is shown by its name unless two have the same name.
    pub axes: Vec<Axis>,
    pub engine: Engine,
    /// The machine of its predictions, unless it varies.
    pub machine: Option<Machine>,
    pub seeds: u32,
    /// The points whose runs have all ended, in the order of the grid.
    pub rows: Vec<Row>,
    pub points: usize,
}

/// One point's figures. It has none unless all its runs finished.
pub(crate) struct Row {
    pub at: Vec<usize>,
    /// The run that represents the row: one that went wrong, if any did.
    pub telling: Trial,
    pub speedup: Option<Estimate>,
    pub bound: Option<f64>,
    pub time: Option<TimeSpent>,
    /// The mean of each run's worst error in a result.
    pub error: Option<f64>,
    pub counters: Vec<(&'static str, f64)>,
    /// Each of the model's results, over the runs in which it had any samples.
    pub results: Vec<(String, Option<Estimate>)>,
}

impl Row {
    fn of(at: Vec<usize>, mut trials: Vec<Trial>) -> Self {
        let finished = trials.iter().all(|trial| trial.result.is_ok());
        let estimate = |figure: &dyn Fn(&Trial) -> Option<f64>| {
            let samples: Option<Vec<f64>> = trials.iter().map(figure).collect();
            Estimate::confidence(&samples.filter(|_| finished)?)
        };
        let mean = |figure: &dyn Fn(&Trial) -> Option<f64>| {
            estimate(figure).map(|estimate| estimate.middle)
        };
        let runs =
            || trials.iter().filter_map(|trial| trial.result.as_ref().ok()).filter(|_| finished);
        let mut samples = Samples::default();
        runs().for_each(|run| samples.add(&run.results));
        let results = samples.estimates().map(|(name, _, estimate)| (name, estimate)).collect();
        let counter = |(index, (name, _))| {
            Some((
                name,
                mean(&|trial| {
                    Some(trial.result.as_ref().ok()?.counters.named().nth(index)?.1 as f64)
                })?,
            ))
        };
        let counters = runs()
            .take(1)
            .flat_map(|run| run.counters.named().enumerate())
            .filter_map(counter)
            .collect();
        let weight = |trial: &Trial| {
            (
                trial.is_failure(),
                trial.result.is_err(),
                trial.matches_reference == Some(false),
                trial.is_supercritical(),
            )
        };
        let telling = (0..trials.len()).max_by_key(|&index| weight(&trials[index])).unwrap_or(0);
        Self {
            at,
            speedup: estimate(&|trial| trial.speedup),
            bound: mean(&|trial| Some(trial.analysis.as_ref()?.bound)),
            time: runs().filter_map(|run| run.time).reduce(|sum, time| sum + time),
            error: mean(&|trial| Some(trial.worst_error())),
            counters,
            results,
            telling: trials.swap_remove(telling),
        }
    }

    /// Hands over each row as it finishes, until an interrupt.
    pub fn run_each(grid: &Grid, seeds: u32, mut finished: impl FnMut(Self)) {
        let Grid { simulations, points, .. } = grid;
        let (engine, each, watch) = (points[0].setup.engine, seeds as usize, &simulations[0].watch);
        watch.expect_runs(points.len() * each);
        let judges: Vec<_> = (0..simulations.len() * each).map(|_| OnceLock::new()).collect();
        let run = |job: usize| {
            let (point, replicate) = (&points[job / each], job % each);
            let (simulation, setup) = grid.replicate(point, replicate as u64);
            let judge = || Judge::new(simulation, &setup.reference());
            if let Err(error) =
                point.refusal.clone().map_or(watch.check(), |refusal| Err(refusal.into()))
            {
                return Trial::of(&setup, Err(error));
            }
            let error = match judges[point.simulation * each + replicate].get_or_init(judge) {
                Ok(judge) => return judge.trial(&setup),
                Err(Error::Interrupted) => Error::Interrupted,
                Err(Error::TimedOut(limit)) => Error::TimedOut(*limit),
                Err(error) => Error::Aborted(format!("its sequential run failed: {error}")),
            };
            Trial::of(&setup, Err(error))
        };

        let mut gathered: Vec<Vec<(usize, Trial)>> = points.iter().map(|_| Vec::new()).collect();
        pool::for_each(engine, points.len() * each, run, |job, trial| {
            watch.finish_run();
            let trials = &mut gathered[job / each];
            trials
                .extend((!matches!(trial.result, Err(Error::Interrupted))).then_some((job, trial)));
            if trials.len() == each {
                trials.cold_sort_by_key(|(job, _)| *job);
                finished(Self::of(
                    points[job / each].at.clone(),
                    trials.drain(..).map(|(_, trial)| trial).collect(),
                ));
            }
        });
    }
}

impl Extend<Row> for Sweep {
    fn extend<Rows: IntoIterator<Item = Row>>(&mut self, rows: Rows) {
        for row in rows {
            self.rows.insert(self.rows.partition_point(|earlier| earlier.at < row.at), row);
        }
    }
}

impl Sweep {
    pub fn empty(grid: &Grid, seeds: u32) -> Self {
        let (engine, points) = (grid.points[0].setup.engine, grid.points.len());
        Self { axes: named(grid), engine, machine: grid.machine(), seeds, rows: Vec::new(), points }
    }

    /// Runs the grid. After an interrupt, the sweep has only the rows that had finished.
    pub fn run(grid: &Grid, seeds: u32) -> Self {
        let mut sweep = Self::empty(grid, seeds);
        Row::run_each(grid, seeds, |row| sweep.extend([row]));
        sweep
    }

    /// Presents a comparison as a sweep. Its trials must list all `protocols` protocols for one
    /// number of workers before the next.
    pub fn of_comparison(
        Comparison { trials, .. }: Comparison,
        protocols: usize,
        machine: Option<Machine>,
    ) -> Self {
        let axes = vec![
            Axis::new(
                "workers",
                Target::Workers,
                trials.iter().step_by(protocols).map(|trial| trial.workers),
            ),
            Axis::new(
                "protocol",
                Target::Protocol,
                trials[..protocols].iter().map(|trial| &trial.protocol),
            ),
        ];
        let (engine, points) = (trials[0].engine, trials.len());
        let row = |(index, trial): (usize, Trial)| Row {
            speedup: trial.speedup.map(|middle| Estimate { middle, interval: trial.spread }),
            ..Row::of(vec![index / protocols, index % protocols], vec![trial])
        };
        Self {
            axes,
            engine,
            machine,
            seeds: 1,
            rows: trials.into_iter().enumerate().map(row).collect(),
            points,
        }
    }

    /// The axes that have more than one value.
    pub fn varied(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len()).filter(|&axis| self.axes[axis].values.len() > 1)
    }

    pub fn value(&self, row: &Row, axis: usize) -> &str {
        &self.axes[axis].values[row.at[axis]]
    }
}

fn named(Grid { axes, points, .. }: &Grid) -> Vec<Axis> {
    let mut axes = axes.clone();
    for (index, axis) in
        axes.iter_mut().enumerate().filter(|(_, axis)| axis.target == Target::Protocol)
    {
        let protocol =
            |which| points.iter().find(|point| point.at[index] == which)?.setup.protocol.as_ref();
        let names: Vec<&str> = (0..axis.values.len())
            .map(|which| protocol(which).map_or("", Protocol::name))
            .collect();
        for (value, name) in axis.values.iter_mut().zip(&names) {
            if names.iter().filter(|other| *other == name).count() == 1 {
                *value = name.to_string();
            }
        }
    }
    axes
}
