//! A run's results, merged from its LPs.

use std::fmt;

use serde::{Serialize, Serializer};

/// A run's named results, in the order in which their names first appeared. LPs add to it in order
/// of id, so that sums of floats do not depend on the placement.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    counts: Vec<(String, i128)>,
    ratios: Vec<(String, (f64, f64))>,
}

/// One result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Figure {
    /// A total.
    Count(u64),
    /// A mean or a ratio.
    Real(f64),
}

fn entry<'a, T: Default>(list: &'a mut Vec<(String, T)>, name: &str) -> &'a mut T {
    let index = list.iter().position(|entry| entry.0 == name).unwrap_or_else(|| {
        list.push((name.into(), T::default()));
        list.len() - 1
    });
    &mut list[index].1
}

impl Summary {
    /// Adds to a total.
    pub fn count(&mut self, name: &str, amount: u64) {
        *entry(&mut self.counts, name) += i128::from(amount);
    }

    /// Takes from a total, as when one LP receives what another has counted as sent. A total that
    /// ends below zero is zero.
    pub fn deduct(&mut self, name: &str, amount: u64) {
        *entry(&mut self.counts, name) -= i128::from(amount);
    }

    /// Adds one value to a mean.
    pub fn mean(&mut self, name: &str, value: f64) {
        self.ratio(name, value, 1.0);
    }

    /// Adds to both sides of a ratio of totals. A ratio whose denominator stays zero is zero.
    pub fn ratio(&mut self, name: &str, numerator: f64, denominator: f64) {
        let (above, below) = entry(&mut self.ratios, name);
        *above += numerator;
        *below += denominator;
    }

    /// Every result: the totals, then the means and ratios.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Figure)> {
        let counts = self.counts.iter().map(|(name, total)| {
            (name.as_str(), Figure::Count((*total).clamp(0, u64::MAX.into()) as u64))
        });
        counts.chain(self.ratios.iter().map(|&(ref name, (above, below))| {
            (name.as_str(), Figure::Real(if below == 0.0 { 0.0 } else { above / below }))
        }))
    }

    /// One result, as a float.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|entry| entry.0 == name).map(|(_, figure)| match figure {
            Figure::Count(total) => total as f64,
            Figure::Real(value) => value,
        })
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(total) => total.fmt(f),
            Self::Real(value) => value.fmt(f),
        }
    }
}
