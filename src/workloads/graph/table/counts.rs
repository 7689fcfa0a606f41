//! A line of counts above a list of edges, such as `nodes edges`.

use super::rows::Row;
use crate::model::LpId;
use crate::workloads::graph::import::{Import, settle};
use crate::workloads::graph::numbering::whole_numbers;

/// The nodes that a line of counts declares. They have consecutive numbers.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub nodes: usize,
    first: usize,
}

impl Declared {
    /// The ids of an edge's ends, if both are among these nodes.
    pub fn ids(self, names: &[&str; 2]) -> Option<[LpId; 2]> {
        let id = |name: &str| {
            let id = name.parse::<usize>().ok()?.checked_sub(self.first)?;
            (id < self.nodes).then_some(LpId(id as u32))
        };
        Some([id(names[0])?, id(names[1])?])
    }
}

/// Takes the first row out if it holds counts that agree with the rest, or if the scenario says
/// that a row of numbers is a header. Returns `None` if it does not, and otherwise any nodes that
/// the row declares.
pub(super) fn take(
    rows: &mut Vec<Row<'_>>,
    import: &Import,
    guesses: &mut Vec<String>,
) -> Option<Option<Declared>> {
    let at =
        rows.iter().position(|row| !row.is_commented).filter(|_| import.header != Some(false))?;
    let counts = whole_numbers(rows[at].line)?;
    let others = || rows[at + 1..].iter().filter(|row| !row.is_commented);
    let edges = others().count();
    let ids = others().flat_map(|row| [0, 1].map(|end| row.cell(end).parse::<usize>().ok()));
    let ids: Option<Vec<usize>> = ids.collect();
    let range = ids.and_then(|ids| Some((*ids.iter().min()?, *ids.iter().max()?)));
    let declared = |nodes: usize| {
        let (first, last) = range.map(|(least, most)| (least.min(1), most))?;
        (last < first + nodes).then_some(Declared { nodes, first })
    };
    let (declared, agrees) = match counts[..] {
        [count] if count == edges && declared(count).is_none() => (None, true),
        [nodes] => (declared(nodes).filter(|_| nodes != edges), declared(nodes).is_some()),
        [nodes, count] => (declared(nodes), count == edges),
        [nodes, columns, count] if nodes == columns => (declared(nodes), count == edges),
        _ => (None, false),
    };
    // Counts that fit could also be an edge, unless the other nodes are not numbers.
    let could_be_edge = counts.len() > 1 && range.is_some();
    let is_pair = edges == 1 && others().all(|row| row.width() == counts.len());
    if import.header.is_none() {
        if !agrees || edges == 0 || could_be_edge && (declared.is_none() || is_pair) {
            return None;
        } else if could_be_edge {
            let what = format!(
                "the first row is taken as the counts of {} nodes and {edges} edges",
                counts[0]
            );
            guesses.push(settle(what, "`header`"));
        }
    }
    rows.remove(at);
    Some(declared)
}
