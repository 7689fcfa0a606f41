//! The report of `sweep`, with a row for each point of the grid.

use serde_json::{Map, Value, json};

use super::comparison::reason;
use super::format::{Format, json, paragraph, records_as_csv, row, table};
use super::wording::{basis, percent, predicted_for, with_interval};
use crate::engine::TimeSpent;
use crate::error::Error;
use crate::study::statistics::Estimate;
use crate::study::sweep::{Axis, Row, Sweep, Target};

pub(crate) fn sweep(sweep: &Sweep, format: Format) -> String {
    let records = || sweep.rows.iter().map(|row| record(sweep, row)).collect::<Vec<_>>();
    match format {
        Format::Table => as_table(sweep),
        Format::Json => json(
            &json!({"format": 1, "complete": sweep.rows.len() == sweep.points, "rows": records()}),
        ),
        Format::Csv => {
            let keys =
                sweep.axes.iter().filter(|_| sweep.rows.is_empty()).map(|axis| axis.key.clone());
            records_as_csv(keys.collect(), &records())
        }
    }
}

fn record(sweep: &Sweep, row: &Row) -> Map<String, Value> {
    let estimate = |name: &str, estimate: Option<Estimate>| {
        let (low, high) = estimate.and_then(|estimate| estimate.interval).unzip();
        let parts =
            [("", estimate.map(|estimate| estimate.middle)), ("_low", low), ("_high", high)];
        parts.map(|(suffix, value)| (format!("{name}{suffix}"), json!(value)))
    };
    let named = |(name, value): (&str, Value)| (name.to_owned(), value);
    let mut figures = Map::new();
    figures.extend(
        [
            ("engine", json!(sweep.engine)),
            ("basis", json!(basis(sweep.engine))),
            ("seeds", json!(sweep.seeds)),
            ("status", json!(row.telling.status())),
        ]
        .map(named),
    );
    figures.extend(estimate("speedup", row.speedup));
    figures.extend(
        [
            ("bound", json!(row.bound)),
            ("supercritical", json!(row.telling.is_supercritical())),
            ("matches_reference", json!(row.telling.matches_reference)),
            ("error", json!(row.error)),
            ("reason", json!(row.telling.result.as_ref().err().map(Error::to_string))),
        ]
        .map(named),
    );
    figures.extend(
        row.time
            .iter()
            .flat_map(TimeSpent::shares)
            .map(|(name, share)| (format!("share.{name}"), json!(share))),
    );
    figures
        .extend(row.counters.iter().map(|(name, mean)| (format!("counters.{name}"), json!(mean))));
    figures.extend(
        row.results.iter().flat_map(|(name, result)| estimate(&format!("results.{name}"), *result)),
    );

    let setting = |(index, axis): (usize, &Axis)| {
        let text = sweep.value(row, index);
        let number =
            text.parse().ok().filter(|_| axis.target != Target::Protocol).map(Value::Number);
        // A model's field may have the same name as one of the report's own columns, such as
        // `error`. The prefix keeps the two apart.
        let key = if figures.contains_key(&axis.key) {
            format!("model.{}", axis.key)
        } else {
            axis.key.clone()
        };
        (key, number.unwrap_or_else(|| json!(text)))
    };
    let settings: Vec<_> = sweep.axes.iter().enumerate().map(setting).collect();
    settings.into_iter().chain(figures).collect()
}

fn as_table(sweep: &Sweep) -> String {
    let keys = sweep.axes.iter().map(|axis| axis.key.clone());
    let header = keys.chain(row(["speed-up", "bound", "result"])).collect();
    let line = |row: &Row| {
        let error = row
            .error
            .filter(|&error| error > 0.0)
            .map(|error| format!(", off by {}", percent(error)));
        let figures = [
            row.speedup.map_or("-".into(), with_interval),
            row.bound.map_or("-".into(), |bound| format!("{bound:.2}")),
            row.telling.verdict() + &error.unwrap_or_default(),
        ];
        (0..sweep.axes.len()).map(|axis| sweep.value(row, axis).into()).chain(figures).collect()
    };
    let numeric = sweep.axes.len()..sweep.axes.len() + 2;
    let mut parts = vec![
        paragraph(&method(sweep)),
        table([header].into_iter().chain(sweep.rows.iter().map(line)), numeric),
    ];
    for reason in sweep.rows.iter().filter_map(|row| reason(&row.telling)) {
        parts.extend((!parts.contains(&reason)).then_some(reason));
    }
    parts.join("\n")
}

/// A note on how the speed-ups were obtained, and on how many points finished if not all did.
pub(super) fn method(sweep: &Sweep) -> String {
    let basis = basis(sweep.engine);
    let text = match sweep.seeds {
        1 => format!("Speed-ups are {basis}, from one seed."),
        seeds => format!(
            "Speed-ups are {basis}: the mean of {seeds} seeds, with its 95% confidence interval."
        ),
    };
    let text = text
        + &sweep.machine.map(|machine| format!(" {}", predicted_for(&machine))).unwrap_or_default();
    match (sweep.rows.len(), sweep.points) {
        (finished, points) if finished < points => {
            format!("{text} Only {finished} of {points} points finished.")
        }
        _ => text,
    }
}
