//! Every point of the atlas on one simulation.

use super::cells::Cell;
use crate::error::Error;
use crate::setup::Setup;
use crate::simulation::Simulation;
use crate::study::statistics::Estimate;
use crate::study::{Trial, compare};

/// The run of each cell's protocol.
#[derive(Debug)]
#[non_exhaustive]
pub struct Survey {
    /// One for each cell, in order, or `None` where the cell has no protocol.
    pub trials: Vec<Option<Trial>>,
    /// One for each of the nine variables, in the order of Figure 2.
    pub worths: [Option<Worth>; 9],
}

/// What using one variable gains: the speed-up with it over that without, for two points that differ in nothing else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Worth {
    /// The pairs of points in which both finished.
    pub pairs: usize,
    /// The median gain.
    pub median: f64,
    /// The least and the greatest.
    pub range: (f64, f64),
}

impl Survey {
    /// Runs each protocol of `cells` as `setup` says, beside a sequential run. The protocol of `setup` is not used.
    pub fn run(cells: &[Cell], simulation: &Simulation, setup: &Setup) -> Result<Self, Error> {
        let protocols = cells.iter().filter_map(|cell| cell.protocol.as_ref().ok());
        let setups: Vec<_> = protocols.map(|protocol| setup.clone().under(protocol)).collect();
        let mut runs = compare(simulation, &setup.reference(), &setups)?.trials.into_iter();
        let trials: Vec<_> = cells
            .iter()
            .map(|cell| cell.protocol.as_ref().ok().and_then(|_| runs.next()))
            .collect();
        let speedups = cells.iter().zip(&trials).filter_map(|(cell, trial)| {
            let sound = trial.as_ref().filter(|trial| !trial.is_failure())?;
            Some((cell.classification.cells(), sound.speedup.filter(|&speedup| speedup > 0.0)?))
        });
        let speedups: Vec<_> = speedups.collect();
        Ok(Self { worths: std::array::from_fn(|variable| worth(&speedups, variable)), trials })
    }
}

fn worth(speedups: &[([&str; 9], f64)], variable: usize) -> Option<Worth> {
    let gain = |(with, speedup): &([&str; 9], f64)| {
        let mut without = *with;
        without[variable] = match with[variable] {
            "Y" => "N",
            "LS" => "A",
            _ => return None,
        };
        speedups.iter().find(|(cell, _)| *cell == without).map(|(_, base)| speedup / base)
    };
    let gains: Vec<f64> = speedups.iter().filter_map(gain).collect();
    let Estimate { middle, interval } = Estimate::range(&gains)?;
    Some(Worth { pairs: gains.len(), median: middle, range: interval.unwrap_or((middle, middle)) })
}
