//! What `tune` found, and the descriptor that it saves.

use serde_json::{Map, Value, json};

use super::format::{Format, json, paragraph, records_as_csv, row, table};
use super::wording::{basis, with_interval, workers};
use crate::study::tune::{Contender, Tuning};

pub(crate) fn tuning(tuning: &Tuning, descriptor: &str, format: Format) -> String {
    let contenders = || tuning.found.iter().chain(&tuning.rivals);
    let record = |contender: &Contender| -> Map<String, Value> {
        let confirmed = contender.confirmed();
        let (low, high) = confirmed.and_then(|estimate| estimate.interval).unzip();
        let fields = [
            ("protocol", json!(contender.name)),
            ("winner", json!(std::ptr::eq(contender, tuning.winner()))),
            ("basis", json!(basis(tuning.engine))),
            ("speedup_in_search", json!(contender.in_search)),
            ("speedup", json!(confirmed.map(|estimate| estimate.middle))),
            ("speedup_low", json!(low)),
            ("speedup_high", json!(high)),
        ];
        fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
    };
    let records: Vec<_> = contenders().map(record).collect();
    match format {
        Format::Csv => records_as_csv(Vec::new(), &records),
        Format::Json => json(&json!({
            "format": 1,
            "engine": tuning.engine,
            "workers": tuning.workers,
            "candidates": tuning.candidates,
            "search_seeds": tuning.search_seeds,
            "confirming_seeds": tuning.confirming_seeds,
            "best_of_catalogue": tuning.rivals[0].name,
            "new_point": tuning.confirmed,
            "gain": tuning.gain.filter(|_| tuning.confirmed).map_or(1.0, |gain| gain.middle),
            "contenders": records,
            "descriptor": descriptor,
        })),
        Format::Table => {
            let header = row(["protocol", "in the search", "on fresh seeds (95% interval)"]);
            let line = |contender: &Contender| {
                vec![
                    contender.name.clone(),
                    format!("{:.2}", contender.in_search),
                    contender.confirmed().map_or("-".into(), with_interval),
                ]
            };
            let preface = format!(
                "Tried the catalogue's {} accurate protocols and {} other points, on {}. Speed-ups are {}.",
                tuning.catalogue_entries,
                tuning.candidates,
                workers(tuning.workers),
                basis(tuning.engine)
            );
            let rows = table([header].into_iter().chain(contenders().map(line)), 1..3);
            format!("{}\n{rows}\n{descriptor}", paragraph(&preface))
        }
    }
}

/// The text of the winner's descriptor file, headed by a comment on how sure its win is. If the
/// search was interrupted, it describes the best point so far.
pub(crate) fn descriptor(tuning: &Tuning, name: &str, scenario: &str, machine: &str) -> String {
    let (rival, seeds) = (&tuning.rivals[0].name, tuning.confirming_seeds.len());
    let (best, verdict) = match (&tuning.found, tuning.gain) {
        (found, _) if tuning.rivals[0].speedups.is_empty() => (
            found.as_ref().unwrap_or(tuning.winner()),
            "The search was interrupted, so this is not confirmed.".into(),
        ),
        (Some(found), Some(gain)) if tuning.confirmed => {
            let (basis, gain) = (basis(tuning.engine), with_interval(gain));
            (
                found,
                format!(
                    "On {seeds} fresh seeds, its {basis} speed is {gain} times that of {rival}, the best of the catalogue."
                ),
            )
        }
        (Some(_), _) => (
            tuning.winner(),
            format!(
                "On {seeds} fresh seeds, the search's best was not surely faster than {rival}."
            ),
        ),
        (None, _) => {
            (tuning.winner(), format!("No point that the search tried was faster than {rival}."))
        }
    };
    let comment: String =
        textwrap::wrap(&verdict, 96).iter().map(|line| format!("// {line}\n")).collect();
    let about = format!("Tuned for {scenario} on {} of {machine}.", workers(tuning.workers));
    format!("{comment}Protocol(\n    name: {name:?},\n    about: {about:?},\n{})\n", best.body)
}
