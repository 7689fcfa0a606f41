//! Sums up each point of a grid over its seeds.

use super::axis::{Axis, Target};
use super::grid::Grid;
use super::runs::run_points;
use crate::engine::TimeSpent;
use crate::protocol::Protocol;
use crate::setup::{Engine, Machine};
use crate::study::compare::Comparison;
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
    pub fn run_each(grid: &Grid<'_>, seeds: u32, mut finished: impl FnMut(Self)) {
        run_points(grid, seeds as usize, |point, trials| {
            finished(Self::of(point.at.clone(), trials))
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
    pub fn empty(grid: &Grid<'_>, seeds: u32) -> Self {
        let (engine, points) = (grid.points[0].setup.engine, grid.points.len());
        Self { axes: named(grid), engine, machine: grid.machine(), seeds, rows: Vec::new(), points }
    }

    /// Runs the grid. After an interrupt, the sweep has only the rows that had finished.
    pub fn run(grid: &Grid<'_>, seeds: u32) -> Self {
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

fn named(Grid { axes, points, .. }: &Grid<'_>) -> Vec<Axis> {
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
