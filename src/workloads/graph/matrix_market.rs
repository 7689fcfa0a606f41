//! Reads a sparse matrix in the Matrix Market format, as the adjacency matrix of a graph. Rows and
//! columns count from 1.

use super::attributes::{Attribute, Attributes};
use super::draft::{Draft, DraftEdge, Listing};
use super::import::Import;
use super::numbering::whole_numbers;
use crate::input::{InputError, Source};
use crate::model::LpId;

/// The banner has two `%` signs by the standard, but some collections give it one.
pub(super) fn is_likely(text: &str) -> bool {
    let banner = text.trim_start_matches('%').get(.."MatrixMarket".len());
    text.starts_with('%') && banner.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let mut lines = source.text().lines().map(str::trim).filter(|line| !line.is_empty());
    let banner = lines.next().filter(|line| is_likely(line));
    let banner =
        banner.ok_or_else(|| source.error("expected `%%MatrixMarket` on the first line"))?;
    let says = |word: &str| banner.split_whitespace().any(|it| it.eq_ignore_ascii_case(word));
    if !says("coordinate") {
        let why = "expected a `coordinate` matrix: in SciPy, give `mmwrite` a `coo_array`";
        return Err(source.error_at(banner, why));
    }
    let mut lines = lines.filter(|line| !line.starts_with(['%', '#']));
    let size = lines.next().unwrap_or(banner);
    let (nodes, entries) = match whole_numbers(size).as_deref() {
        Some(&[rows, columns, entries]) if rows == columns => (rows, entries),
        Some([_, _, _]) => return Err(source.error_at(size, "expected a square matrix")),
        _ => return Err(source.error_at(size, "expected the numbers of rows, columns and entries")),
    };
    let has_values = !says("pattern") && !says("complex");
    let (value, mut edges) = (Attribute::unnamed("the entries' value", import), Vec::new());
    for line in lines {
        let mut words = line.split_whitespace();
        let mut end = || {
            let word = words.next().unwrap_or(line);
            let node =
                word.parse::<u32>().ok().filter(|&node| (1..=nodes).contains(&(node as usize)));
            let why = || format!("expected a row and a column, each from 1 to {nodes}");
            let node = node.filter(|_| word.len() < line.len());
            node.map(|node| LpId(node - 1)).ok_or_else(|| source.error_at(word, why()))
        };
        let (ends, mut attributes) = ([end()?, end()?], Attributes::default());
        if let Some(word) = words.next().filter(|_| has_values) {
            attributes.set(&value, word, word);
        }
        edges.push(DraftEdge { ends, directed: None, attributes });
    }
    if edges.len() != entries {
        let why = format!("expected {entries} entries, found {}", edges.len());
        return Err(source.error_at(size, why));
    }
    let is_symmetric = ["symmetric", "skew-symmetric", "hermitian"].into_iter().any(says);
    let listing = if is_symmetric { Listing::Symmetric } else { Listing::Matrix };
    Ok(Draft { nodes, edges, listing, ..Draft::default() })
}
