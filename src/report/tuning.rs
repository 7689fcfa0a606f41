//! What `tune` found, and the descriptor that it saves.

use serde_json::{Map, Value, json};

use super::format::{Format, json, paragraph, records_as_csv, row, table};
use super::here;
use super::wording::{basis, predicted_for, with_interval, workers};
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
    let is_new = tuning.found.as_ref().is_some_and(|found| std::ptr::eq(found, tuning.winner()));
    let records: Vec<_> = contenders().map(record).collect();
    match format {
        Format::Csv => records_as_csv(Vec::new(), &records),
        Format::Json => {
            let mut report = json!({
                "format": 1,
                "engine": tuning.engine,
                "workers": tuning.workers,
                "candidates": tuning.candidates,
                "search_seeds": tuning.search_seeds,
                "confirming_seeds": tuning.confirming_seeds,
                "best_of_catalogue": tuning.rivals[0].name,
                "new_point": is_new,
                "gain": tuning.gain.filter(|_| is_new).map_or(1.0, |gain| gain.middle),
                "contenders": records,
                "descriptor": descriptor,
            });
            tuning.race.iter().for_each(|race| report["here"] = here::as_json(race));
            json(&report)
        }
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
            let machine = tuning.machine.map(|machine| format!(" {}", predicted_for(&machine)));
            let preface = preface + &machine.unwrap_or_default();
            let here =
                tuning.race.as_ref().map(|race| here::as_table(race) + "\n").unwrap_or_default();
            let rows = table([header].into_iter().chain(contenders().map(line)), 1..3);
            format!("{}\n{rows}\n{here}{descriptor}", paragraph(&preface))
        }
    }
}

/// The text of the winner's descriptor file, headed by a comment on how sure its win is. If the
/// search was interrupted, it describes the best point so far.
pub(crate) fn descriptor(tuning: &Tuning, name: &str, scenario: &str, machine: &str) -> String {
    let (rival, seeds) = (&tuning.rivals[0].name, tuning.confirming_seeds.len());
    let interrupted = tuning.rivals[0].speedups.is_empty();
    let mut verdict = match (&tuning.found, tuning.gain) {
        _ if interrupted => "The search was interrupted, so this is not confirmed.".into(),
        (Some(_), Some(gain)) if tuning.confirmed => format!(
            "On {seeds} fresh seeds, the search's best has a {} speed of {} times that of {rival}, the best of the catalogue.",
            basis(tuning.engine),
            with_interval(gain)
        ),
        (Some(_), _) => {
            format!("On {seeds} fresh seeds, the search's best was not surely faster than {rival}.")
        }
        (None, _) => format!("No point that the search tried was faster than {rival}."),
    };
    verdict.extend(on_threads(tuning).map(|sentence| format!(" {sentence}")));
    let best = tuning.found.as_ref().filter(|_| interrupted).unwrap_or(tuning.winner());
    let comment: String =
        textwrap::wrap(&verdict, 96).iter().map(|line| format!("// {line}\n")).collect();
    let about = format!("Tuned for {scenario} on {} of {machine}.", workers(tuning.workers));
    format!("{comment}Protocol(\n    name: {name:?},\n    about: {about:?},\n{})\n", best.body)
}

/// A sentence on how the winner did on real threads, if it was tried there.
fn on_threads(tuning: &Tuning) -> Option<String> {
    let (race, winner) = (tuning.race.as_ref()?, tuning.winner());
    let own = race.finishers.iter().find(|own| own.protocol == winner.name)?;
    let overruled =
        tuning.overruled().map(|loser| format!(" That was clearly faster than {}.", loser.name));
    let sequential =
        if race.recommended().is_none() { " A sequential run is the better choice." } else { "" };
    Some(format!(
        "On {} real threads, {} ran at {:.2} times the sequential engine.{}{sequential}",
        own.workers,
        winner.name,
        own.speedup,
        overruled.unwrap_or_default()
    ))
}
