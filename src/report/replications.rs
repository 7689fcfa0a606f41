//! The report of `run --replications`.

use serde::Serialize;

use super::format::{Format, csv, json, paragraph, row, table};
use crate::simulation::Outcome;
use crate::study::{Interval, Replications};

/// The JSON is that of the first replication, with the intervals added.
#[derive(Serialize)]
struct Replicated<'a> {
    #[serde(flatten)]
    first: &'a Outcome,
    replications: &'a Replications,
}

pub(crate) fn replications(found: &Replications, format: Format) -> String {
    let rows = |number: fn(Option<f64>) -> String| {
        let cells = move |(name, Interval { mean, low, high, samples }): &(String, Interval)| {
            vec![name.clone(), number(*mean), number(*low), number(*high), samples.to_string()]
        };
        [row(["result", "mean", "low", "high", "samples"])]
            .into_iter()
            .chain(found.results.iter().map(cells))
    };
    match format {
        Format::Json => json(&Replicated { first: &found.first, replications: found }),
        Format::Csv => csv(rows(|value| value.map(|value| value.to_string()).unwrap_or_default())),
        Format::Table => {
            let Replications { count, first: Outcome { seed, warm_up, .. }, .. } = found;
            let warm_up =
                warm_up.map(|time| format!(", after a warm-up of {time}")).unwrap_or_default();
            let method = match count {
                1 => format!("One replication, with seed {seed}{warm_up}. An interval needs two."),
                _ => format!(
                    "Means of {count} replications from seed {seed}{warm_up}, with 95% confidence intervals."
                ),
            };
            format!(
                "{}\n{}",
                paragraph(&method),
                table(rows(|value| value.map_or("-".into(), rounded)), 1..5)
            )
        }
    }
}

/// Six significant digits, or all those of the whole part.
fn rounded(value: f64) -> String {
    let short = if value.abs() < 1e6 { format!("{value:.5e}") } else { format!("{value:.0}") };
    short.parse().unwrap_or(value).to_string()
}
