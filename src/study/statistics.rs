//! A figure from several runs.

use indexmap::IndexMap;

use crate::cold_sort::ColdSort;
use crate::model::{Figure, Summary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub middle: f64,
    /// The ends of an interval around `middle`, or `None` if there was only one run.
    pub interval: Option<(f64, f64)>,
}

impl Estimate {
    /// The median, with an interval from the least sample to the greatest. Of two middle samples it
    /// takes the lower.
    pub fn range(samples: &[f64]) -> Option<Self> {
        let mut sorted = samples.to_vec();
        sorted.cold_sort_by(f64::total_cmp);
        let (least, most) = (*sorted.first()?, *sorted.last()?);
        Some(Self {
            middle: sorted[(sorted.len() - 1) / 2],
            interval: (sorted.len() > 1).then_some((least, most)),
        })
    }

    /// The mean, within Student's 95% confidence interval.
    pub fn confidence(samples: &[f64]) -> Option<Self> {
        // The mean is summed from differences to the first sample, so that equal samples give
        // exactly their value.
        let (first, count) = (*samples.first()?, samples.len() as f64);
        let middle = first + samples.iter().map(|sample| sample - first).sum::<f64>() / count;
        let interval = (samples.len() > 1).then(|| {
            let squares: f64 = samples.iter().map(|sample| (sample - middle).powi(2)).sum();
            let half = student(samples.len() - 1) * (squares / (count - 1.0) / count).sqrt();
            (middle - half, middle + half)
        });
        Some(Self { middle, interval })
    }

    #[cfg(feature = "cli")]
    pub fn ends(&self) -> (f64, f64) {
        self.interval.unwrap_or((self.middle, self.middle))
    }
}

/// The samples of each result, gathered from the runs of one simulation on several seeds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Samples {
    runs: usize,
    by_name: IndexMap<String, Series>,
}

#[derive(Clone, Debug, Default)]
struct Series {
    values: Vec<f64>,
    is_total: bool,
}

impl Samples {
    /// Adds a run's results. One that is missing gives no sample.
    pub fn add(&mut self, results: &Summary) {
        self.runs += 1;
        for (name, figure) in results.iter() {
            let series = self.by_name.entry(name.into()).or_default();
            series.values.extend(figure.value());
            series.is_total |= matches!(figure, Figure::Count(_));
        }
    }

    /// Each result's name, its number of samples, and their mean if there are any. A total that a run never
    /// added to was zero in that run.
    pub fn estimates(self) -> impl Iterator<Item = (String, usize, Option<Estimate>)> {
        self.by_name.into_iter().map(move |(name, Series { mut values, is_total })| {
            if is_total {
                values.resize(self.runs, 0.0);
            }
            (name, values.len(), Estimate::confidence(&values))
        })
    }
}

/// The mean of timings, less the highest and the lowest fifth, or `None` if there are none. A core is often
/// either fast or slow, and a median would jump between the two.
pub(crate) fn trimmed_mean(samples: &[f64]) -> Option<f64> {
    let mut sorted = samples.to_vec();
    sorted.cold_sort_by(f64::total_cmp);
    let left_out = (sorted.len() + 2) / 5;
    let kept = &sorted[left_out..sorted.len() - left_out];
    (!kept.is_empty()).then(|| kept.iter().sum::<f64>() / kept.len() as f64)
}

/// The 97.5th percentile of Student's t: a table, and then Fisher's series about the normal.
fn student(freedom: usize) -> f64 {
    const FIRST: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
    let (z, n): (f64, f64) = (1.959_964, freedom as f64);
    let series = z
        + (z.powi(3) + z) / (4.0 * n)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * n * n);
    FIRST.get(freedom - 1).copied().unwrap_or(series)
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;

    #[test]
    fn a_trimmed_mean_ignores_one_outlier_from_three_samples_on() {
        let means =
            [&[][..], &[1.0, 2.0], &[90.0, 1.0, 2.0], &[3.0, 0.0, 2.0, 90.0]].map(trimmed_mean);
        assert_eq!(means, [None, Some(1.5), Some(2.0), Some(2.5)]);
    }

    #[test]
    fn intervals_agree_with_the_tables() {
        let (low, high) = Estimate::confidence(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap().ends();
        assert!((low - 1.037).abs() < 1e-3 && (high - 4.963).abs() < 1e-3);
        assert!((student(10) - 2.228).abs() < 0.003 && (student(30) - 2.042).abs() < 0.001);
        assert_eq!(Estimate::confidence(&[7.0]).unwrap().interval, None);
        assert_eq!(
            Estimate::range(&[9.0, 1.0, 2.0]),
            Some(Estimate { middle: 2.0, interval: Some((1.0, 9.0)) })
        );
    }
}
