//! Events whose costs vary about the machine's mean.

use std::ops::Range;

use crate::model::Random;
use crate::setup::Machine;

/// The log-normal costs of one shard's events.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    mean: f64,
    /// The standard deviation of a cost's logarithm.
    sigma: f64,
    seed: u64,
}

impl Spread {
    pub fn new(machine: &Machine, processors: usize, seed: u64) -> Self {
        let sigma = libm::log1p(machine.event_spread * machine.event_spread).sqrt();
        Self { mean: machine.event_on(processors), sigma, seed }
    }

    /// The cost of the event that the shard runs after `executed` others. A step reads its clock several times, so
    /// this is a function of that count and no stream.
    pub fn cost(&self, executed: u64) -> f64 {
        if self.sigma == 0.0 {
            return self.mean;
        }
        let mut random = Random::new(self.seed, executed);
        let radius = (2.0 * random.standard_exponential()).sqrt();
        let normal = radius * libm::cos(std::f64::consts::TAU * random.uniform());
        self.mean * libm::exp(self.sigma * (normal - self.sigma / 2.0))
    }

    /// What these events cost beyond the mean.
    pub fn excess(&self, events: Range<u64>) -> f64 {
        events.map(|executed| self.cost(executed) - self.mean).sum()
    }
}
