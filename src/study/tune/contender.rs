//! A protocol that has reached the end of a search.

use crate::protocol::Protocol;
use crate::study::statistics::Estimate;

pub(crate) struct Contender {
    pub name: String,
    pub(super) protocol: Protocol,
    /// The lines of its descriptor that bind variables.
    pub body: String,
    pub in_search: f64,
    /// Its speed-up on each confirming seed, or none if the search was interrupted.
    pub speedups: Vec<f64>,
}

impl Contender {
    pub fn confirmed(&self) -> Option<Estimate> {
        Estimate::confidence(&self.speedups)
    }

    pub(super) fn mean(&self) -> f64 {
        self.confirmed().map_or(self.in_search, |estimate| estimate.middle)
    }

    pub(super) fn gain_over(&self, other: &Self) -> Option<Estimate> {
        let ratios: Vec<f64> = self
            .speedups
            .iter()
            .zip(&other.speedups)
            .map(|(own, others)| own / others.max(1e-9))
            .collect();
        Estimate::confidence(&ratios)
    }

    pub(super) fn surely_beats(&self, other: &Self) -> bool {
        self.gain_over(other).is_some_and(|gain| gain.ends().0 > 1.0)
    }
}
