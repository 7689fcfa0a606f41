//! A run's results, merged from its LPs.

use std::sync::OnceLock;

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use super::listing::{Figure, Listing};
use super::sums::{Baseline, Sums};
use crate::model::statistics::{Histogram, Integral, Level, Tally};
use crate::model::time::Time;

/// A run's named results: totals, then means and ratios, then statistics, each in the order in which their
/// names first appeared. LPs add to it in order of id, so that sums of floats do not depend on the placement.
///
/// If two sorts of result have one name, the later in that list gets another, and the run warns of it.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    sums: Sums,
    tallies: IndexMap<String, Tally>,
    levels: IndexMap<String, Integral>,
    histograms: IndexMap<String, Histogram>,
    warm_up: Time,
    /// It is made when it is first read, and dropped by every change.
    listing: OnceLock<Listing>,
}

fn entry<'a, T: Default>(map: &'a mut IndexMap<String, T>, name: &str) -> &'a mut T {
    let index =
        map.get_index_of(name).unwrap_or_else(|| map.insert_full(name.into(), T::default()).0);
    &mut map[index]
}

impl Summary {
    pub(crate) fn after(warm_up: Time) -> Self {
        Self { warm_up, ..Self::default() }
    }

    fn changed(&mut self) -> &mut Self {
        self.listing.take();
        self
    }

    /// Adds to a total of things that have happened. What happened in a warm-up is left out.
    pub fn count(&mut self, name: &str, amount: u64) {
        entry(&mut self.changed().sums.totals, name).value += i128::from(amount);
    }

    /// Adds to a total of things that there are at the end, such as nodes or waiting jobs. A warm-up does not
    /// change it.
    pub fn gauge(&mut self, name: &str, amount: u64) {
        self.count(name, amount);
        entry(&mut self.sums.totals, name).is_final = true;
    }

    /// Takes from a total, as when one LP receives what another has counted as sent. A total that
    /// ends below zero is zero.
    pub fn deduct(&mut self, name: &str, amount: u64) {
        entry(&mut self.changed().sums.totals, name).value -= i128::from(amount);
    }

    /// Adds one value to a mean, unless it is NaN, which stands for "no sample". A warm-up cannot be taken
    /// out of such a value, so use a [`ratio`](Self::ratio) or a [`tally`](Self::tally) with one.
    pub fn mean(&mut self, name: &str, value: f64) {
        let (value, samples) = if value.is_nan() { (0.0, 0.0) } else { (value, 1.0) };
        self.ratio(name, value, samples);
        entry(&mut self.sums.ratios, name).is_final = true;
    }

    /// Adds to both sides of a ratio of totals. What was added to them in a warm-up is left out. If the
    /// denominator stays zero, the ratio is [missing](Figure::Missing).
    pub fn ratio(&mut self, name: &str, numerator: f64, denominator: f64) {
        let (above, below) = &mut entry(&mut self.changed().sums.ratios, name).value;
        *above += numerator;
        *below += denominator;
    }

    /// Pools a tally's samples with the others of that name. The results are `NAME.count`, `.mean`,
    /// `.variance`, `.min` and `.max`.
    pub fn tally(&mut self, name: &str, tally: &Tally) {
        entry(&mut self.changed().tallies, name).merge(tally);
    }

    /// Pools a level, up to the run's `end`, with the others of that name. The results are `NAME.mean`, `.min`
    /// and `.max`. They are those of one such level, and not of their sum.
    pub fn level(&mut self, name: &str, level: &Level, end: Time) {
        let integral = level.integral(self.warm_up, end);
        entry(&mut self.changed().levels, name).merge(&integral);
    }

    /// Pools a histogram with the others of that name. The results are those of a [tally](Self::tally), and
    /// `NAME.p50`, `.p90`, `.p95`, `.p99` and `.p999`.
    pub fn histogram(&mut self, name: &str, histogram: &Histogram) {
        entry(&mut self.changed().histograms, name).merge(histogram);
    }

    /// Any [quantile](Histogram::quantile) of a pooled histogram.
    pub fn quantile(&self, name: &str, share: f64) -> Option<f64> {
        self.histograms.get(name)?.quantile(share)
    }

    /// Every result.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Figure)> {
        self.listing().figures.iter().map(|(name, figure)| (name.as_str(), *figure))
    }

    /// One result, as a float. It is `None` if there is none of that name, or it is [missing](Figure::Missing).
    pub fn get(&self, name: &str) -> Option<f64> {
        self.figure(name)?.value()
    }

    pub(crate) fn figure(&self, name: &str) -> Option<Figure> {
        self.listing().figures.get(name).copied()
    }

    fn listing(&self) -> &Listing {
        self.listing.get_or_init(|| {
            let mut listing = Listing::default();
            self.sums
                .figures()
                .for_each(|(name, sort, figure)| listing.add(name.into(), sort, figure));
            self.tallies.iter().for_each(|(name, tally)| listing.add_tally(name, "tally", tally));
            self.levels.iter().for_each(|(name, integral)| listing.add_level(name, integral));
            self.histograms
                .iter()
                .for_each(|(name, histogram)| listing.add_histogram(name, histogram));
            listing
        })
    }

    /// A warning of the names that two sorts of result share, if there are any.
    pub(crate) fn clashes(&self) -> Option<String> {
        let clashes = self.listing().clashes.iter();
        let renamed =
            some_of(clashes.map(|(taken, given)| format!("`{taken}` as `{given}`")).collect())?;
        Some(format!(
            "two sorts of result have one name, so the second is reported under another: {renamed}"
        ))
    }

    pub(crate) fn into_baseline(self) -> Baseline {
        self.sums.into()
    }

    /// Takes what happened in the warm-up out of the totals and ratios. Statistics have left it out
    /// already. Returns a warning of the results for which that is impossible, if there are any.
    pub(crate) fn discard(&mut self, baseline: &Baseline) -> Option<String> {
        let whole = self.changed().sums.discard(baseline);
        let whole = some_of(whole.into_iter().map(|name| format!("`{name}`")).collect())?;
        Some(format!(
            "the warm-up cannot be taken out of {whole}: that needs a total that only grows, a `ratio` of such totals, or a statistic"
        ))
    }
}

/// The first few items as a list, unless there are none.
fn some_of(mut items: Vec<String>) -> Option<String> {
    const MOST_NAMED: usize = 8;
    if let Some(more @ 1..) = items.len().checked_sub(MOST_NAMED) {
        items.splice(MOST_NAMED.., [format!("and {more} more")]);
    }
    (!items.is_empty()).then(|| items.join(", "))
}

impl PartialEq for Summary {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
