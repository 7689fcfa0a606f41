//! Reads two formats that are used with ns-3. Each opens with counts, goes on with lines about the
//! nodes, and ends with a line for each link. Nodes count from 0.
//!
//! Inet has `nodes links`, then `id x y` for each node, then `from to weight`. HPCC has
//! `nodes switches links`, then the switches' ids, then `from to bandwidth delay loss`.

use super::attributes::{Attribute, Attributes};
use super::draft::{Draft, DraftEdge};
use super::import::Import;
use super::numbering::whole_numbers;
use super::quantity::{Dimension, Quantity};
use crate::input::{InputError, Source};
use crate::model::LpId;

fn counts<const N: usize>(source: &Source) -> Option<[usize; N]> {
    whole_numbers(source.statements().next()?)?.try_into().ok()
}

pub(super) fn is_inet(source: &Source) -> bool {
    let Some([nodes, links]) = counts(source) else { return false };
    let is_node = |(id, line): (usize, &str)| {
        let mut words = line.split_whitespace();
        words.next().is_some_and(|first| first.parse() == Ok(id)) && words.count() == 2
    };
    nodes > 1
        && links > 0
        && source.statements().skip(1).take(nodes).enumerate().all(is_node)
        && source.statements().count() == 1 + nodes + links
}

fn is_hpcc_link(line: &str) -> bool {
    let unit = |at| Some(Quantity::parse(line.split_whitespace().nth(at)?)?.unit?.dimension);
    (unit(2), unit(3)) == (Some(Dimension::Rate), Some(Dimension::Time))
}

pub(super) fn is_hpcc(source: &Source) -> bool {
    counts::<3>(source).is_some() && source.statements().skip(1).take(2).any(is_hpcc_link)
}

pub(super) fn read_inet<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let why = "expected the numbers of nodes and of links on the first line";
    let [nodes, links] = counts(source).ok_or_else(|| source.error(why))?;
    let lines = source.statements().skip(1 + nodes);
    read_links(source, lines, [nodes, links], &[Attribute::named("weight", import)])
}

pub(super) fn read_hpcc<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let why = "expected the numbers of nodes, of switches and of links on the first line";
    let [nodes, switches, links] = counts(source).ok_or_else(|| source.error(why))?;
    // The format's own reader stops after the last link, so files may end with notes in prose.
    let lines = source.statements().skip(1 + usize::from(switches > 0)).take(links);
    let columns = ["bandwidth", "delay"].map(|name| Attribute::named(name, import));
    read_links(source, lines, [nodes, links], &columns)
}

fn read_links<'a>(
    source: &'a Source,
    lines: impl Iterator<Item = &'a str>,
    [nodes, links]: [usize; 2],
    columns: &[Attribute],
) -> Result<Draft<'a>, InputError> {
    let mut edges = Vec::new();
    for line in lines {
        let (mut words, mut attributes) = (line.split_whitespace(), Attributes::default());
        let mut end = || {
            let node = words.next().and_then(|word| word.parse::<u32>().ok());
            let why = || format!("expected two nodes, each below {nodes}");
            let node = node.filter(|&node| (node as usize) < nodes);
            node.map(LpId).ok_or_else(|| source.error_at(line, why()))
        };
        let ends = [end()?, end()?];
        columns.iter().zip(words).for_each(|(column, word)| attributes.set(column, word, word));
        edges.push(DraftEdge { ends, directed: None, attributes });
    }
    match edges.len() {
        found if found == links => Ok(Draft { nodes, edges, ..Draft::default() }),
        found => Err(source.error(format!("expected {links} links, found {found}"))),
    }
}
