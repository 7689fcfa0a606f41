//! Popularity by rank.

use libm::{exp, expm1, log, log1p};
use serde::Deserialize;

use super::draw::{Draw, ParameterError, checked, positive};
use crate::model::random::Random;

/// Zipf's law. It gives an index below `items`, and index i has the weight 1 / (i + 1) ^ `exponent`. A scenario
/// spells it `Zipf(items: 1000, exponent: 0.9)`.
///
/// It needs no table, however many items there are: it uses Hörmann and Derflinger's rejection-inversion (1996).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Parameters")]
pub struct Zipf {
    items: f64,
    exponent: f64,
    /// The range of [`area`](Self::area) from which a point is drawn.
    areas: (f64, f64),
    /// A point that is no further than this below its rank is accepted without a test.
    squeeze: f64,
}

#[derive(Deserialize)]
#[serde(rename = "Zipf", deny_unknown_fields)]
struct Parameters {
    items: u64,
    exponent: f64,
}

impl TryFrom<Parameters> for Zipf {
    type Error = ParameterError;

    fn try_from(Parameters { items, exponent }: Parameters) -> Result<Self, ParameterError> {
        Self::new(items, exponent)
    }
}

/// `numerator(x) / x`, for a function whose slope at zero is 1.
fn over(numerator: fn(f64) -> f64, x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { numerator(x) / x }
}

impl Zipf {
    /// The law for 1 to 2⁴⁰ items, with 0 ≤ `exponent` ≤ 32. An exponent of zero makes all equally likely.
    pub fn new(items: u64, exponent: f64) -> Result<Self, ParameterError> {
        let items =
            checked("items", positive("items", items as f64)?, items <= 1 << 40, "at most 2^40")?;
        checked("exponent", exponent, (0.0..=32.0).contains(&exponent), "0 to 32")?;
        let law = Self { items, exponent, areas: (0.0, 0.0), squeeze: 0.0 };
        let areas = (law.area(1.5) - 1.0, law.area(items + 0.5));
        Ok(Self { areas, squeeze: 2.0 - law.point_at(law.least_area_of(2.0)), ..law })
    }

    /// The integral of the weight from 1 to `point`.
    fn area(&self, point: f64) -> f64 {
        log(point) * over(expm1, (1.0 - self.exponent) * log(point))
    }

    /// The inverse of [`area`](Self::area).
    fn point_at(&self, area: f64) -> f64 {
        exp(area * over(log1p, ((1.0 - self.exponent) * area).max(-1.0)))
    }

    /// Of the areas that round to a rank, those from this one on are accepted. Together they are its weight.
    fn least_area_of(&self, rank: f64) -> f64 {
        self.area(rank + 0.5) - exp(-self.exponent * log(rank))
    }
}

impl Draw for Zipf {
    type Value = u64;

    fn draw(&self, random: &mut Random) -> u64 {
        loop {
            let area = self.areas.0 + (self.areas.1 - self.areas.0) * random.uniform();
            let point = self.point_at(area);
            let rank = (point + 0.5).floor().clamp(1.0, self.items);
            if rank - point <= self.squeeze || area >= self.least_area_of(rank) {
                return rank as u64 - 1;
            }
        }
    }
}
