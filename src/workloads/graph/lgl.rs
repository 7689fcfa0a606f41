//! Reads LGL, as igraph writes it. A line `# name` opens a node, and each line after it has a
//! neighbour and perhaps a weight.

use super::attributes::{Attribute, Attributes};
use super::draft::{Draft, DraftEdge, Listing};
use super::import::Import;
use super::numbering::number_nodes;
use crate::input::{InputError, Source};

fn lines(source: &Source) -> impl Iterator<Item = &str> + Clone {
    source.text().lines().map(str::trim).filter(|line| !line.is_empty())
}

/// An edge list may have comments of one word too, so the other lines must also be unlike edges:
/// each is one name, or a name and a fraction.
pub(super) fn is_likely(source: &Source) -> bool {
    let is_fraction = |word: &str| word.parse::<f64>().is_ok_and(|number| number.fract() != 0.0);
    let fits = |line: &str| {
        let mut words = line.split_whitespace();
        match [words.next(), words.next(), words.next()] {
            [Some("#"), Some(_), None] => true,
            [Some(name), None, None] => !name.contains([',', ';', '|', '#']),
            [Some(name), Some(weight), None] => {
                is_fraction(weight) && !is_fraction(name) && !name.contains([',', ';', '|'])
            }
            _ => false,
        }
    };
    lines(source).next().is_some_and(|line| line.starts_with('#'))
        && lines(source).all(fits)
        && lines(source).any(|line| !line.starts_with('#'))
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let weight = Attribute::unnamed("the second column", import);
    // A node is also listed as a loop with no attributes, so that it is numbered if it has no edge.
    let (mut open, mut names, mut attributes) = (None, Vec::new(), Vec::new());
    for line in lines(source) {
        if let Some(name) = line.strip_prefix('#').map(str::trim) {
            open = Some(name);
            names.push([name, name]);
            attributes.push(None);
            continue;
        }
        let (mut words, mut own) = (line.split_whitespace(), Attributes::default());
        let (Some(from), Some(to), figure, None) = (open, words.next(), words.next(), words.next())
        else {
            let why = "expected a neighbour and perhaps a weight, under a line `# node`";
            return Err(source.error_at(line, why));
        };
        figure.into_iter().for_each(|figure| own.set(&weight, figure, figure));
        names.push([from, to]);
        attributes.push(Some(own));
    }
    let (nodes, ends) = number_nodes(&names);
    let edge =
        |(ends, own): (_, Option<_>)| Some(DraftEdge { ends, directed: None, attributes: own? });
    let edges = ends.into_iter().zip(attributes).filter_map(edge).collect();
    Ok(Draft { nodes, edges, listing: Listing::Rows, ..Draft::default() })
}
