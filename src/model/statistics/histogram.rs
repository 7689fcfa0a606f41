//! A histogram that needs no range, and is cheap to copy.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::tally::Tally;
use crate::model::context::Context;

/// The bits of a sample that its bucket leaves out. That keeps six of the mantissa's.
const DROPPED_BITS: u32 = 46;
/// The samples that gather beside the shared counts before they join them.
const MOST_RECENT: usize = 15;

/// A sample rounded to seven significant bits, as a number that is in the same order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Bucket(i32);

impl Bucket {
    #[inline]
    fn of(sample: f64) -> Self {
        let size = ((sample.abs().to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS) as i32;
        Self(if sample < 0.0 { -size } else { size })
    }

    fn value(self) -> f64 {
        f64::from_bits(u64::from(self.0.unsigned_abs()) << DROPPED_BITS).copysign(self.0.into())
    }
}

/// The buckets that have samples, in order, each with their number.
type Counts = Vec<(Bucket, u64)>;

fn add_to(counts: &mut Counts, bucket: Bucket, samples: u64) {
    match counts.binary_search_by_key(&bucket, |count| count.0) {
        Ok(found) => counts[found].1 += samples,
        Err(place) => counts.insert(place, (bucket, samples)),
    }
}

/// A [`Tally`] that also gives quantiles. [`Summary::histogram`](crate::model::Summary::histogram) reports it.
///
/// It takes samples of any size and sign. Its buckets grow with the samples, 64 to each power of two, so a
/// quantile is within 0.8% of the true one. It is exact for whole numbers up to 128.
///
/// Copies share their counts, so saving a state costs the same however many buckets there are.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    tally: Tally,
    /// It is `None` until there are any, so that an unused histogram allocates nothing.
    shared: Option<Arc<Counts>>,
    /// The first `recent_count` of these are samples that are not in `shared` yet. A change to that has
    /// to copy it whenever a saved state refers to it, so it changes only once for all of them.
    recent: [Bucket; MOST_RECENT],
    recent_count: u8,
}

impl Histogram {
    /// Adds a sample, unless the run is still warming up. It is a fault if the sample is NaN or infinite.
    #[inline]
    pub fn record<E>(&mut self, context: &mut Context<'_, E>, sample: f64) {
        if super::counts(context, sample) {
            self.add(sample);
        }
    }

    #[inline]
    fn add(&mut self, sample: f64) {
        if usize::from(self.recent_count) == MOST_RECENT {
            self.settle();
        }
        self.tally.add(sample);
        self.recent[usize::from(self.recent_count)] = Bucket::of(sample);
        self.recent_count += 1;
    }

    /// Moves the recent samples to the counts, which it then shares with no copy.
    fn settle(&mut self) -> &mut Counts {
        let counts = Arc::make_mut(self.shared.get_or_insert_default());
        let recent = &self.recent[..std::mem::take(&mut self.recent_count).into()];
        recent.iter().for_each(|&bucket| add_to(counts, bucket, 1));
        counts
    }

    fn counts(&self) -> Counts {
        std::mem::take(self.clone().settle())
    }

    /// Adds all the samples of another histogram.
    pub fn merge(&mut self, other: &Self) {
        self.tally.merge(&other.tally);
        let counts = self.settle();
        other.counts().into_iter().for_each(|(bucket, samples)| add_to(counts, bucket, samples));
    }

    /// The count, mean, variance and extremes of its samples, which are not rounded.
    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// The least value that at least this share of the samples do not exceed, so 0.5 gives the median. It
    /// is `None` if there are no samples, or unless 0 ≤ `share` ≤ 1.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let (min, max) =
            self.tally.min().zip(self.tally.max()).filter(|_| (0.0..=1.0).contains(&share))?;
        // A share such as 0.07 is a little more as a float, which must not move it on to the next sample.
        let rank = (share * self.tally.count() as f64 * (1.0 - f64::EPSILON)).ceil() as u64;
        if rank <= 1 || rank >= self.tally.count() {
            return Some(if rank <= 1 { min } else { max });
        }
        let mut passed = 0;
        let (bucket, _) = self.counts().into_iter().find(|(_, samples)| {
            passed += samples;
            passed >= rank
        })?;
        Some(bucket.value().max(min).min(max))
    }
}

// Which samples are still recent must not show, or it would be part of the digest and of checkpoints.

impl PartialEq for Histogram {
    fn eq(&self, other: &Self) -> bool {
        self.tally == other.tally && self.counts() == other.counts()
    }
}

impl Serialize for Histogram {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.tally, self.counts()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Histogram {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (tally, counts) = <(Tally, Counts)>::deserialize(deserializer)?;
        Ok(Self { tally, shared: Some(Arc::new(counts)), ..Self::default() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn of(samples: &[f64]) -> Histogram {
        let mut histogram = Histogram::default();
        samples.iter().for_each(|&sample| histogram.add(sample));
        histogram
    }

    #[test]
    fn quantiles_of_merged_parts_are_within_the_stated_error() {
        let mut random = Random::new(1, 0);
        let mut draw = |_| (random.uniform() - 0.3) * 10f64.powi(random.below(20) as i32 - 10);
        let mut samples: Vec<f64> = (0..1000).map(&mut draw).collect();
        let mut whole = Histogram::default();
        samples.chunks(37).for_each(|part| whole.merge(&of(part)));
        samples.sort_by(f64::total_cmp);
        for (rank, exact) in (1..).zip(&samples) {
            let found = whole.quantile(f64::from(rank) / 1000.0).unwrap();
            assert!((found / exact - 1.0).abs() < 0.008, "{found} for {exact}");
        }
    }

    #[test]
    fn small_whole_numbers_are_exact() {
        let histogram = of(&Vec::from_iter((29..=128).map(f64::from)));
        for percent in 1..=100 {
            assert_eq!(
                histogram.quantile(f64::from(percent) / 100.0),
                Some(f64::from(28 + percent))
            );
        }
        assert_eq!([-0.1, 1.1, f64::NAN].map(|share| histogram.quantile(share)), [None; 3]);
        assert_eq!(of(&[]).quantile(0.5), None);
    }

    #[test]
    fn a_copy_shares_the_counts_and_keeps_its_own_samples() {
        let samples = Vec::from_iter((0..100).map(f64::from));
        let mut live = of(&samples[..40]);
        let saved = live.clone();
        assert!(Arc::ptr_eq(saved.shared.as_ref().unwrap(), live.shared.as_ref().unwrap()));
        samples[40..].iter().for_each(|&sample| live.add(sample));
        assert!(saved == of(&samples[..40]) && live == of(&samples) && saved != live);
    }
}
