//! The laws: from an observation to a control's next setting.
//!
//! Feedback comes late, so a plain loop can oscillate. Each time that a stepping law turns back, it
//! takes shorter steps and averages for longer. Steps in one direction undo that again.

use crate::protocol::adaptability::{Control, Law};

const LONGEST_STRIDE: f64 = 2.0;
const SHORTEST_STRIDE: f64 = 1.1;
/// The most reviews that a stepping law averages over.
const MOST_PATIENCE: u32 = 16;
/// The decisions in a row that must agree before it lengthens its stride, or cuts its patience.
const CONVICTION: u32 = 4;
/// A step up from zero goes to this share of the greatest setting.
const FIRST_STEP: f64 = 1.0 / 256.0;
/// A direct law lets a setting stand that is within this share of the one that it wants.
const DEAD_BAND: f64 = 0.2;
/// A search takes a change in what it observes for noise, below this share.
const TOLERANCE: f64 = 0.03;
/// `Backoff` adds up the shares by which reviews miss its threshold, less those by which they beat
/// it, and acts at this sum. No one review reaches it.
const MOST_SHORTFALL: f64 = 1.1;
/// The reviews that it then sits out.
const SHORTEST_ABSENCE: u32 = 6;
const LONGEST_ABSENCE: u32 = 192;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scale {
    Continuous,
    Whole,
    Switch,
}

/// One rule's hold on one control.
#[derive(Clone, Debug)]
pub(crate) struct Governor {
    least: f64,
    most: f64,
    scale: Scale,
    value: f64,
    /// The factor of the next step, and whether the last was upwards.
    stride: f64,
    rising: Option<bool>,
    /// Steps in one direction. Under `Backoff`, reviews sat out.
    streak: u32,
    /// Decisions in a row to leave the setting.
    quiet: u32,
    patience: u32,
    /// The sum and the number of the observations since the last decision.
    gathered: (f64, u32),
    /// The lowest cost that a search has seen since it turned.
    best: f64,
    shortfall: f64,
}

impl Governor {
    /// Settings are in the unit of the control's bounds. A switch is 0 or 1.
    pub fn new(control: Control, start: f64) -> Self {
        let (least, most) = control.bounds();
        let scale = match control {
            _ if control.is_switch() => Scale::Switch,
            Control::Memory(..) | Control::SavingInterval(..) | Control::Quantum(..) => {
                Scale::Whole
            }
            _ => Scale::Continuous,
        };
        Self {
            least,
            most,
            scale,
            value: start.clamp(least, most),
            stride: LONGEST_STRIDE,
            rising: None,
            streak: 0,
            quiet: 0,
            patience: 1,
            gathered: (0.0, 0),
            best: f64::INFINITY,
            shortfall: 0.0,
        }
    }

    pub fn setting(&self) -> f64 {
        if self.scale == Scale::Continuous { self.value } else { self.value.round() }
    }

    /// Whether a control that is on has had a poor review under `Backoff`.
    pub fn has_doubts(&self) -> bool {
        self.shortfall > 0.0
    }

    /// Says whether the setting has changed.
    pub fn review(&mut self, law: Law, observed: Option<f64>) -> bool {
        let (before, least, most) = (self.setting(), self.least, self.most);
        match (law, observed) {
            (Law::Backoff(threshold), _) => {
                self.back_off(observed.map(|x| 1.0 - x.max(0.0) / threshold))
            }
            (_, None) => {}
            (Law::Proportional(gain), Some(x)) => self.aim_at(gain * x),
            (Law::SquareRoot(gain), Some(x)) => self.aim_at(gain * x.max(0.0).sqrt()),
            (Law::Sigmoid(middle, width), Some(x)) => {
                self.aim_at(least + (most - least) / (1.0 + libm::exp((middle - x) / width)));
            }
            (Law::Follow(low, high), Some(x)) => self.keep_within(low, high, x, true),
            (Law::Oppose(low, high), Some(x)) => self.keep_within(low, high, x, false),
            (Law::Minimise, Some(x)) => self.search(x),
            (Law::Maximise, Some(x)) => self.search(-x),
        }
        self.setting() != before
    }

    fn aim_at(&mut self, wanted: f64) {
        let wanted = wanted.clamp(self.least, self.most);
        let margin = DEAD_BAND * self.value.max(FIRST_STEP * (self.most - self.least));
        let at_bound = wanted == self.least || wanted == self.most;
        if at_bound || self.scale == Scale::Switch || (wanted - self.value).abs() > margin {
            self.value = wanted;
        }
    }

    /// The mean of the observations, once there are enough.
    fn gather(&mut self, observed: f64) -> Option<f64> {
        let (sum, count) = (self.gathered.0 + observed, self.gathered.1 + 1);
        self.gathered = if count < self.patience { (sum, count) } else { (0.0, 0) };
        (count >= self.patience).then(|| sum / f64::from(count))
    }

    fn keep_within(&mut self, low: f64, high: f64, observed: f64, follows: bool) {
        let Some(mean) = self.gather(observed) else { return };
        let up = (mean > high) == follows;
        if (low..=high).contains(&mean) || self.is_at_end(up) {
            self.quiet = self.quiet.saturating_add(1);
            if self.quiet >= CONVICTION {
                self.patience = self.patience.div_ceil(2);
            }
        } else {
            self.step(up);
        }
    }

    fn search(&mut self, cost: f64) {
        let Some(cost) = self.gather(cost) else { return };
        let onwards = self.rising.unwrap_or(self.value == self.least);
        let turns = cost > self.best + TOLERANCE * self.best.abs() || self.is_at_end(onwards);
        self.best = if turns { cost } else { self.best.min(cost) };
        self.step(onwards != turns);
    }

    fn is_at_end(&self, up: bool) -> bool {
        self.value == if up { self.most } else { self.least }
    }

    fn step(&mut self, up: bool) {
        if self.rising.replace(up) == Some(!up) {
            self.stride = self.stride.sqrt().max(SHORTEST_STRIDE);
            (self.patience, self.streak) = (MOST_PATIENCE.min(2 * self.patience), 0);
        } else if self.streak >= CONVICTION {
            self.stride = self.stride.powi(2).min(LONGEST_STRIDE);
            self.patience = self.patience.min(CONVICTION).max(self.patience / 2);
        }
        (self.streak, self.quiet) = (self.streak.saturating_add(1), 0);
        let smallest = if self.least > 0.0 { self.least } else { FIRST_STEP * self.most };
        self.value = match (up, self.scale) {
            (_, Scale::Switch) => f64::from(up),
            (true, _) => (self.value * self.stride).clamp(smallest, self.most),
            (false, _) if self.value / self.stride < smallest => self.least,
            (false, _) => self.value / self.stride,
        };
    }

    /// A control that is off hides what would show that it should be on, so it has to be tried.
    fn back_off(&mut self, miss: Option<f64>) {
        let absence = SHORTEST_ABSENCE * self.patience;
        match miss {
            _ if self.value == self.least => {
                self.streak += 1;
                if self.streak >= absence {
                    self.patience = (2 * self.patience).min(LONGEST_ABSENCE / SHORTEST_ABSENCE);
                    (self.value, self.streak) = (self.most, 0);
                }
            }
            Some(miss) if self.shortfall + miss >= MOST_SHORTFALL => {
                (self.value, self.shortfall) = (self.least, 0.0)
            }
            Some(miss) => {
                self.shortfall = (self.shortfall + miss).max(0.0);
                self.patience = (self.patience - u32::from(self.shortfall == 0.0)).max(1);
            }
            None => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The settings after each of 2,000 reviews, where `plant` sees a setting three reviews late.
    fn settings(control: Control, law: Law, plant: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let (mut governor, mut history) = (Governor::new(control, 1.0), vec![1.0; 3]);
        for review in 0..2000 {
            governor.review(law, Some(plant(review, history[review])));
            history.push(governor.setting());
        }
        history
    }

    fn changes(settings: &[f64]) -> usize {
        settings.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    #[test]
    fn a_narrow_band_is_found_despite_the_lag_and_found_again_when_it_moves() {
        let target = |review| if review < 1000 { 37.0 } else { 0.9 };
        let plant = |review, setting| setting / target(review);
        let history = settings(Control::Delay(0.0, 100.0), Law::Oppose(0.9, 1.1), plant);
        for (stretch, target) in [(&history[500..1000], 37.0), (&history[1500..], 0.9)] {
            assert_eq!(changes(stretch), 0);
            assert!((stretch[0] / target - 1.0).abs() <= 0.1);
        }
    }

    #[test]
    fn a_search_stays_near_the_optimum() {
        let cost = |_, setting: f64| setting / 20.0 + 20.0 / setting;
        let up = settings(Control::Delay(0.1, 1e3), Law::Maximise, |review, x| -cost(review, x));
        let down = settings(Control::Delay(0.1, 1e3), Law::Minimise, cost);
        assert_eq!(up, down);
        assert!(down[1000..].iter().all(|&setting| cost(0, setting) < 3.0), "{down:?}");
    }

    #[test]
    fn a_switch_that_is_wrong_both_ways_flips_ever_more_rarely() {
        let history = settings(Control::Aggressive, Law::Oppose(0.4, 0.6), |_, setting| setting);
        assert!((1..=1000 / MOST_PATIENCE as usize + 1).contains(&changes(&history[1000..])));
    }

    #[test]
    fn a_failed_trial_is_repeated_later_and_kept_when_it_pays() {
        let pays = |review, _| f64::from(review >= 1500);
        let history = settings(Control::Lazy, Law::Backoff(0.5), pays);
        assert!(history[..1500].iter().sum::<f64>() < 30.0);
        assert!(history[1800..].iter().all(|&on| on == 1.0));
    }
}
