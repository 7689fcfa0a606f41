//! Lengths of simulated time that a descriptor can state without knowing the model.

use std::fmt;

use serde::Deserialize;

use crate::model::{Delay, Timescale};

/// A length of simulated time, as a descriptor states it. A custom component can take one as a
/// parameter, and [measure](super::ShardView::measure) it in each model.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub enum Span {
    /// So many of the model's units.
    Time(f64),
    /// So many times the least delay of the model's links.
    Lookaheads(f64),
    /// So many times the model's typical delay.
    MeanDelays(f64),
}

/// What spans are measured against in one model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeUnits {
    pub timescale: Timescale,
    pub lookahead: Delay,
    pub typical_delay: Delay,
}

impl Span {
    /// The number in its brackets.
    pub fn factor(self) -> f64 {
        let (Self::Time(factor) | Self::Lookaheads(factor) | Self::MeanDelays(factor)) = self;
        factor
    }

    pub(crate) fn with_factor(mut self, new: f64) -> Self {
        let (Self::Time(factor) | Self::Lookaheads(factor) | Self::MeanDelays(factor)) = &mut self;
        *factor = new;
        self
    }

    /// The nearest number of ticks. A positive span is at least one.
    pub(crate) fn measure(self, units: &TimeUnits) -> Delay {
        let unit = match self {
            Self::Time(_) => units.timescale.unit(),
            Self::Lookaheads(_) => units.lookahead,
            Self::MeanDelays(_) => units.typical_delay,
        };
        let ticks = unit.ticks() as f64 * self.factor();
        Delay::from_ticks((ticks.round() as u64).max(u64::from(ticks > 0.0)))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self {
            Self::Time(_) => "time unit",
            Self::Lookaheads(_) => "lookahead",
            Self::MeanDelays(_) => "mean delay",
        };
        write!(f, "{} {unit}{}", self.factor(), if self.factor() == 1.0 { "" } else { "s" })
    }
}
