//! The three output formats, and the functions that lay text out in them.

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, Table, presets};
use indexmap::IndexSet;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::input::is_control;

/// The width, in characters, at which tables and paragraphs wrap.
const COLUMNS: u16 = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

/// One row of a table or of a CSV file.
pub(super) type Cells = Vec<String>;

pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports have only text keys") + "\n"
}

pub(super) fn csv(rows: impl IntoIterator<Item = Cells>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| inert(cell))).expect("rows are equally long");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes all writes")).into_owned()
}

/// Writes flat objects as CSV. The columns are `first_columns`, and then every other key that any
/// record has.
pub(super) fn records_as_csv(first_columns: Cells, records: &[Map<String, Value>]) -> String {
    let keys = first_columns.iter().chain(records.iter().flat_map(Map::keys));
    let header: Cells = IndexSet::<&String>::from_iter(keys).into_iter().cloned().collect();
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    let rows =
        records.iter().map(|record| header.iter().map(|key| cell(record.get(key))).collect());
    csv([header.clone()].into_iter().chain(rows))
}

/// Puts an apostrophe before a cell that a spreadsheet would otherwise run as a formula.
fn inert(cell: &str) -> String {
    let formula =
        cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    let number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if formula && !number { format!("'{cell}") } else { cell.into() }
}

/// Replaces control characters with spaces, so that text from a file or a model takes one line, of
/// a known width.
pub(super) fn printable(text: &str) -> String {
    text.replace(is_control, " ")
}

/// Lays rows out in columns. The `numeric` columns are aligned right and never wrap, and the others
/// wrap if the table would be too wide.
pub(super) fn table(
    rows: impl IntoIterator<Item = Cells>,
    numeric: std::ops::Range<usize>,
) -> String {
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
    // The width allows for the last column's two spaces of padding, which are trimmed.
    table.set_content_arrangement(ContentArrangement::Dynamic).set_width(COLUMNS + 2);
    table.trim_fmt() + "\n"
}

pub(super) fn row<const N: usize>(cells: [&str; N]) -> Cells {
    cells.map(String::from).into()
}

pub(super) fn paragraph(text: &str) -> String {
    let options =
        textwrap::Options::new(COLUMNS.into()).word_splitter(textwrap::WordSplitter::NoHyphenation);
    text.lines().map(|line| textwrap::fill(&printable(line), &options) + "\n").collect()
}
