//! The report of `verify`: the delays that a model used, the runs that were tried, and any bug.

use serde_json::json;

use super::comparison::as_json;
use super::format::{Cells, Format, csv, json, printable, row, table};
use crate::study::{DelayUse, Trial, Verification};

const DELAYS_SHOWN: usize = 8;

pub(crate) fn verification(found: &Verification, format: Format) -> String {
    let Verification { events, until, bug, delays, trials } = found;
    match format {
        Format::Json => {
            let runs: Vec<_> = trials.iter().map(as_json).collect();
            json(
                &json!({"format": 1, "passed": found.passed(), "events": events, "until": until, "bug": bug, "delays": delays, "runs": runs}),
            )
        }
        Format::Csv => csv(delay_rows(delays, row(["declared", "least_seen", "sends"]))),
        Format::Table => as_table(found),
    }
}

fn delay_rows(delays: &[DelayUse], header: Cells) -> impl Iterator<Item = Cells> {
    let cells = |used: &DelayUse| {
        let least = used.least_seen.map(|least| least.to_string()).unwrap_or_default();
        vec![used.declared.to_string(), least, used.sends.to_string()]
    };
    [header].into_iter().chain(delays.iter().map(cells))
}

fn as_table(found: &Verification) -> String {
    let Verification { events, until, bug, delays, trials } = found;
    let mut parts = Vec::new();
    if !delays.is_empty() {
        let header = row(["declared delay", "least seen", "sends"]);
        parts.push(table(delay_rows(delays, header).take(1 + DELAYS_SHOWN), 0..3));
    }
    if let (Some(last), Some(more @ 1..)) =
        (parts.last_mut(), delays.len().checked_sub(DELAYS_SHOWN))
    {
        *last += &format!("and {more} longer delays, which `--format csv` lists\n");
    }
    let verdict = |trial: &Trial| match (&trial.result, trial.matches_reference) {
        (Err(error), _) if trial.is_failure() => format!("failed: {error}"),
        (Err(_), _) => format!("not tested: {}", trial.status().replace('_', " ")),
        (_, Some(true)) => "matches".into(),
        _ => if trial.accurate { "MISMATCH" } else { "inexact" }.into(),
    };
    if !trials.is_empty() {
        let rows = trials
            .iter()
            .map(|trial| vec![trial.protocol.clone(), trial.workers.to_string(), verdict(trial)]);
        parts.push(table([row(["protocol", "workers", "result"])].into_iter().chain(rows), 1..2));
    }
    parts.extend(until.map(|time| format!("The time limit ended the tests at time {time}.\n")));
    parts.push(match bug {
        Some(bug) => format!("Bug: {bug}").lines().map(|line| printable(line) + "\n").collect(),
        None if found.passed() => format!("No bug found in {events} events.\n"),
        None => format!("No bug found in {events} sequential events, but the parallel runs did not all finish.\n"),
    });
    parts.join("\n")
}
