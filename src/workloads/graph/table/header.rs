//! Tells a header from an edge, and finds the columns of an edge's ends.

use std::collections::HashMap;

use super::rows::{Row, is_comment};
use crate::workloads::graph::attributes::{Attribute, plain};
use crate::workloads::graph::import::Import;
use crate::workloads::graph::quantity::{Quantity, is_missing};

/// The pairs of names that always mean the two ends, in their [`plain`] form.
const HEADINGS: [[&str; 2]; 7] = [
    ["source", "target"],
    ["source", "destination"],
    ["origin", "destination"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["fromnodeid", "tonodeid"],
];

/// The pairs that may mean the two ends, but may also be the names of two nodes.
const DOUBTFUL_HEADINGS: [[&str; 2]; 10] = [
    ["source", "dest"],
    ["source", "sink"],
    ["src", "tgt"],
    ["src", "trg"],
    ["start", "end"],
    ["tail", "head"],
    ["sender", "receiver"],
    ["parent", "child"],
    ["nodea", "nodeb"],
    ["node1", "node2"],
];

fn plain_words(names: &[impl AsRef<str>]) -> Vec<String> {
    names.iter().map(|name| plain(name.as_ref())).collect()
}

fn find(words: &[String], headings: &[[&str; 2]]) -> Option<[usize; 2]> {
    let column = |name: &str| words.iter().position(|word| word == name);
    headings.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))
}

/// The ends' columns, if the names can only be a header's.
pub(super) fn certain_ends(names: &[impl AsRef<str>]) -> Option<[usize; 2]> {
    find(&plain_words(names), &HEADINGS)
}

/// Each pair of columns that may be the ends, the likeliest first. The names of a pair may share a
/// word, as `source_id` and `target_id` do.
pub(super) fn possible_ends(names: &[impl AsRef<str>]) -> Vec<[usize; 2]> {
    let words = plain_words(names);
    if let Some(ends) = find(&words, &HEADINGS) {
        return vec![ends];
    }
    let columns: HashMap<&str, usize> = words.iter().map(String::as_str).zip(0..).collect();
    let mut pairs = Vec::new();
    for [from, to] in HEADINGS.iter().chain(&DOUBTFUL_HEADINGS) {
        for (column, word) in words.iter().enumerate() {
            let before = word.strip_prefix(from).map(|rest| (rest, format!("{to}{rest}")));
            let after = word.strip_suffix(from).map(|rest| (rest, format!("{rest}{to}")));
            let partner = before.into_iter().chain(after).find_map(|(shared, partner)| {
                columns.get(&*partner).filter(|_| !shared.contains(|c: char| c.is_ascii_digit()))
            });
            pairs.extend(partner.map(|&partner| [column, partner]));
        }
    }
    if pairs.is_empty() {
        pairs.extend(find(&words, &[["u", "v"]]).filter(|_| words.len() > 2));
    }
    pairs.dedup();
    pairs
}

/// The first two columns that are neither an index nor a figure.
pub(super) fn first_ends(names: &[impl AsRef<str>], import: &Import) -> Option<[usize; 2]> {
    let is_index = |name: &str| ["", "id", "index", "unnamed0"].contains(&&*plain(name));
    let mut columns = names.iter().map(AsRef::as_ref).enumerate().filter(|&(column, name)| {
        let is_first_index = column == 0 && names.len() > 2 && is_index(name);
        !is_first_index && !Attribute::named(name, import).is_figure()
    });
    Some([columns.next()?.0, columns.next()?.0])
}

pub(super) enum Verdict {
    Header,
    Edge,
    /// It is taken as an edge, but nothing joins that edge to the rest of the graph.
    LoneEdge,
}

/// Judges the first row, by its words and by how it differs from the `others`.
pub(super) fn judge(first: &Row<'_>, others: &[&Row<'_>], import: &Import) -> Verdict {
    let remark = first.cells.iter().position(|cell| cell == "#" || cell.starts_with("# "));
    let names = &first.cells[..remark.filter(|&at| at >= 2).unwrap_or(first.width())];
    if certain_ends(names).is_some() {
        return Verdict::Header;
    }
    let is_number = |cell: &str| Quantity::parse(cell).is_some();
    // A data frame's index has an empty name, and its other columns may be called 0, 1 and so on.
    let has_index = names.len() > 2 && names[0].is_empty();
    if has_index && others.first().is_some_and(|row| !row.cell(0).is_empty()) {
        return Verdict::Header;
    }
    if first.dictionary.is_some() || names.iter().any(|name| is_number(name)) || names.len() < 2 {
        return Verdict::Edge;
    }
    let above_numbers = |column: usize| {
        let mut below = others.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        !is_missing(&names[column])
            && below.next().is_some_and(is_number)
            && below.take(20).all(is_number)
    };
    let names_a_figure = |name: &_| Attribute::named(name, import).is_figure();
    let later = 2..names.len().min(64);
    if later.into_iter().any(|column| above_numbers(column) || names_a_figure(&*names[column])) {
        return Verdict::Header;
    }
    if names.len() > 2
        && !is_missing(&names[2])
        && !is_comment(&names[2])
        && !possible_ends(names).is_empty()
    {
        return Verdict::Header;
    }
    let recurs = |name: &str| others.iter().any(|row| row.cell(0) == name || row.cell(1) == name);
    if others.is_empty() || recurs(&names[0]) || recurs(&names[1]) {
        return Verdict::Edge;
    }
    // In `city_a city_b` the names share a stem, which the next edge's ends would share if it were
    // the way that nodes are named.
    let words = plain_words(&names[..2]);
    let endings = [["a", "b"], ["1", "2"], ["a", "z"], ["0", "1"], ["i", "j"]];
    let stem = endings.iter().find_map(|[from, to]| {
        words[0]
            .strip_suffix(from)
            .filter(|stem| stem.len() > 1 && words[1].strip_suffix(to) == Some(stem))
    });
    let next = &others[0].cells;
    let is_unlike_next = match stem {
        Some(stem) => !next.iter().any(|cell| plain(cell).starts_with(stem)),
        None => !possible_ends(names).is_empty() && possible_ends(next).is_empty(),
    };
    if is_unlike_next || above_numbers(0) && above_numbers(1) {
        Verdict::Header
    } else {
        Verdict::LoneEdge
    }
}
