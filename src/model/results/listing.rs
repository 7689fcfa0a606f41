//! Results as flat figures, each under a name of its own.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::model::statistics::{Histogram, Integral, Tally};

/// One result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Figure {
    /// A total.
    Count(u64),
    /// A mean or a ratio.
    Real(f64),
    /// A figure that had no samples, or is not a number. It is `null` in JSON.
    Missing,
}

impl Figure {
    pub(super) fn of(value: Option<f64>) -> Self {
        value.filter(|value| !value.is_nan()).map_or(Self::Missing, Self::Real)
    }

    /// The figure as a float, unless it is missing.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Count(total) => Some(total as f64),
            Self::Real(value) => Some(value),
            Self::Missing => None,
        }
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(total) => total.fmt(f),
            Self::Real(value) => value.fmt(f),
            Self::Missing => f.pad("null"),
        }
    }
}

/// The quantiles that are reported of a histogram.
const QUANTILES: [(&str, f64); 5] =
    [("p50", 0.5), ("p90", 0.9), ("p95", 0.95), ("p99", 0.99), ("p999", 0.999)];

#[derive(Clone, Debug, Default)]
pub(super) struct Listing {
    pub figures: IndexMap<String, Figure>,
    /// Each name that was taken, and the one that was given in its place.
    pub clashes: Vec<(String, String)>,
}

impl Listing {
    /// Adds a figure. If its name is taken, the name gets `sort` as a suffix.
    pub fn add(&mut self, name: String, sort: &str, figure: Figure) {
        let mut given = name.clone();
        while self.figures.contains_key(&given) {
            given = format!("{given}_{sort}");
        }
        self.clashes.extend((given != name).then(|| (name, given.clone())));
        self.figures.insert(given, figure);
    }

    fn add_parts<const N: usize>(
        &mut self,
        name: &str,
        sort: &str,
        parts: [(&str, Option<f64>); N],
    ) {
        for (part, value) in parts {
            self.add(format!("{name}.{part}"), sort, Figure::of(value));
        }
    }

    pub fn add_tally(&mut self, name: &str, sort: &str, tally: &Tally) {
        self.add(format!("{name}.count"), sort, Figure::Count(tally.count()));
        let parts = [
            ("mean", tally.mean()),
            ("variance", tally.variance()),
            ("min", tally.min()),
            ("max", tally.max()),
        ];
        self.add_parts(name, sort, parts);
    }

    pub(in crate::model) fn add_level(&mut self, name: &str, integral: &Integral) {
        let [mean, min, max] = integral.figures().map_or([None; 3], |figures| figures.map(Some));
        self.add_parts(name, "level", [("mean", mean), ("min", min), ("max", max)]);
    }

    pub fn add_histogram(&mut self, name: &str, histogram: &Histogram) {
        self.add_tally(name, "histogram", histogram.tally());
        self.add_parts(
            name,
            "histogram",
            QUANTILES.map(|(part, share)| (part, histogram.quantile(share))),
        );
    }
}
