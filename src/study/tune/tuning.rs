//! A whole search, and what it has found.

use std::ops::Range;

use super::contender::Contender;
use super::search::{Budget, CONFIRMING_SEEDS, RANKING_SEEDS, Search, SearchSpace};
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::setup::{Engine, Machine, Setup};
use crate::simulation::Simulation;
use crate::study::race::{Race, race};
use crate::study::statistics::Estimate;

/// Short runs on threads are noisy, so they overrule a search only by this factor.
const CLEARLY_FASTER: f64 = 1.1;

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
    /// The machine of the search, if it was virtual.
    pub machine: Option<Machine>,
    /// How the contenders did on real threads. Their places are those of [`Self::contenders`].
    pub race: Option<Race>,
}

impl Tuning {
    /// The contender to save: the best of the search, unless another was clearly faster on real threads.
    pub fn winner(&self) -> &Contender {
        self.upset().unwrap_or(self.favourite())
    }

    /// The best of the search, if real threads have overruled it.
    pub fn overruled(&self) -> Option<&Contender> {
        self.upset().map(|_| self.favourite())
    }

    /// Times the contenders on this computer's threads.
    pub fn confirm_here(&mut self, simulation: &Simulation, setup: &Setup) -> Result<(), Error> {
        let named = |own: &Contender| own.protocol.clone().renamed(own.name.clone());
        let field: Vec<_> = self.contenders().map(named).collect();
        self.race = Some(race(simulation, setup, &field, setup.workers)?);
        Ok(())
    }

    fn favourite(&self) -> &Contender {
        self.found.as_ref().filter(|_| self.confirmed).unwrap_or(&self.rivals[0])
    }

    /// The favourite, and then the catalogue's other leading entries.
    fn contenders(&self) -> impl Iterator<Item = &Contender> {
        self.found.iter().filter(|_| self.confirmed).chain(&self.rivals)
    }

    fn upset(&self) -> Option<&Contender> {
        let finishers = &self.race.as_ref()?.finishers;
        let (best, favourite) = (finishers.first()?, finishers.iter().find(|own| own.place == 0)?);
        // A race on fewer workers than the search was for says too little of it.
        let is_clear =
            best.workers == self.workers && best.speedup > CLEARLY_FASTER * favourite.speedup;
        self.contenders().nth(best.place).filter(|_| is_clear)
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
    let seeds = |range: Range<u64>| {
        range.map(|offset| simulation.conditions.seed.wrapping_add(offset)).collect()
    };
    Ok(Tuning {
        engine: setup.engine,
        workers: setup.workers,
        catalogue_entries,
        candidates: search.tried,
        search_seeds: seeds(0..RANKING_SEEDS.end),
        confirming_seeds: seeds(CONFIRMING_SEEDS),
        gain: found.as_ref().and_then(|found| found.gain_over(&rivals[0])),
        confirmed: found.as_ref().is_some_and(leads),
        machine: setup.virtual_costs(),
        race: None,
        rivals,
        found,
    })
}
