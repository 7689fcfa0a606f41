//! Many runs, side by side.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::run::fields;
use super::{Format, Row, csv, json, printable, row, table};
use crate::study::{Comparison, Trial};
use crate::{Engine, Error};

pub(crate) fn comparison(comparison: &Comparison, format: Format) -> String {
    match format {
        Format::Table => as_table(comparison),
        Format::Csv => as_csv(comparison),
        Format::Json => {
            let runs: Vec<Value> = comparison.trials.iter().map(as_json).collect();
            json(&json!({"reference": comparison.reference, "runs": runs}))
        }
    }
}

pub(super) fn status(trial: &Trial) -> &'static str {
    match trial.result {
        Ok(_) => "finished",
        Err(Error::Refused(_)) => "refused",
        Err(Error::TimedOut(_)) => "timed_out",
        Err(_) => "failed",
    }
}

pub(super) fn as_json(trial: &Trial) -> Value {
    let mut run = match &trial.result {
        Ok(outcome) => json!(outcome),
        Err(error) => json!({
            "format": 1,
            "protocol": trial.protocol,
            "engine": trial.engine,
            "workers": trial.workers,
            "reason": error.to_string(),
        }),
    };
    run["status"] = json!(status(trial));
    run["accurate"] = json!(trial.accurate);
    run["speedup"] = json!(trial.speedup);
    run["matches_reference"] = json!(trial.matches_reference);
    run
}

fn as_csv(Comparison { reference, trials }: &Comparison) -> String {
    let mut header: Row = fields(reference).into_iter().map(|(name, _)| name).collect();
    header.extend(row(["cut", "balance", "speedup", "matches_reference", "status", "reason"]));
    let line = |trial: &Trial| {
        let (mut cells, reason) = match &trial.result {
            Ok(outcome) => (HashMap::from_iter(fields(outcome)), None),
            Err(error) => (HashMap::new(), Some(error.to_string())),
        };
        let own = [
            ("protocol", Some(trial.protocol.clone())),
            ("engine", Some(trial.engine.to_string())),
            ("workers", Some(trial.workers.to_string())),
            ("speedup", trial.speedup.map(|speedup| format!("{speedup:.3}"))),
            ("matches_reference", trial.matches_reference.map(|matches| matches.to_string())),
            ("status", Some(status(trial).into())),
            ("reason", reason),
        ];
        cells.extend(own.map(|(name, value)| (name.to_owned(), value.unwrap_or_default())));
        header.iter().map(|name| cells.remove(name).unwrap_or_default()).collect()
    };
    csv([header.clone()].into_iter().chain(trials.iter().map(line)))
}

fn as_table(Comparison { reference, trials }: &Comparison) -> String {
    let header = row([
        "protocol",
        "workers",
        "speed-up",
        "rollbacks",
        "antis",
        "nulls",
        "requests",
        "rounds",
        "result",
    ]);
    let rows = table([header].into_iter().chain(trials.iter().map(table_row)), 1..8);
    let basis = match trials.first().map(|trial| trial.engine) {
        Some(Engine::Virtual) => "predicted on the virtual machine",
        _ => "measured on this computer",
    };
    let (events, digest) = (reference.counters.committed, reference.digest);
    let mut text =
        format!("Sequential: {events} events, digest {digest}. Speed-ups are {basis}.\n\n{rows}");
    for trial in trials {
        match &trial.result {
            Err(Error::TimedOut(_)) | Ok(_) => {}
            Err(error) => {
                let subject = match error {
                    Error::Refused(_) => String::new(),
                    _ => format!("{} failed: ", trial.protocol),
                };
                let lines: Row = format!("{subject}{error}").lines().map(printable).collect();
                text += &format!("\nOn {} workers, {}\n", trial.workers, lines.join("\n"));
            }
        }
    }
    text
}

fn table_row(trial: &Trial) -> Row {
    let mut cells = vec![trial.protocol.clone(), trial.workers.to_string()];
    cells.push(trial.speedup.map_or("-".into(), |speedup| format!("{speedup:.2}")));
    cells.extend(match &trial.result {
        Ok(outcome) => {
            let paid = outcome.counters;
            [paid.rollbacks, paid.anti_messages, paid.null_messages, paid.requests, paid.rounds]
                .map(|count| count.to_string())
        }
        Err(_) => ["-"; 5].map(String::from),
    });
    cells.push(match &trial.result {
        Ok(_) if trial.matches_reference == Some(true) => "matches".into(),
        Ok(_) if trial.accurate => "MISMATCH".into(),
        Ok(outcome) => format!("inexact: {} late", outcome.counters.late_events),
        Err(Error::Refused(refusal)) => format!("refused: {}", refusal.rule),
        Err(error @ Error::TimedOut(_)) => error.to_string(),
        Err(_) => "failed".into(),
    });
    cells
}
