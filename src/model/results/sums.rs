//! Totals and ratios, and how a warm-up is taken out of them.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::listing::Figure;

#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    pub totals: IndexMap<String, Sum<i128>>,
    /// Each has its numerator and its denominator.
    pub ratios: IndexMap<String, Sum<(f64, f64)>>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum<T> {
    pub value: T,
    /// Whether it tells how things stand at the end, so that no warm-up can be taken from it.
    pub is_final: bool,
}

/// The totals and ratios at the end of a warm-up. These fields are part of the checkpoint format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Baseline {
    totals: Vec<(String, i128)>,
    ratios: Vec<(String, (f64, f64))>,
}

impl From<Sums> for Baseline {
    fn from(Sums { totals, ratios }: Sums) -> Self {
        Self {
            totals: totals.into_iter().map(|(name, sum)| (name, sum.value)).collect(),
            ratios: ratios.into_iter().map(|(name, sum)| (name, sum.value)).collect(),
        }
    }
}

impl Sums {
    /// Each figure, with its name and a word for its sort.
    pub fn figures(&self) -> impl Iterator<Item = (&str, &'static str, Figure)> {
        let totals = self.totals.iter().map(|(name, total)| {
            (name.as_str(), "count", Figure::Count(total.value.clamp(0, u64::MAX.into()) as u64))
        });
        totals.chain(self.ratios.iter().map(|(name, &Sum { value: (above, below), .. })| {
            (name.as_str(), "mean", Figure::of((below != 0.0).then(|| above / below)))
        }))
    }

    /// Subtracts the baseline. Returns the names of the means, and of the other sums that it does not fit, which
    /// are left as they are.
    pub fn discard<'b>(&mut self, baseline: &'b Baseline) -> Vec<&'b str> {
        let mut whole = Vec::new();
        for (name, before) in &baseline.totals {
            match self.totals.get_mut(name).filter(|total| !total.is_final) {
                Some(total) if total.value < *before => whole.push(name.as_str()),
                Some(total) => total.value -= before,
                None => {}
            }
        }
        for (name, (above, below)) in &baseline.ratios {
            match self.ratios.get_mut(name) {
                Some(Sum { is_final: true, .. }) => whole.push(name),
                // A denominator that did not grow with its numerator is a constant, such as a capacity.
                Some(Sum { value, .. })
                    if value.1 < *below || value.1 == *below && value.0 != *above =>
                {
                    whole.push(name);
                }
                Some(Sum { value, .. }) => *value = (value.0 - above, value.1 - below),
                None => {}
            }
        }
        whole
    }
}
