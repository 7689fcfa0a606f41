//! Refuses the files that have a table's shape, but whose rows are not edges.

use std::collections::HashMap;

use super::rows::Row;
use crate::input::{InputError, Source};
use crate::workloads::graph::import::settle;
use crate::workloads::graph::numbering::whole_numbers;

/// A matrix has as many columns as rows. Either its rows and columns have the same labels, or it
/// has only numbers, with zeros down its diagonal.
pub(super) fn refuse_matrix(source: &Source, rows: &[Row<'_>]) -> Result<(), InputError> {
    let rows: Vec<&Row<'_>> = rows.iter().filter(|row| !row.is_commented).collect();
    let size = rows.len();
    if size < 3 || rows.iter().any(|row| row.width() != size) {
        return Ok(());
    }
    let number = |row: usize, column: usize| rows[row].cell(column).parse::<f64>().ok();
    let is_labelled = (1..size).all(|at| rows[0].cell(at) == rows[at].cell(0));
    let is_symmetric =
        || (0..size).all(|row| (0..row).all(|at| number(row, at) == number(at, row)));
    let is_bare = (0..size).all(|at| number(at, at) == Some(0.0)) && (size > 3 || is_symmetric());
    if is_bare || is_labelled && (rows[0].cell(0).is_empty() || number(0, 1).is_none() && size > 3)
    {
        let why = "this is an adjacency matrix, which is not read: list its edges, as networkx's \
                   `from_numpy_array` and `write_edgelist` do";
        return Err(source.error(why));
    }
    Ok(())
}

/// With no header, rows of more than three cells must all be as wide, or they are lists of
/// neighbours.
pub(super) fn refuse_ragged(source: &Source, rows: &[&Row<'_>]) -> Result<(), InputError> {
    let Some(first) = rows.first() else { return Ok(()) };
    let differs = |row: &&&Row<'_>| {
        row.width() != first.width()
            && row.cells.len() != first.cells.len()
            && row.width().max(first.width()) > 3
    };
    let Some(row) = rows.iter().find(differs) else { return Ok(()) };
    let why =
        format!("expected {} columns, as in the first row, found {}", first.width(), row.width());
    Err(source.error_at(row.line, why + metis_hint(rows)))
}

/// A hint for a file that starts with counts and has a line for each node, and otherwise nothing.
pub(super) fn metis_hint(rows: &[&Row<'_>]) -> &'static str {
    match rows.first().and_then(|row| whole_numbers(row.line)).as_deref() {
        Some([nodes, _, ..]) if nodes + 1 == rows.len() => {
            "; if this is a METIS file, give it the extension `.graph` to see its mistake"
        }
        _ => "",
    }
}

/// With no header, a row whose ends are words that occur nowhere else, in a list of numbers, is a
/// title, a total or a slip of the keyboard.
pub(super) fn refuse_stray_word(source: &Source, ends: &[[&str; 2]]) -> Result<(), InputError> {
    let mut uses = HashMap::<&str, usize>::new();
    ends.iter().flatten().for_each(|name| *uses.entry(name).or_default() += 1);
    let is_word = |name: &str| name.parse::<f64>().is_err();
    let words = uses.keys().filter(|name| is_word(name)).count();
    match ends.iter().flatten().find(|name| is_word(name) && uses[**name] == 1) {
        Some(stray) if 2 * words <= uses.len() => {
            let why = "expected a whole number, as the other nodes have; a line that is no edge needs `#` before it";
            Err(source.error_at(stray, settle(why, "`columns`")))
        }
        _ => Ok(()),
    }
}
