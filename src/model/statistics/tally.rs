//! The mean, variance and extremes of samples.

use serde::{Deserialize, Serialize};

use crate::model::context::Context;

/// The count, mean, variance and extremes of samples, such as waits.
/// [`Summary::tally`](crate::model::Summary::tally) reports it.
///
/// It keeps deviations from the running mean (Welford, 1962), so large samples that differ little still
/// give the right variance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    count: u64,
    mean: f64,
    /// The sum of the squared deviations from `mean`.
    squares: f64,
    min: f64,
    max: f64,
}

impl Tally {
    /// Adds a sample, unless the run is still warming up. It is a fault if the sample is NaN or infinite.
    #[inline]
    pub fn record<E>(&mut self, context: &mut Context<'_, E>, sample: f64) {
        if super::counts(context, sample) {
            self.add(sample);
        }
    }

    #[inline]
    pub(super) fn add(&mut self, sample: f64) {
        if self.count == 0 {
            (self.min, self.max) = (sample, sample);
        }
        self.count += 1;
        let deviation = sample - self.mean;
        self.mean += deviation / self.count as f64;
        self.squares += deviation * (sample - self.mean);
        self.widen(sample, sample);
    }

    /// `f64::min` may give either of 0.0 and -0.0, so the digest could depend on the platform.
    #[inline]
    fn widen(&mut self, min: f64, max: f64) {
        self.min = if min < self.min { min } else { self.min };
        self.max = if max > self.max { max } else { self.max };
    }

    /// Adds all the samples of another tally.
    pub fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            *self = *other;
        } else if other.count > 0 {
            let (own, gap) = (self.count as f64, other.mean - self.mean);
            self.count += other.count;
            let share = other.count as f64 / self.count as f64;
            self.mean += gap * share;
            self.squares += other.squares + gap * gap * own * share;
            self.widen(other.min, other.max);
        }
    }

    /// The number of samples.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean, if there are any.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then_some(self.mean)
    }

    /// Their sample variance, if there are two or more.
    pub fn variance(&self) -> Option<f64> {
        (self.count > 1).then(|| self.squares / (self.count - 1) as f64)
    }

    /// The least, if there are any.
    pub fn min(&self) -> Option<f64> {
        (self.count > 0).then_some(self.min)
    }

    /// The greatest, if there are any.
    pub fn max(&self) -> Option<f64> {
        (self.count > 0).then_some(self.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(samples: &[f64]) -> Tally {
        let mut tally = Tally::default();
        samples.iter().for_each(|&sample| tally.add(sample));
        tally
    }

    #[test]
    fn large_samples_keep_their_variance_however_they_are_divided() {
        let samples = [4.0, 16.0, 7.0, 13.0].map(|sample| 1e9 + sample);
        for split in 0..=samples.len() {
            let mut tally = of(&samples[..split]);
            tally.merge(&of(&samples[split..]));
            assert_eq!(
                (tally.count(), tally.min(), tally.max()),
                (4, Some(1e9 + 4.0), Some(1e9 + 16.0))
            );
            assert!((tally.mean().unwrap() - 1e9 - 10.0).abs() < 1e-6);
            assert!((tally.variance().unwrap() - 30.0).abs() < 1e-5);
        }
    }

    #[test]
    fn too_few_samples_give_no_figure() {
        assert_eq!((of(&[]).mean(), of(&[]).max(), of(&[-2.0]).variance()), (None, None, None));
        assert_eq!(of(&[-2.0]).max(), Some(-2.0));
    }
}
