//! What short runs on this computer's own threads showed, and what to do about it.

use serde_json::{Value, json};

use super::advice::reason;
use super::format::{paragraph, row, table};
use super::wording::{duration, listed, workers};
use crate::study::race::{Finisher, Race};

pub(super) fn as_json(race: &Race) -> Value {
    let run = |own: &Finisher| json!({"protocol": own.protocol, "workers": own.workers, "speedup": own.speedup, "repeats": own.runs});
    json!({
        "workers": race.finishers.first().map_or(1, |best| best.workers),
        "runs": race.finishers.iter().map(run).collect::<Vec<_>>(),
        "recommended": race.recommended().map_or("sequential", |best| &best.protocol),
        "reason": recommendation(race),
        "cores": race.cores,
        "events": race.events,
        "event_seconds": race.event_seconds,
        "unmeasured": race.unmeasured,
    })
}

pub(super) fn as_table(race: &Race) -> String {
    let line = |own: &Finisher| {
        vec![
            own.protocol.clone(),
            own.workers.to_string(),
            format!("{:.2}", own.speedup),
            own.runs.to_string(),
        ]
    };
    let rows = [row(["protocol", "threads", "measured speed-up", "runs"])]
        .into_iter()
        .chain(race.finishers.iter().map(line));
    let mut parts = vec![paragraph(&format!("ON THIS COMPUTER\n{}", method(race)))];
    parts.extend((!race.finishers.is_empty()).then(|| table(rows, 1..4)));
    parts.push(paragraph(&recommendation(race)));
    parts.join("\n")
}

fn method(race: &Race) -> String {
    let events = match race.is_whole {
        true => "the whole scenario".into(),
        false => format!("a stretch of {} events", race.events),
    };
    let unmeasured =
        listed(race.unmeasured.clone()).map(|names| format!(" There was no time for {names}."));
    let each = (race.events > 0)
        .then(|| format!(" There an event takes {}.", duration(race.event_seconds)));
    format!(
        "These are measured, not predicted: {events} on real threads, beside the sequential engine.{}{}",
        each.unwrap_or_default(),
        unmeasured.unwrap_or_default()
    )
}

/// What to run on this computer, and why.
pub(crate) fn recommendation(race: &Race) -> String {
    if let Some(Finisher { protocol, workers: count, speedup, .. }) = race.recommended() {
        return format!(
            "On this computer, use {protocol} on {}: it was the fastest, at {speedup:.2} times the sequential engine.",
            workers(*count)
        );
    }
    let why = match race.finishers.first() {
        None if race.events == 0 => "The scenario has no events.".into(),
        None if race.cores < 2 => "This process has only one core.".into(),
        None => "None of these protocols runs the scenario accurately on several threads.".into(),
        Some(Finisher { protocol, speedup, shortfall, .. }) => {
            let because =
                shortfall.map(|shortfall| format!(", because {}", reason(shortfall.cause)));
            format!(
                "The best on threads, {protocol}, reached only {speedup:.2} of that speed{}.",
                because.unwrap_or_default()
            )
        }
    };
    format!("On this computer, run it sequentially, with `--engine sequential`. {why}")
}
