//! One run.

use super::{Format, csv, json, table};
use crate::Outcome;

pub(crate) fn run(outcome: &Outcome, format: Format) -> String {
    let fields = fields(outcome);
    match format {
        Format::Json => json(outcome),
        Format::Csv => csv(<[_; 2]>::from(fields.into_iter().unzip::<_, _, Vec<_>, Vec<_>>())),
        Format::Table => table(fields.into_iter().map(|(name, value)| vec![name, value]), 0..0),
    }
}

/// The run as flat names and values.
pub(super) fn fields(outcome: &Outcome) -> Vec<(String, String)> {
    let mut fields = vec![
        ("protocol", outcome.protocol.clone()),
        ("engine", outcome.engine.to_string()),
        ("workers", outcome.workers.to_string()),
        ("seed", outcome.seed.to_string()),
        ("stop", outcome.stop.to_string()),
        ("digest", outcome.digest.to_string()),
        ("exact", outcome.exact.to_string()),
        ("wall_seconds", format!("{:.6}", outcome.wall_seconds)),
    ];
    if let Some(prediction) = outcome.prediction {
        fields.push(("makespan_seconds", format!("{:.9}", prediction.makespan_seconds)));
        fields.push(("speedup", format!("{:.3}", prediction.speedup)));
    }
    fields.extend(outcome.counters.named().map(|(name, count)| (name, count.to_string())));
    let results =
        outcome.results.iter().map(|(name, x)| (format!("results.{name}"), x.to_string()));
    fields.into_iter().map(|(name, value)| (name.into(), value)).chain(results).collect()
}
