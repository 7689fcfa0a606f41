//! One law's hold on one control. It keeps the setting within the control's bounds, whatever the law says.

use super::laws::new_law;
use crate::component::{Law, Setting};
use crate::protocol::variables::{Ceasing, Control, LawKind};

pub(crate) struct Controller {
    law: Box<dyn Law>,
    setting: Setting,
    /// Whether the control takes only whole numbers. The law's own value is kept unrounded, so that
    /// small steps add up.
    is_whole: bool,
    ceases: Option<Ceasing>,
    /// The reviews, or the changes, that count towards its ceasing.
    count: u32,
}

impl Controller {
    /// `start` is in the unit of the control's bounds. A switch is 0 or 1.
    pub fn new(control: Control, law: &LawKind, start: f64) -> Self {
        let ((least, most), is_switch) = (control.bounds(), control.is_switch());
        let counts = matches!(
            control,
            Control::Memory(..) | Control::SavingInterval(..) | Control::Quantum(..)
        );
        let setting = Setting { value: start.clamp(least, most), least, most, is_switch };
        Self { law: new_law(law), setting, is_whole: is_switch || counts, ceases: None, count: 0 }
    }

    pub fn ceasing(self, ceases: Option<Ceasing>) -> Self {
        Self { ceases, ..self }
    }

    pub fn has_ceased(&self) -> bool {
        use Ceasing::*;
        self.ceases.is_some_and(|(AfterReviews(most) | AfterChanges(most) | WhenSteady(most))| {
            self.count >= most
        })
    }

    pub fn setting(&self) -> f64 {
        if self.is_whole { self.setting.value.round() } else { self.setting.value }
    }

    pub fn is_on(&self) -> bool {
        self.setting() == 1.0
    }

    pub fn is_wavering(&self) -> bool {
        self.law.is_wavering()
    }

    /// Says whether the setting has changed.
    pub fn review(&mut self, observed: Option<f64>) -> bool {
        if self.has_ceased() {
            return false;
        }
        let before = self.setting();
        let next = match observed.filter(|observed| !observed.is_nan()) {
            Some(observed) => self.law.update(observed, self.setting),
            None => self.law.update_unobserved(self.setting),
        };
        if !next.is_nan() {
            self.setting.value = next.clamp(self.setting.least, self.setting.most);
        }
        let has_changed = self.setting() != before;
        self.count = match self.ceases {
            Some(Ceasing::AfterReviews(_)) => self.count + 1,
            Some(Ceasing::AfterChanges(_)) => self.count + u32::from(has_changed),
            Some(Ceasing::WhenSteady(_)) if !has_changed => self.count + 1,
            Some(Ceasing::WhenSteady(_)) | None => 0,
        };
        has_changed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The settings after each of 2,000 reviews, where `plant` sees a setting three reviews late.
    fn settings(control: Control, law: LawKind, plant: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let (mut controller, mut history) = (Controller::new(control, &law, 1.0), vec![1.0; 3]);
        for review in 0..2000 {
            controller.review(Some(plant(review, history[review])));
            history.push(controller.setting());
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
        let history = settings(Control::Delay(0.0, 100.0), LawKind::Oppose(0.9, 1.1), plant);
        for (stretch, target) in [(&history[500..1000], 37.0), (&history[1500..], 0.9)] {
            assert_eq!(changes(stretch), 0);
            assert!((stretch[0] / target - 1.0).abs() <= 0.1);
        }
    }

    #[test]
    fn a_search_stays_near_the_optimum() {
        let cost = |_, setting: f64| setting / 20.0 + 20.0 / setting;
        let up =
            settings(Control::Delay(0.1, 1e3), LawKind::Maximise, |review, x| -cost(review, x));
        let down = settings(Control::Delay(0.1, 1e3), LawKind::Minimise, cost);
        assert_eq!(up, down);
        assert!(down[1000..].iter().all(|&setting| cost(0, setting) < 3.0), "{down:?}");
    }

    #[test]
    fn a_switch_that_is_wrong_both_ways_flips_ever_more_rarely() {
        let history =
            settings(Control::Aggressive, LawKind::Oppose(0.4, 0.6), |_, setting| setting);
        assert!((1..=1000 / 16 + 1).contains(&changes(&history[1000..])));
    }

    #[test]
    fn a_failed_trial_is_repeated_later_and_kept_when_it_pays() {
        let pays = |review, _| f64::from(review >= 1500);
        let history = settings(Control::Lazy, LawKind::Backoff(0.5), pays);
        assert!(history[..1500].iter().sum::<f64>() < 30.0);
        assert!(history[1800..].iter().all(|&on| on == 1.0));
    }
}
