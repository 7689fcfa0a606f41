//! The report of `audit`.

use serde_json::json;

use super::format::{Format, csv, json, paragraph, row, table};
use super::wording::{listed, percent};
use crate::study::{Audit, CounterExample, Inexactness};

/// `command` is how the user began the audit, up to the protocol, as a shell would take it again.
pub(crate) fn audit(protocol: &str, audit: &Audit, command: &str, format: Format) -> String {
    let repeat = |found: &CounterExample| format!("{command} --case \"{}\"", found.case);
    let reaches =
        audit.reached.iter().map(|reach| row([reach.mechanism, &reach.cases.to_string()]));
    let reaches = [row(["mechanism", "cases"])].into_iter().chain(reaches);
    match (format, &audit.counter_example) {
        (Format::Json, found) => json(&json!({
            "format": 1,
            "protocol": protocol,
            "passed": audit.passed,
            "refused": audit.refused,
            "resumed": audit.resumed,
            "reached": audit.reached,
            "inexactness": audit.inexactness,
            "counter_example": found.as_ref().map(|found| {
                json!({"case": found.case.to_string(), "failure": found.failure, "command": repeat(found)})
            }),
        })),
        (Format::Csv, _) => csv(reaches),
        (Format::Table, Some(found)) => {
            let caveat = found
                .case
                .is_threaded()
                .then_some("It is on real threads, so it may take several tries.\n");
            format!(
                "{protocol} went wrong, after {} that passed: {}\n\nThis is the smallest case found:\n  {}\n{}",
                cases(audit.passed),
                found.failure,
                repeat(found),
                caveat.unwrap_or_default()
            )
        }
        (Format::Table, None) => {
            let Audit { passed, refused, resumed, .. } = audit;
            let others =
                (*refused > 0).then(|| format!(" It refused the models of {refused} more."));
            let summary = format!(
                "{protocol} passed {}, {resumed} of them with an interrupt and a checkpoint.{}",
                cases(*passed),
                others.unwrap_or_default()
            );
            let missed = audit
                .reached
                .iter()
                .filter(|reach| reach.cases == 0)
                .map(|reach| reach.mechanism.into());
            let missed = listed(missed.collect()).map(|names| {
                format!("No case reached {names}, so this audit says nothing of that.")
            });
            let shares = audit.has_equal_shares.then(|| {
                "Its clusters had equal shares of the LPs, in place of its ranges and groups."
                    .into()
            });
            let notes = missed
                .into_iter()
                .chain(shares)
                .chain(audit.inexactness.map(inexactness))
                .map(|note| paragraph(&note));
            [paragraph(&summary), table(reaches, 1..2)]
                .into_iter()
                .chain(notes)
                .collect::<Vec<_>>()
                .join("\n")
        }
    }
}

fn cases(count: u64) -> String {
    format!("{count} case{}", if count == 1 { "" } else { "s" })
}

fn inexactness(Inexactness { cases, late_events, events, worst_share }: Inexactness) -> String {
    format!(
        "It is not an accurate protocol. Of the cases, {cases} had late events, and the others gave the sequential result. {} of all events were late, and {} in the worst case.",
        percent(late_events as f64 / events.max(1) as f64),
        percent(worst_share)
    )
}
