//! Turns a control off when it does not pay, and tries it again ever less often.
//!
//! A control that is off hides what would show that it should be on, so it has to be tried.

use crate::component::{Law, Setting};

/// The control goes off when the shortfall reaches this. No single review can bring that about.
const MOST_SHORTFALL: f64 = 1.1;
/// The reviews for which it then stays off, the first time.
const SHORTEST_ABSENCE: u32 = 6;
const LONGEST_ABSENCE: u32 = 192;

pub(super) struct Backoff {
    threshold: f64,
    /// Whether what is observed while the control is off says what it would gain if it were on.
    observes_while_off: bool,
    /// The shares by which reviews have missed the threshold, less those by which they have beaten it.
    shortfall: f64,
    /// The next absence is this many times the shortest.
    patience: u32,
    /// The reviews for which the control has been off.
    absence: u32,
}

impl Backoff {
    pub fn new(threshold: f64) -> Self {
        Self { threshold, observes_while_off: false, shortfall: 0.0, patience: 1, absence: 0 }
    }

    pub fn observing_while_off(threshold: f64) -> Self {
        Self { observes_while_off: true, ..Self::new(threshold) }
    }
}

impl Law for Backoff {
    fn update(&mut self, observed: f64, setting: Setting) -> f64 {
        if setting.value == setting.least {
            if self.observes_while_off && observed >= self.threshold {
                self.absence = 0;
                return setting.most;
            }
            return self.update_unobserved(setting);
        }
        self.shortfall = (self.shortfall + (1.0 - observed.max(0.0) / self.threshold)).max(0.0);
        if self.shortfall >= MOST_SHORTFALL {
            self.shortfall = 0.0;
            return setting.least;
        }
        self.patience = (self.patience - u32::from(self.shortfall == 0.0)).max(1);
        setting.value
    }

    fn update_unobserved(&mut self, setting: Setting) -> f64 {
        if setting.value == setting.least {
            self.absence += 1;
            if self.absence >= SHORTEST_ABSENCE * self.patience {
                (self.patience, self.absence) =
                    ((2 * self.patience).min(LONGEST_ABSENCE / SHORTEST_ABSENCE), 0);
                return setting.most;
            }
        }
        setting.value
    }

    fn is_wavering(&self) -> bool {
        self.shortfall > 0.0
    }
}
