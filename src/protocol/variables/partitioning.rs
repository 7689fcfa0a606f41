//! Partitioning: which LPs get which binding.

use serde::Deserialize;

/// Shares count as a whole if their sum is within this of 1, as three times 0.333 is.
pub(crate) const SHARE_ROUNDING: f64 = 0.002;

/// Whether all LPs share one binding. The cluster type `C` is a parameter because a cluster has one
/// type as written in a file, and another once the descriptors that it names are read.
#[derive(Clone, Default, PartialEq, Deserialize)]
pub(crate) enum Partitioning<C> {
    #[default]
    Uniform,
    Clusters(Vec<C>),
}

/// Some of the LPs that a list of clusters divides.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum Selection {
    Range(u32, u32),
    Group(String),
    Share(f64),
    Rest,
}

impl Selection {
    pub fn share(&self) -> Option<f64> {
        if let Self::Share(share) = *self { Some(share) } else { None }
    }

    /// What is wrong with the selections of a list of clusters, whatever the model.
    pub fn mistake(clusters: &[&Self]) -> Option<String> {
        let selections = || clusters.iter().copied();
        let shares: f64 = selections().filter_map(Selection::share).sum();
        let rests = selections().filter(|&lps| *lps == Selection::Rest).count();
        let invalid = selections().find_map(|lps| match *lps {
            Selection::Range(start, end) if start >= end => Some(format!(
                "`{lps:?}` is empty: expected a start below the end, which is excluded"
            )),
            Selection::Share(share) if !(share > 0.0 && share <= 1.0) => {
                Some(format!("expected a share above 0 and up to 1, found {share:?}"))
            }
            _ => None,
        });
        let mut ranges: Vec<(u32, u32)> = selections()
            .filter_map(|lps| if let Selection::Range(a, b) = *lps { Some((a, b)) } else { None })
            .collect();
        ranges.sort_unstable();
        let overlap = ranges.windows(2).find(|pair| pair[1].0 < pair[0].1);
        invalid.or(match overlap {
            Some(&[a, b]) => Some(format!("`Range{a:?}` and `Range{b:?}` overlap")),
            _ if clusters.is_empty() => Some("expected at least one cluster, or `Uniform`".into()),
            _ if rests > 1 => Some("two clusters take the `Rest`, so they overlap".into()),
            _ if shares > 1.0 + SHARE_ROUNDING => {
                Some(format!("the shares overlap: they add up to {shares}"))
            }
            _ => None,
        })
    }
}
