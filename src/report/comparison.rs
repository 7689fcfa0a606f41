//! The report of `compare`, which sets many runs of one model side by side.

use serde_json::{Map, Value, json};

use super::format::{Cells, Format, json, paragraph, records_as_csv, row, table};
use super::run::fields;
use super::wording::{self, basis, duration, percent, whole_percent, workers};
use super::{findings, here};
use crate::error::Error;
use crate::setup::Machine;
use crate::study::race::Race;
use crate::study::{Comparison, Trial};

/// `machine` is that of the virtual engine, if the comparison was made on it.
pub(crate) fn comparison(
    comparison: &Comparison,
    machine: Option<&Machine>,
    race: Option<&Race>,
    format: Format,
) -> String {
    match format {
        Format::Table => as_table(comparison, machine, race),
        Format::Csv => {
            let header = fields(&comparison.reference).into_iter().map(|(name, _)| name).collect();
            records_as_csv(header, &comparison.trials.iter().map(as_record).collect::<Vec<_>>())
        }
        Format::Json => {
            let runs: Vec<Value> = comparison.trials.iter().map(as_json).collect();
            let mut report = json!({
                "format": 1,
                "reference": comparison.reference,
                "runs": runs,
                "findings": findings(&comparison.trials),
            });
            machine
                .into_iter()
                .for_each(|machine| report["machine"] = json!(wording::machine(machine)));
            race.into_iter().for_each(|race| report["here"] = here::as_json(race));
            json(&report)
        }
    }
}

/// The fields that are reported for every trial, whether or not it finished.
fn standing(trial: &Trial) -> [(&'static str, Value); 14] {
    [
        ("protocol", json!(trial.protocol)),
        ("engine", json!(trial.engine)),
        ("workers", json!(trial.workers)),
        ("status", json!(trial.status())),
        ("accurate", json!(trial.accurate)),
        ("basis", json!(basis(trial.engine))),
        ("speedup", json!(trial.speedup)),
        ("speedup_least", json!(trial.spread.map(|spread| spread.0))),
        ("speedup_most", json!(trial.spread.map(|spread| spread.1))),
        ("bound", json!(trial.analysis.as_ref().map(|analysis| analysis.bound))),
        ("share_of_bound", json!(trial.share_of_bound())),
        ("supercritical", json!(trial.is_supercritical())),
        ("matches_reference", json!(trial.matches_reference)),
        ("error", json!(trial.speedup.map(|_| trial.worst_error()))),
    ]
}

pub(super) fn as_json(trial: &Trial) -> Value {
    let mut run = match &trial.result {
        Ok(outcome) => json!(outcome),
        Err(error) => json!({"format": 1, "reason": error.to_string()}),
    };
    standing(trial).into_iter().for_each(|(name, value)| run[name] = value);
    run["deviations"] = json!(trial.deviations);
    run
}

fn as_record(trial: &Trial) -> Map<String, Value> {
    let own = standing(trial)
        .into_iter()
        .chain([("reason", json!(trial.result.as_ref().err().map(Error::to_string)))]);
    let of_run =
        trial.result.iter().flat_map(fields).map(|(name, value)| (name, Value::String(value)));
    of_run.chain(own.map(|(name, value)| (name.into(), value))).collect()
}

fn as_table(
    Comparison { reference, trials }: &Comparison,
    machine: Option<&Machine>,
    race: Option<&Race>,
) -> String {
    let yours = race.and_then(|race| race.event_seconds);
    let yours = yours.map(|each| format!("; your events take {}", duration(each)));
    let basis = match machine {
        Some(machine) => {
            format!("predicted, for {}{}", wording::machine(machine), yours.unwrap_or_default())
        }
        None => "measured on this computer".into(),
    };
    let repeated = trials.iter().any(|trial| trial.spread.is_some());
    let spread = if repeated {
        "\nEach is the median of its repeats, and ± is half their range."
    } else {
        ""
    };
    let (events, digest) = (reference.counters.committed, reference.digest);
    let mut parts = vec![paragraph(&format!(
        "The sequential run has {events} events, and the digest {digest}.\nSpeed-ups are {basis}.{spread}"
    ))];
    for group in trials.chunk_by(|a, b| a.workers == b.workers) {
        let bound = group.iter().find_map(|trial| trial.analysis.as_ref());
        let bound = bound.map(|analysis| format!(", where the bound is {:.2}", analysis.bound));
        parts.push(format!("On {}{}:\n", workers(group[0].workers), bound.unwrap_or_default()));
        parts.extend([payments(group), times(group), errors(group)]);
        parts.extend(group.iter().filter_map(reason));
    }
    parts.push(paragraph(&findings(trials).join("\n")));
    parts.extend(race.map(here::as_table));
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}

/// The table of each protocol's speed-up, and of what it paid in rollbacks and messages.
fn payments(trials: &[Trial]) -> String {
    let header = row([
        "protocol",
        "speed-up",
        "of bound",
        "rollbacks",
        "antis",
        "nulls",
        "requests",
        "rounds",
        "result",
    ]);
    let line = |trial: &Trial| {
        let (Ok(outcome), Some(speedup)) = (&trial.result, trial.speedup) else {
            return vec![trial.protocol.clone(), UNFINISHED.into()];
        };
        let spread = trial.spread.map(|(least, most)| format!(" ±{:.2}", (most - least) / 2.0));
        let mut cells =
            vec![trial.protocol.clone(), format!("{speedup:.2}{}", spread.unwrap_or_default())];
        cells.push(trial.share_of_bound().map_or("-".into(), whole_percent));
        let paid = outcome.counters;
        cells.extend(
            [paid.rollbacks, paid.anti_messages, paid.null_messages, paid.requests, paid.rounds]
                .map(count),
        );
        cells.push(trial.verdict());
        cells
    };
    // A run that did not finish shows its reason in place of all the figures. The table is laid out
    // with a short placeholder there, so that a long reason does not widen a column.
    let mut reasons = trials.iter().filter(|trial| trial.result.is_err()).map(Trial::verdict);
    let text = table([header].into_iter().chain(trials.iter().map(line)), 1..8);
    let explain = |line: &str| match line.strip_suffix(UNFINISHED) {
        Some(name) => format!("{name}{}\n", reasons.next().unwrap_or_default()),
        None => format!("{line}\n"),
    };
    text.lines().map(explain).collect()
}

const UNFINISHED: &str = "(none)";

fn count(count: u64) -> String {
    match count {
        ..100_000 => count.to_string(),
        100_000..10_000_000 => format!("{}k", (count + 500) / 1000),
        _ => format!("{}M", (count + 500_000) / 1_000_000),
    }
}

fn times(trials: &[Trial]) -> String {
    let header = row([
        "time spent",
        "useful",
        "wasted",
        "state saving",
        "blocked",
        "protocol msgs",
        "event msgs",
    ]);
    let line = |trial: &Trial| {
        let shares =
            trial.result.as_ref().ok()?.time?.shares().map(|(_, share)| whole_percent(share));
        Some([trial.protocol.clone()].into_iter().chain(shares).collect())
    };
    titled(header, trials.iter().filter_map(line).collect(), 1..7)
}

/// The table of what each inexact protocol gained, and of how wrong its results were.
fn errors(trials: &[Trial]) -> String {
    let header = row(["inexact", "over best accurate", "late events", "worst error", "in"]);
    let best = findings::fastest(trials.iter().filter(|trial| trial.accurate));
    let line = |trial: &Trial| {
        let gain = best.and_then(|best| findings::gain(trial, best));
        let gain = gain.map_or("-".into(), |gain| format!("{:+.0}%", gain * 100.0));
        let late = trial.result.as_ref().ok()?.counters.late_events.to_string();
        let worst = trial.deviations.first().map(|worst| worst.result.clone());
        Some(vec![
            trial.protocol.clone(),
            gain,
            late,
            percent(trial.worst_error()),
            worst.unwrap_or_default(),
        ])
    };
    titled(header, trials.iter().filter(|trial| !trial.accurate).filter_map(line).collect(), 1..4)
}

fn titled(header: Cells, rows: Vec<Cells>, numeric: std::ops::Range<usize>) -> String {
    if rows.is_empty() { String::new() } else { table([header].into_iter().chain(rows), numeric) }
}

/// A paragraph on why a trial was refused or failed. A trial that finished or timed out has none.
pub(super) fn reason(trial: &Trial) -> Option<String> {
    match trial.result.as_ref().err()? {
        Error::TimedOut(_) => None,
        refusal @ Error::Refused(_) => Some(paragraph(&refusal.to_string())),
        error => Some(paragraph(&format!("{} failed: {error}", trial.protocol))),
    }
}
