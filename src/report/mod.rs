//! Turns results into tables, JSON, CSV, pages and traces.

mod analysis;
mod catalogue;
mod comparison;
mod findings;
mod html;
mod perfetto;
mod run;
mod sweep;
mod tuning;
mod verification;

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, Table, presets};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::Engine;
use crate::study::statistics::Estimate;
pub(crate) use analysis::analysis;
pub(crate) use catalogue::catalogue;
pub(crate) use comparison::comparison;
pub(crate) use findings::findings;
pub(crate) use html::Page;
pub(crate) use perfetto::trace;
pub(crate) use run::{adjustments, run};
pub(crate) use sweep::sweep;
pub(crate) use tuning::{descriptor, tuning};
pub(crate) use verification::verification;

const COLUMNS: u16 = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

type Row = Vec<String>;

fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports have only text keys") + "\n"
}

fn csv(rows: impl IntoIterator<Item = Row>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| inert(cell))).expect("rows are equally long");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes all writes")).into_owned()
}

/// Flat objects, with a column for every key that any has.
fn records_as_csv(first_columns: Row, records: &[Map<String, Value>]) -> String {
    let mut header = first_columns;
    for key in records.iter().flat_map(Map::keys) {
        header.extend((!header.contains(key)).then(|| key.clone()));
    }
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    let rows =
        records.iter().map(|record| header.iter().map(|key| cell(record.get(key))).collect());
    csv([header.clone()].into_iter().chain(rows))
}

/// Keeps a spreadsheet from taking text for a formula.
fn inert(cell: &str) -> String {
    let formula =
        cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    let number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if formula && !number { format!("'{cell}") } else { cell.into() }
}

/// Keeps text from moving a terminal's cursor.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Lines up rows, and puts the cells of the `numeric` columns to the right. Text wraps if it must.
fn table(rows: impl IntoIterator<Item = Row>, numeric: std::ops::Range<usize>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    for row in rows {
        table.add_row(row.iter().map(|cell| printable(cell)));
    }
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if numeric.contains(&index) {
            column.set_cell_alignment(CellAlignment::Right);
            column.set_constraint(ColumnConstraint::ContentWidth);
        }
    }
    // The last column's padding is trimmed.
    table.set_content_arrangement(ContentArrangement::Dynamic).set_width(COLUMNS + 2);
    table.trim_fmt() + "\n"
}

fn row<const N: usize>(cells: [&str; N]) -> Row {
    cells.map(String::from).into()
}

fn paragraph(text: &str) -> String {
    let options =
        textwrap::Options::new(COLUMNS.into()).word_splitter(textwrap::WordSplitter::NoHyphenation);
    text.lines().map(|line| textwrap::fill(&printable(line), &options) + "\n").collect()
}

/// "predicted" or "measured".
fn basis(engine: Engine) -> &'static str {
    if engine == Engine::Virtual { "predicted" } else { "measured" }
}

fn percent(share: f64) -> String {
    match share * 100.0 {
        small if small > 0.0 && small < 0.095 => {
            format!("{:.*}%", (-small.log10().floor() as usize).min(6), small)
        }
        small if small > 0.0 && small < 0.95 => format!("{small:.1}%"),
        large => format!("{large:.0}%"),
    }
}

/// A share of time or of a bound, to the nearest hundredth.
fn whole_percent(share: f64) -> String {
    format!("{:.0}%", share.max(0.0) * 100.0)
}

/// Three digits that matter, for any size of figure.
pub(crate) fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match value.abs() {
        100.0..1e9 => format!("{value:.0}"),
        0.0 | 0.001..100.0 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn with_interval(estimate: Estimate) -> String {
    let interval = estimate.interval.map(|(low, high)| format!(" ({low:.2} to {high:.2})"));
    format!("{:.2}{}", estimate.middle, interval.unwrap_or_default())
}

fn workers(count: u32) -> String {
    format!("{count} worker{}", if count == 1 { "" } else { "s" })
}
