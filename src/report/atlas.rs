//! The report of `atlas`.

use serde_json::{Map, Value, json};

use super::catalogue::VARIABLES;
use super::comparison::reason;
use super::format::{Format, json, paragraph, records_as_csv, row, table};
use super::wording::{basis, predicted_for};
use crate::cold_sort::ColdSort;
use crate::setup::Machine;
use crate::study::{Cell, Survey, Trial, Void};

const BEST_LISTED: usize = 10;

/// `machine` is that of the survey, if it was made on the virtual engine.
pub(crate) fn atlas(
    cells: &[Cell],
    survey: Option<&Survey>,
    machine: Option<&Machine>,
    format: Format,
) -> String {
    let trial = |place: usize| survey.and_then(|survey| survey.trials[place].as_ref());
    let records =
        cells.iter().enumerate().map(|(place, cell)| record(cell, survey.map(|_| trial(place))));
    match format {
        Format::Json => json(&records.collect::<Vec<_>>()),
        Format::Csv => {
            records_as_csv(Vec::new(), &records.zip(cells).map(flattened).collect::<Vec<_>>())
        }
        Format::Table => {
            let mut parts = vec![paragraph(&census(cells)), named(cells), voids(cells)];
            parts.extend(survey.map(|survey| results(cells, survey, machine)));
            parts.join("\n")
        }
    }
}

/// `trial` is there if the cells were run, even for a cell with no protocol.
fn record(cell: &Cell, trial: Option<Option<&Trial>>) -> Map<String, Value> {
    let void = cell.protocol.as_ref().err();
    let mut fields = vec![
        ("classification", json!(cell.classification)),
        ("named", json!(cell.named)),
        ("descriptor", json!(cell.protocol.as_ref().ok().map(|protocol| protocol.to_ron()))),
        ("impossible", json!(void.map(|void| void.reason()))),
        (
            "void",
            json!(void.map(|&void| if matches!(void, Void::Limit(_)) {
                "limit"
            } else {
                "contradiction"
            })),
        ),
    ];
    if let Some(trial) = trial {
        fields.extend([
            ("status", json!(trial.map(Trial::status))),
            ("basis", json!(trial.map(|trial| basis(trial.engine)))),
            ("speedup", json!(trial.and_then(|trial| trial.speedup))),
            ("matches_reference", json!(trial.and_then(|trial| trial.matches_reference))),
        ]);
    }
    fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// A record with a column for each variable, and no descriptor.
fn flattened((mut record, cell): (Map<String, Value>, &Cell)) -> Map<String, Value> {
    record.retain(|key, _| key != "classification" && key != "descriptor");
    record["named"] = json!(cell.named.join(" "));
    let variables = VARIABLES.iter().zip(cell.classification.cells());
    variables.map(|((name, _), value)| (name.to_string(), json!(value))).chain(record).collect()
}

pub(super) fn census(cells: &[Cell]) -> String {
    let count = |test: fn(&Cell) -> bool| cells.iter().filter(|cell| test(cell)).count();
    format!(
        "Of the {} cells, {} have a protocol, and the catalogue names {} of those. {} are contradictions in terms, and {} need a mechanism that Spectrum lacks.",
        cells.len(),
        count(|cell| cell.protocol.is_ok()),
        count(|cell| !cell.named.is_empty()),
        count(|cell| matches!(cell.protocol, Err(Void::Contradiction(_)))),
        count(|cell| matches!(cell.protocol, Err(Void::Limit(_)))),
    )
}

fn named(cells: &[Cell]) -> String {
    let line = |cell: &Cell| row([&cell.classification.cells().concat(), &cell.named.join(", ")]);
    let rows = cells.iter().filter(|cell| !cell.named.is_empty()).map(line);
    let key =
        format!("A cell's letters are, in order: {}.", VARIABLES.map(|names| names.0).join(", "));
    format!(
        "{}\n{}",
        paragraph(&key),
        table([row(["cell", "named"])].into_iter().chain(rows), 0..0)
    )
}

fn voids(cells: &[Cell]) -> String {
    let mut counts: Vec<(Void, usize)> = Vec::new();
    for &void in cells.iter().filter_map(|cell| cell.protocol.as_ref().err()) {
        match counts.iter_mut().find(|(known, _)| *known == void) {
            Some((_, count)) => *count += 1,
            None => counts.push((void, 1)),
        }
    }
    let line = |(void, count): (Void, usize)| row([&count.to_string(), kind(void), void.reason()]);
    table(
        [row(["cells", "empty as", "because"])].into_iter().chain(counts.into_iter().map(line)),
        0..1,
    )
}

pub(super) fn kind(void: Void) -> &'static str {
    if matches!(void, Void::Limit(_)) { "our limit" } else { "contradiction" }
}

/// Sentences on how the survey's figures were obtained, and on how many runs gave none.
pub(super) fn method(survey: &Survey, machine: Option<&Machine>) -> String {
    let trials = || survey.trials.iter().flatten();
    let with = |status| trials().filter(|trial| trial.status() == status).count();
    let workers = trials().next().map_or(0, |trial| trial.workers);
    format!(
        "On {workers} workers, {} points finished, {} were refused, {} timed out and {} went wrong. {}",
        with("finished"),
        with("refused"),
        with("timed_out"),
        trials().filter(|trial| trial.is_failure()).count(),
        machine.map_or("Speed-ups are measured on this computer.".into(), predicted_for)
    )
}

/// The accurate points that finished, the fastest first.
pub(super) fn fastest<'a>(cells: &'a [Cell], survey: &Survey) -> Vec<(&'a Cell, f64)> {
    let points = cells.iter().zip(&survey.trials).filter_map(|(cell, trial)| {
        Some((cell, trial.as_ref().filter(|trial| trial.accurate && !trial.is_failure())?.speedup?))
    });
    let mut points: Vec<_> = points.collect();
    points.cold_sort_by(|a, b| b.1.total_cmp(&a.1));
    points.truncate(BEST_LISTED);
    points
}

/// A row for each variable: its name, its median gain, the range of its gains, and its pairs.
pub(super) fn worths(survey: &Survey) -> impl Iterator<Item = [String; 4]> {
    VARIABLES.iter().zip(survey.worths).map(|((name, _), worth)| match worth {
        Some(worth) => [
            name.to_string(),
            format!("{:.2}", worth.median),
            format!("{:.2} to {:.2}", worth.range.0, worth.range.1),
            worth.pairs.to_string(),
        ],
        None => [name, "-", "-", "0"].map(String::from),
    })
}

fn results(cells: &[Cell], survey: &Survey, machine: Option<&Machine>) -> String {
    let best = fastest(cells, survey).into_iter().map(|(cell, speedup)| {
        row([
            &cell.classification.cells().concat(),
            &format!("{speedup:.2}"),
            &cell.named.join(", "),
        ])
    });
    let mut parts = vec![
        paragraph(&method(survey, machine)),
        table([row(["fastest accurate", "speed-up", "in its cell"])].into_iter().chain(best), 1..2),
        table(
            [row(["using", "gains", "least to most", "pairs"])]
                .into_iter()
                .chain(worths(survey).map(Vec::from)),
            1..4,
        ),
    ];
    let wrong = survey.trials.iter().flatten().filter(|trial| trial.is_failure());
    parts.extend(wrong.map(|trial| {
        reason(trial).unwrap_or(format!("{}: {}\n", trial.protocol, trial.verdict()))
    }));
    parts.join("\n")
}
