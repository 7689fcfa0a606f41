//! The laws that move a setting up or down by a factor.
//!
//! Feedback comes late, so a plain loop can oscillate. Each time that one of these laws turns back, it
//! takes shorter steps and averages for longer. Steps in one direction undo that again.

use std::ops::RangeInclusive;

use crate::component::{Law, Setting};

const LONGEST_STRIDE: f64 = 2.0;
const SHORTEST_STRIDE: f64 = 1.1;
/// The most reviews that a law averages over.
const MOST_PATIENCE: u32 = 16;
/// The decisions in a row that must agree before it lengthens its stride, or cuts its patience.
const CONVICTION: u32 = 4;
/// A step up from zero goes to this share of the greatest setting.
const FIRST_STEP: f64 = 1.0 / 256.0;
/// A hill climb takes a change in what it observes for noise, below this share.
const TOLERANCE: f64 = 0.03;

struct Stepper {
    /// The factor of the next step.
    stride: f64,
    /// Whether the last step was upwards, if there has been one.
    rising: Option<bool>,
    /// The number of steps in a row in that direction.
    streak: u32,
    /// The number of decisions in a row to leave the setting as it is.
    quiet: u32,
    /// The number of observations that make one decision.
    patience: u32,
    /// The sum and the number of the observations since the last decision.
    gathered: (f64, u32),
}

impl Stepper {
    const NEW: Self = Self {
        stride: LONGEST_STRIDE,
        rising: None,
        streak: 0,
        quiet: 0,
        patience: 1,
        gathered: (0.0, 0),
    };

    /// The mean of the observations, once there are enough.
    fn gather(&mut self, observed: f64) -> Option<f64> {
        let (sum, count) = (self.gathered.0 + observed, self.gathered.1 + 1);
        self.gathered = if count < self.patience { (sum, count) } else { (0.0, 0) };
        (count >= self.patience).then(|| sum / f64::from(count))
    }

    fn stay(&mut self) {
        self.quiet = self.quiet.saturating_add(1);
        if self.quiet >= CONVICTION {
            self.patience = self.patience.div_ceil(2);
        }
    }

    fn step(&mut self, up: bool, Setting { value, least, most, is_switch }: Setting) -> f64 {
        if self.rising.replace(up) == Some(!up) {
            self.stride = self.stride.sqrt().max(SHORTEST_STRIDE);
            (self.patience, self.streak) = (MOST_PATIENCE.min(2 * self.patience), 0);
        } else if self.streak >= CONVICTION {
            self.stride = self.stride.powi(2).min(LONGEST_STRIDE);
            self.patience = self.patience.min(CONVICTION).max(self.patience / 2);
        }
        (self.streak, self.quiet) = (self.streak.saturating_add(1), 0);
        let smallest = if least > 0.0 { least } else { FIRST_STEP * most };
        match up {
            _ if is_switch => f64::from(up),
            true => (value * self.stride).clamp(smallest, most),
            false if value / self.stride < smallest => least,
            false => value / self.stride,
        }
    }
}

fn is_at_end(setting: Setting, up: bool) -> bool {
    setting.value == if up { setting.most } else { setting.least }
}

/// Steps until what it observes lies within a band.
pub(super) struct Band {
    band: RangeInclusive<f64>,
    /// Whether it steps up when the observation is above the band.
    follows: bool,
    stepper: Stepper,
}

impl Band {
    pub fn following(band: RangeInclusive<f64>) -> Self {
        Self { band, follows: true, stepper: Stepper::NEW }
    }

    pub fn opposing(band: RangeInclusive<f64>) -> Self {
        Self { follows: false, ..Self::following(band) }
    }
}

impl Law for Band {
    fn update(&mut self, observed: f64, setting: Setting) -> f64 {
        let Some(mean) = self.stepper.gather(observed) else { return setting.value };
        let up = (mean > *self.band.end()) == self.follows;
        if self.band.contains(&mean) || is_at_end(setting, up) {
            self.stepper.stay();
            return setting.value;
        }
        self.stepper.step(up, setting)
    }
}

/// Steps onwards, and turns back when what it observes gets worse.
pub(super) struct HillClimb {
    /// An observation times this is a cost.
    sign: f64,
    /// The lowest cost since it last turned.
    best: f64,
    stepper: Stepper,
}

impl HillClimb {
    pub fn minimising() -> Self {
        Self { sign: 1.0, best: f64::INFINITY, stepper: Stepper::NEW }
    }

    pub fn maximising() -> Self {
        Self { sign: -1.0, ..Self::minimising() }
    }
}

impl Law for HillClimb {
    fn update(&mut self, observed: f64, setting: Setting) -> f64 {
        let Some(cost) = self.stepper.gather(self.sign * observed) else { return setting.value };
        let onwards = self.stepper.rising.unwrap_or(setting.value == setting.least);
        let turns = cost > self.best + TOLERANCE * self.best.abs() || is_at_end(setting, onwards);
        self.best = if turns { cost } else { self.best.min(cost) };
        self.stepper.step(onwards != turns, setting)
    }
}
