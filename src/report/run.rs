//! The report of one run.

use super::format::{Format, csv, json, paragraph, row, table};
use super::wording;
use crate::engine::TimeSpent;
use crate::executor::Adjustment;
use crate::setup::Machine;
use crate::simulation::{ClusterOutcome, Outcome};

/// `machine` is that of the virtual engine, if the run was made on it.
pub(crate) fn run(outcome: &Outcome, machine: Option<&Machine>, format: Format) -> String {
    let fields = fields(outcome);
    match format {
        Format::Json => json(outcome),
        Format::Csv => csv(<[_; 2]>::from(fields.into_iter().unzip::<_, _, Vec<_>, Vec<_>>())),
        Format::Table => {
            let basis =
                machine.map(|machine| format!("\n{}", paragraph(&wording::predicted_for(machine))));
            let rows = fields.into_iter().filter(|(name, _)| !name.starts_with("clusters."));
            table(rows.map(|(name, value)| vec![name, value]), 0..0)
                + &clusters(outcome)
                + &basis.unwrap_or_default()
        }
    }
}

/// A table with a column for each cluster, and a row for each counter that any of them has used. It
/// is empty if the run has no clusters.
fn clusters(Outcome { clusters, counters, .. }: &Outcome) -> String {
    if clusters.is_empty() {
        return String::new();
    }
    let columns: Vec<_> = clusters.iter().map(cluster_fields).collect();
    let unused = |name| counters.named().any(|counter| counter == (name, 0));
    let rows =
        columns[0].iter().enumerate().filter(|(_, field)| !unused(field.0)).map(|(at, field)| {
            let label = if at == 0 { "cluster" } else { field.0 };
            [label.into()]
                .into_iter()
                .chain(columns.iter().map(|column| column[at].1.clone()))
                .collect()
        });
    format!("\n{}", table(rows, 1..columns.len() + 1))
}

fn cluster_fields(cluster: &ClusterOutcome) -> Vec<(&'static str, String)> {
    let counters = cluster.counters.named().map(|(name, count)| (name, count.to_string()));
    [("name", cluster.name.clone()), ("lps", cluster.lps.to_string())]
        .into_iter()
        .chain(counters)
        .collect()
}

/// The log of the changes that adaptive rules made during the run, as CSV.
pub(crate) fn adjustments(outcome: &Outcome) -> String {
    let header = row(["seconds", "time", "shard", "from", "control", "observed", "setting"]);
    let line = |change: &Adjustment| {
        vec![
            format!("{:.9}", change.seconds),
            change.time.to_string(),
            change.shard.to_string(),
            change.from.map(|shard| shard.to_string()).unwrap_or_default(),
            change.control.clone(),
            change.observed.map(|observed| observed.to_string()).unwrap_or_default(),
            change.setting.to_string(),
        ]
    };
    csv([header].into_iter().chain(outcome.adjustments.iter().map(line)))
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
    fields.extend(outcome.warm_up.map(|time| ("warm_up", time.to_string())));
    fields.extend(outcome.interrupted_at.map(|time| ("interrupted_at", time.to_string())));
    fields.extend(outcome.resumed_from.map(|time| ("resumed_from", time.to_string())));
    if let Some(prediction) = outcome.prediction {
        fields.push(("basis", "predicted".into()));
        fields.push(("makespan_seconds", format!("{:.9}", prediction.makespan_seconds)));
        fields.push(("speedup", format!("{:.3}", prediction.speedup)));
    }
    if let Some(pace) = outcome.real_time {
        fields.push(("most_late_seconds", format!("{:.6}", pace.most_late_seconds)));
        fields.push(("last_late_seconds", format!("{:.6}", pace.last_late_seconds)));
    }
    if let Some(placement) = outcome.placement {
        fields.push(("cut", format!("{:.4}", placement.cut)));
        fields.push(("balance", format!("{:.3}", placement.balance)));
    }
    fields.extend(outcome.counters.named().map(|(name, count)| (name, count.to_string())));
    let shares = outcome.time.iter().flat_map(TimeSpent::shares);
    let shares = shares.map(|(name, share)| (format!("share.{name}"), format!("{share:.4}")));
    let results =
        outcome.results.iter().map(|(name, x)| (format!("results.{name}"), x.to_string()));
    let clusters = outcome.clusters.iter().enumerate().flat_map(|(index, cluster)| {
        let own = cluster_fields(cluster).into_iter();
        own.map(move |(name, value)| (format!("clusters.{index}.{name}"), value))
    });
    fields
        .into_iter()
        .map(|(name, value)| (name.into(), value))
        .chain(shares)
        .chain(results)
        .chain(clusters)
        // It comes last, so that the columns before it in a CSV file keep their places.
        .chain([("ended_at".into(), outcome.ended_at.to_string())])
        .collect()
}
