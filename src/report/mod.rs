//! Turns results into tables, JSON and CSV.

mod catalogue;
mod comparison;
mod run;
mod verification;

use comfy_table::{CellAlignment, Table, presets};
use serde::Serialize;

pub(crate) use catalogue::catalogue;
pub(crate) use comparison::comparison;
pub(crate) use run::{adjustments, run};
pub(crate) use verification::verification;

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

/// Lines up rows, and puts the cells of the `numeric` columns to the right.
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
        }
    }
    table.trim_fmt() + "\n"
}

fn row<const N: usize>(cells: [&str; N]) -> Row {
    cells.map(String::from).into()
}
