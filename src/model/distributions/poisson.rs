//! Counts of rare events.

use libm::{exp, lgamma, log};
use serde::Deserialize;

use super::draw::{Draw, ParameterError, checked};
use crate::model::random::Random;

/// From this mean on, rejection is both valid and quicker than counting.
const LARGE: f64 = 10.0;
/// Above this mean, rounding would spoil the test that accepts a draw.
const MOST: f64 = 1e12;

/// The Poisson distribution. A scenario spells it `Poisson(mean: 3.5)`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Parameters")]
pub struct Poisson {
    mean: f64,
    /// The probability of a count of zero.
    none: f64,
}

#[derive(Deserialize)]
#[serde(rename = "Poisson", deny_unknown_fields)]
struct Parameters {
    mean: f64,
}

impl TryFrom<Parameters> for Poisson {
    type Error = ParameterError;

    fn try_from(Parameters { mean }: Parameters) -> Result<Self, ParameterError> {
        Self::new(mean)
    }
}

impl Poisson {
    /// The distribution with this mean, which is at most 10¹².
    pub fn new(mean: f64) -> Result<Self, ParameterError> {
        checked("mean", mean, (0.0..=MOST).contains(&mean), "0 to 1e12")?;
        Ok(Self { mean, none: exp(-mean) })
    }

    /// Hörmann's transformed rejection with squeeze (1993). The constants are his.
    fn by_rejection(&self, random: &mut Random) -> u64 {
        let b = 0.931 + 2.53 * self.mean.sqrt();
        let a = -0.059 + 0.02483 * b;
        loop {
            let (u, v) = (random.uniform() - 0.5, random.uniform());
            let edge = 0.5 - u.abs();
            let count = ((2.0 * a / edge + b) * u + self.mean + 0.43).floor();
            let is_squeezed = edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2.0);
            let is_under_curve = || {
                let hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
                log(v * hat) <= count * log(self.mean) - self.mean - lgamma(count + 1.0)
            };
            if is_squeezed || count >= 0.0 && (edge >= 0.013 || v <= edge) && is_under_curve() {
                return count as u64;
            }
        }
    }
}

impl Draw for Poisson {
    type Value = u64;

    fn draw(&self, random: &mut Random) -> u64 {
        if self.mean >= LARGE {
            return self.by_rejection(random);
        }
        let (mut count, mut product) = (0, random.uniform());
        while product >= self.none {
            (count, product) = (count + 1, product * random.uniform());
        }
        count
    }
}
