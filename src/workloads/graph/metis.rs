//! Reads the METIS format: a header, and then a line of neighbours for each node. Nodes count from
//! 1.

use super::attributes::Attributes;
use super::draft::{Draft, DraftEdge, Listing};
use super::import::{Import, settle};
use crate::input::{InputError, Source};
use crate::model::LpId;

struct MetisHeader {
    nodes: usize,
    edges: usize,
    /// How many numbers come before a line's first neighbour. They are the node's size and weights,
    /// which are ignored.
    skipped: usize,
    /// How many numbers each neighbour takes: 2 if edges have weights, and otherwise 1.
    stride: usize,
}

fn whole(source: &Source, word: &str) -> Result<usize, InputError> {
    let number = word.parse::<u32>().map(|number| number as usize);
    number.map_err(|_| source.error_at(word, "expected a whole number below 2^32"))
}

impl MetisHeader {
    fn read(source: &Source, line: &str) -> Result<Self, InputError> {
        let numbers = line.split_whitespace().take(5).map(|word| whole(source, word));
        let (nodes, edges, format, weights) = match numbers.collect::<Result<Vec<_>, _>>()?[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, format] => (nodes, edges, format, 1),
            [nodes, edges, format, weights] => (nodes, edges, format, weights),
            _ => return Err(source.error_at(line, "expected the numbers of nodes and of edges")),
        };
        let flags @ [sized, weighted, edges_weighted] =
            [format / 100, format / 10 % 10, format % 10];
        if flags.iter().any(|&flag| flag > 1) {
            return Err(source.error_at(line, "expected a format of up to three 0s and 1s"));
        }
        // METIS takes a count of zero weights as one.
        Ok(Self {
            nodes,
            edges,
            skipped: sized + weighted * weights.max(1),
            stride: 1 + edges_weighted,
        })
    }
}

/// A METIS file looks like an edge list. But hardly any edge list has the right counts in its first
/// line and every edge at both ends, so a file is likely to be METIS if it reads as METIS.
pub(super) fn is_likely(source: &Source) -> bool {
    parse(source).is_ok_and(|draft| !draft.edges.is_empty())
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let mut draft = parse(source)?;
    if import.format.is_none() && !matches!(&*source.extension(), "graph" | "mgraph" | "metis") {
        let what = "the file is taken as METIS, with a line of neighbours for each node";
        draft.guesses.push(settle(what, "`format: Metis` or `format: Table`"));
    }
    Ok(draft)
}

fn parse(source: &Source) -> Result<Draft<'_>, InputError> {
    let lines = source.text().lines().map(str::trim).filter(|line| !line.starts_with(['%', '#']));
    let mut lines = lines.skip_while(|line| line.is_empty());
    let first = lines.next().ok_or_else(|| source.error("the file is empty"))?;
    let MetisHeader { nodes, edges, skipped, stride } = MetisHeader::read(source, first)?;

    // A blank line is a node with no neighbours. But if there is a filled line for every node,
    // blank lines are only spacing.
    let (filled, all) =
        (lines.clone().filter(|line| !line.is_empty()).count(), lines.clone().count());
    if filled > nodes || all + 1 < nodes {
        let found = if filled > nodes { filled } else { all };
        return Err(source
            .error_at(first, format!("expected a line for each of {nodes} nodes, found {found}")));
    }
    let mut arcs: Vec<(LpId, LpId)> = Vec::new();
    for (node, line) in lines.filter(|line| filled < nodes || !line.is_empty()).enumerate() {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let Some(word) = words.iter().find(|word| word.parse::<f64>().is_err()) {
            return Err(source.error_at(word, "expected a number"));
        }
        if !words.is_empty() && node >= nodes {
            let why =
                format!("this is node {} of {nodes}, since each blank line is a node", node + 1);
            return Err(source.error_at(line, why));
        }
        if !words.is_empty()
            && words.len().checked_sub(skipped).is_none_or(|rest| rest % stride != 0)
        {
            return Err(
                source.error_at(line, "expected the weights that the header's format names")
            );
        }
        for word in words.iter().skip(skipped).step_by(stride) {
            let neighbour = whole(source, word)?;
            if !(1..=nodes).contains(&neighbour) || neighbour == node + 1 {
                return Err(
                    source.error_at(word, format!("expected another node, from 1 to {nodes}"))
                );
            }
            arcs.push((LpId(node as u32), LpId(neighbour as u32 - 1)));
        }
    }
    arcs.sort_unstable();
    if let Some((from, to)) =
        arcs.iter().find(|&&(from, to)| arcs.binary_search(&(to, from)).is_err())
    {
        let (from, to) = (from.0 + 1, to.0 + 1);
        let why = format!(
            "node {from} lists {to}, but {to} does not list {from} (a blank line is a node)"
        );
        return Err(source.error(why));
    }
    if arcs.len() != 2 * edges {
        return Err(
            source.error_at(first, format!("expected {edges} edges, found {}", arcs.len() / 2))
        );
    }
    let edge = |ends: (LpId, LpId)| DraftEdge {
        ends: ends.into(),
        directed: None,
        attributes: Attributes::default(),
    };
    let edges = arcs.into_iter().filter(|(from, to)| from < to).map(edge).collect();
    Ok(Draft { nodes, edges, listing: Listing::Symmetric, ..Draft::default() })
}
