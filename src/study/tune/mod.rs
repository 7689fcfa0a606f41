//! A search of the design space for the fastest accurate protocol.
//!
//! The catalogue runs first, and then changes to the best points so far. The finalists are ranked on
//! two more seeds. One winner goes on to seeds that played no part in choosing it.

mod design;
mod moves;
mod search;

use std::ops::Range;
use std::time::Duration;

use super::statistics::Estimate;
use crate::{Engine, Error, Setup, Simulation};
use search::{CONFIRMING_SEEDS, RANKING_SEEDS, Search};

/// What the search may spend beyond the catalogue.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Candidates(usize),
    Time(Duration),
}

pub(crate) struct Tuning {
    pub engine: Engine,
    pub workers: u32,
    pub catalogue_entries: usize,
    pub candidates: usize,
    pub search_seeds: Vec<u64>,
    pub confirming_seeds: Vec<u64>,
    /// The best of the catalogue first.
    pub rivals: Vec<Contender>,
    /// The best new point, if any beat the catalogue in the search.
    pub found: Option<Contender>,
    /// Its speed-up over that of the first rival, seed by seed.
    pub gain: Option<Estimate>,
    pub confirmed: bool,
}

pub(crate) struct Contender {
    pub name: String,
    /// The lines of its descriptor that bind variables.
    pub body: String,
    pub in_search: f64,
    /// One for each confirming seed, or none if the search was interrupted.
    pub speedups: Vec<f64>,
}

impl Contender {
    pub fn confirmed(&self) -> Option<Estimate> {
        Estimate::confidence(&self.speedups)
    }

    fn mean(&self) -> f64 {
        self.confirmed().map_or(self.in_search, |estimate| estimate.middle)
    }

    fn gain_over(&self, other: &Self) -> Option<Estimate> {
        let ratios: Vec<f64> = self
            .speedups
            .iter()
            .zip(&other.speedups)
            .map(|(own, others)| own / others.max(1e-9))
            .collect();
        Estimate::confidence(&ratios)
    }

    fn surely_beats(&self, other: &Self) -> bool {
        self.gain_over(other).is_some_and(|gain| gain.ends().0 > 1.0)
    }
}

impl Tuning {
    pub fn winner(&self) -> &Contender {
        self.found.as_ref().filter(|_| self.confirmed).unwrap_or(&self.rivals[0])
    }
}

/// `setup` gives all but the protocol. If the search is interrupted, nothing is confirmed.
pub(crate) fn tune(
    simulation: &Simulation,
    setup: &Setup,
    budget: Budget,
) -> Result<Tuning, Error> {
    setup.validate()?;
    let mut search = Search::new(simulation, setup, budget)?;
    let catalogue_entries = std::mem::take(&mut search.tried);
    let (mut rivals, found) = match search.explore(budget).and_then(|()| search.confirm()) {
        Err(Error::Interrupted) => search.unconfirmed(),
        other => other?,
    };
    rivals[1..].sort_by(|a, b| b.mean().total_cmp(&a.mean()));
    if rivals.get(1).is_some_and(|second| second.surely_beats(&rivals[0])) {
        rivals.swap(0, 1);
    }
    let leads = |found: &Contender| {
        found.surely_beats(&rivals[0]) && rivals.iter().all(|rival| found.mean() > rival.mean())
    };
    let seeds =
        |range: Range<u64>| range.map(|offset| simulation.seed.wrapping_add(offset)).collect();
    Ok(Tuning {
        engine: setup.engine,
        workers: setup.workers,
        catalogue_entries,
        candidates: search.tried,
        search_seeds: seeds(0..RANKING_SEEDS.end),
        confirming_seeds: seeds(CONFIRMING_SEEDS),
        gain: found.as_ref().and_then(|found| found.gain_over(&rivals[0])),
        confirmed: found.as_ref().is_some_and(leads),
        rivals,
        found,
    })
}
