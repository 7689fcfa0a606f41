//! A whole search, and what it has found.

use std::ops::Range;

use super::contender::Contender;
use super::search::{Budget, CONFIRMING_SEEDS, RANKING_SEEDS, Search, SearchSpace};
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::setup::{Engine, Setup};
use crate::simulation::Simulation;
use crate::study::statistics::Estimate;

pub(crate) struct Tuning {
    pub engine: Engine,
    pub workers: u32,
    pub catalogue_entries: usize,
    pub candidates: usize,
    pub search_seeds: Vec<u64>,
    pub confirming_seeds: Vec<u64>,
    /// The catalogue's leading entries, the best first.
    pub rivals: Vec<Contender>,
    /// The best new point, if any beat the catalogue in the search.
    pub found: Option<Contender>,
    /// The speed-up of `found` divided by that of the first rival, seed by seed.
    pub gain: Option<Estimate>,
    pub confirmed: bool,
}

impl Tuning {
    pub fn winner(&self) -> &Contender {
        self.found.as_ref().filter(|_| self.confirmed).unwrap_or(&self.rivals[0])
    }
}

/// Searches for the fastest accurate protocol. `setup` gives all but the protocol. If the search is
/// interrupted, nothing is confirmed.
pub(crate) fn tune(
    simulation: &Simulation,
    setup: &Setup,
    space: SearchSpace<'_>,
    budget: Budget,
) -> Result<Tuning, Error> {
    setup.validate()?;
    let mut search = Search::new(simulation, setup, space, budget)?;
    let catalogue_entries = std::mem::take(&mut search.tried);
    let (mut rivals, found) = match search.explore(budget).and_then(|()| search.confirm()) {
        Err(Error::Interrupted) => search.unconfirmed(),
        other => other?,
    };
    rivals[1..].cold_sort_by(|a, b| b.mean().total_cmp(&a.mean()));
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
