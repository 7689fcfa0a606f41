//! The page of the atlas: a map of the design space, shaded by speed-up.

use maud::{Markup, html};

use super::document;
use crate::report::atlas::{census, fastest, kind, method, worths};
use crate::report::catalogue::VARIABLES;
use crate::setup::Machine;
use crate::study::{Cell, Survey, Trial};

/// The variables that choose a map, by their place in Figure 2. They are those that can contradict each other.
const MAPS: [usize; 3] = [2, 3, 4];
/// The variables that choose a row of a map, and those that choose a column.
const ROWS: [usize; 3] = [0, 1, 5];
const COLUMNS: [usize; 3] = [6, 7, 8];

type Point<'a> = (&'a Cell, Option<&'a Trial>);

pub(crate) fn atlas_page(
    scenario: &str,
    cells: &[Cell],
    survey: &Survey,
    machine: Option<&Machine>,
) -> String {
    let points: Vec<Point<'_>> =
        cells.iter().zip(survey.trials.iter().map(Option::as_ref)).collect();
    let best =
        points.iter().filter_map(|(_, trial)| (*trial)?.speedup).fold(f64::MIN_POSITIVE, f64::max);
    let (full, empty): (Vec<_>, Vec<_>) = grouped(&points, MAPS)
        .into_iter()
        .partition(|map| map.iter().any(|(cell, _)| cell.protocol.is_ok()));
    let body = html! {
        h1 { "The design space on " (scenario) }
        p.note { (census(cells)) " " (method(survey, machine)) }
        h2 { "Where the good regions lie" }
        p.note {
            "Each figure is a speed-up, and darker is faster. A ring marks a cell that the catalogue names. "
            "A cross is a run that gave no figure, and a dash is a cell with no protocol. Point at one for more."
        }
        div.maps { @for map in &full { (drawn(map, best)) } }
        h2 { "What each variable is worth" }
        p.note { "The speed-up with a variable over that without, for the pairs of points that differ in nothing else." }
        div.scroll { table {
            tr { th { "using" } th { "gains" } th { "least to most" } th { "pairs" } }
            @for row in worths(survey) { tr { @for text in row { td { (text) } } } }
        } }
        h2 { "The fastest accurate points" }
        ol { @for (cell, speedup) in fastest(cells, survey) {
            li { (format!("{speedup:.2}, ")) code { (cell.classification.cells().concat()) } ": " (in_use(cell)) }
        } }
        h2 { "Regions with no protocol" }
        ul { @for map in &empty { @if let Err(void) = map[0].0.protocol {
            li { (title(map[0].0)) " (" (kind(void)) "). " (void.reason()) }
        } } }
    };
    document(scenario, body)
}

/// The points in groups that agree on `variables`, in the order in which each group first occurs.
fn grouped<'a>(points: &[Point<'a>], variables: [usize; 3]) -> Vec<Vec<Point<'a>>> {
    let mut groups: Vec<Vec<Point<'a>>> = Vec::new();
    for &point in points {
        match groups
            .iter_mut()
            .find(|group| letters(group[0].0, variables) == letters(point.0, variables))
        {
            Some(group) => group.push(point),
            None => groups.push(vec![point]),
        }
    }
    groups
}

fn letters(cell: &Cell, variables: [usize; 3]) -> [&'static str; 3] {
    variables.map(|variable| cell.classification.cells()[variable])
}

fn title(cell: &Cell) -> String {
    let own = cell.classification;
    format!(
        "{}, {}, {}",
        if own.aggressiveness { "Aggressive" } else { "Not aggressive" },
        if own.accuracy { "accurate" } else { "inexact" },
        if own.risk { "with risk" } else { "with no risk" }
    )
}

/// The variables that a cell uses, and its names in the catalogue.
fn in_use(cell: &Cell) -> String {
    let used = VARIABLES
        .iter()
        .zip(cell.classification.cells())
        .filter(|(_, letter)| ["Y", "LS"].contains(letter));
    let used = used.map(|(names, _)| names.0).collect::<Vec<_>>().join(", ");
    if cell.named.is_empty() {
        used
    } else {
        format!("{used} (the cell of {})", cell.named.join(", "))
    }
}

fn drawn(map: &[Point<'_>], best: f64) -> Markup {
    let rows = grouped(map, ROWS);
    html! {
        section.scroll {
            h3 { (title(map[0].0)) }
            table.map {
                @for (place, variable) in COLUMNS.into_iter().enumerate() {
                    tr {
                        th.axis colspan="3" { (VARIABLES[variable].0) }
                        @for (cell, _) in &rows[0] { th { (letters(cell, COLUMNS)[place]) } }
                    }
                }
                tr { @for variable in ROWS { th.axis title=(VARIABLES[variable].0) { (VARIABLES[variable].1) } } }
                @for row in &rows {
                    tr {
                        @for letter in letters(row[0].0, ROWS) { th { (letter) } }
                        @for &point in row { (square(point, best)) }
                    }
                }
            }
        }
    }
}

fn square((cell, trial): Point<'_>, best: f64) -> Markup {
    let about = |verdict: &str| {
        format!("{}: {}. {verdict}", cell.classification.cells().concat(), in_use(cell))
    };
    let Some(trial) = trial else {
        let reason = cell.protocol.as_ref().err().map_or("", |void| void.reason());
        return html! { td.void title=(about(reason)) { "–" } };
    };
    let (is_named, title) = (!cell.named.is_empty(), about(&trial.verdict()));
    let Some(speedup) = trial.speedup.filter(|_| !trial.is_failure()) else {
        return html! { td.void.named[is_named] title=(title) { "×" } };
    };
    // The shade stops short of full strength, so that the figure stays legible on it.
    let shade = format!("background:rgb(42 120 214 / {:.2})", 0.7 * (speedup / best).powi(2));
    html! { td.named[is_named] style=(shade) title=(title) { (format!("{speedup:.0$}", usize::from(speedup < 99.5))) } }
}
