//! What short runs on this computer's own threads showed, and what to do about it.

use serde_json::{Value, json};

use super::advice::reason;
use super::format::{paragraph, row, table};
use super::wording::{duration, listed, workers};
use crate::study::race::{Finisher, Obstacle, Race};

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
        "failed": race.failures.iter().map(|(protocol, reason)| json!({"protocol": protocol, "reason": reason})).collect::<Vec<_>>(),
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
    let failure = |(protocol, reason): &(String, String)| {
        paragraph(&format!("{protocol} failed on threads: {reason}. `verify` looks for the cause."))
    };
    parts.extend(race.failures.iter().map(failure));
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
    let Some(each) = race.event_seconds else { return "Nothing could be timed.".into() };
    format!(
        "These are measured, not predicted: {events} on real threads, beside the sequential engine. There an event takes {}.{}",
        duration(each),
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
        None => match &race.obstacle {
            Some(Obstacle::NoEvents) => "The scenario has no events.".into(),
            Some(Obstacle::OneCore) => "This process has only one core.".into(),
            Some(Obstacle::OneWorker) => "The run can have only one worker.".into(),
            Some(Obstacle::TooLong) => {
                "Threads may be faster, but even a stretch of the scenario takes too long to try them: `--engine threads` times whole runs.".into()
            }
            Some(Obstacle::Failed(error)) => format!("Threads could not be tried: {error}"),
            None => "No accurate protocol among these gave a result on several threads.".into(),
        },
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
