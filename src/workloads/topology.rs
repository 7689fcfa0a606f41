//! Who is next to whom, in a network of queues or of routers.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::file_kind::FileKind;
use super::graph::{Edge, Graph, Import, Purpose, Reading};
use super::limits::{MOST_LPS, too_many_links};
use super::scenario::Fields;
use crate::input::{InputError, quoted};
use crate::model::LpId;

/// The `topology` field of a scenario, before it is checked or its file is read.
#[derive(Debug, Deserialize)]
pub(super) enum Topology {
    Torus(u32, u32),
    Ring(u32),
    Tandem(u32),
    /// A path, and perhaps answers to what its reader would otherwise guess.
    File(PathBuf, #[serde(default)] Box<Import>),
}

/// The neighbours of each node. Regular shapes compute them, so that a large one needs no table.
pub(super) enum Neighbours {
    /// A grid of so many columns and rows, whose edges wrap round. Each node has four neighbours.
    Torus(u32, u32),
    /// Each node has two neighbours.
    Ring(u32),
    /// Each node leads to the next, and the last leads nowhere.
    Tandem(u32),
    Listed(Vec<Vec<LpId>>),
}

impl Topology {
    pub fn neighbours(&self, fields: &Fields<'_>) -> Result<Neighbours, InputError> {
        let neighbours = match *self {
            Self::Torus(columns, rows) => Neighbours::Torus(columns, rows),
            Self::Ring(nodes) => Neighbours::Ring(nodes),
            Self::Tandem(nodes) => Neighbours::Tandem(nodes),
            Self::File(..) => Neighbours::of(&self.graph(fields, Purpose::Neighbours)?),
        };
        count(fields, neighbours.nodes())?;
        let links =
            (0..neighbours.nodes() as u32).map(|node| u64::from(neighbours.degree(LpId(node))));
        too_many_links(links.sum())
            .map_or(Ok(neighbours), |why| Err(fields.mistake("topology", why)))
    }

    pub fn graph(&self, fields: &Fields<'_>, purpose: Purpose) -> Result<Graph, InputError> {
        if let Self::File(path, import) = self {
            return load(fields, path, import, purpose);
        }
        let (neighbours, directed) = (self.neighbours(fields)?, matches!(self, Self::Tandem(_)));
        let onwards = neighbours.arcs().filter(|(from, to)| from < to);
        let edges =
            onwards.map(|(from, to)| Edge { directed, ..Edge::between(from, to) }).collect();
        Ok(Graph { nodes: neighbours.nodes() as usize, edges, reading: Reading::default() })
    }
}

/// Reads a topology file, and announces what had to be guessed.
fn load(
    fields: &Fields<'_>,
    path: &Path,
    import: &Import,
    purpose: Purpose,
) -> Result<Graph, InputError> {
    let source = fields.file("topology", path)?;
    let kind = import.format.map_or_else(|| FileKind::of(&source), |it| Ok(FileKind::Graph(it)))?;
    let FileKind::Graph(format) = kind else { return Err(kind.instead_of("a topology", &source)) };
    let graph = Graph::read(&source, format, import, purpose)?;
    let name = quoted(&path.to_string_lossy());
    graph.reading.guesses.iter().for_each(|guess| fields.warn(format!("in {name}, {guess}")));
    fields.understood(graph.describe(format, purpose));
    Ok(graph)
}

fn count(fields: &Fields<'_>, nodes: u64) -> Result<(), InputError> {
    match (1..=u64::from(MOST_LPS)).contains(&nodes) {
        true => Ok(()),
        false => {
            Err(fields
                .mistake("topology", format!("expected 1 to {MOST_LPS} nodes, found {nodes}")))
        }
    }
}

impl Neighbours {
    /// The neighbours in a graph. Parallel edges count once, and self-loops not at all.
    fn of(graph: &Graph) -> Self {
        let mut lists = vec![Vec::new(); graph.nodes];
        graph.edges.iter().flat_map(Edge::arcs).for_each(|(from, to)| lists[from.index()].push(to));
        for list in &mut lists {
            list.sort_unstable();
            list.dedup();
        }
        Self::Listed(lists)
    }

    pub fn arcs(&self) -> impl Iterator<Item = (LpId, LpId)> {
        let from = move |node| {
            (0..self.degree(node)).map(move |which| (node, self.neighbour(node, which)))
        };
        (0..self.nodes() as u32).map(LpId).flat_map(from)
    }

    pub fn nodes(&self) -> u64 {
        match *self {
            Self::Torus(columns, rows) => u64::from(columns) * u64::from(rows),
            Self::Ring(nodes) | Self::Tandem(nodes) => nodes.into(),
            Self::Listed(ref lists) => lists.len() as u64,
        }
    }

    #[inline]
    pub fn degree(&self, LpId(node): LpId) -> u32 {
        match *self {
            Self::Torus(..) => 4,
            Self::Ring(_) => 2,
            Self::Tandem(nodes) => u32::from(node + 1 < nodes),
            Self::Listed(ref lists) => lists[node as usize].len() as u32,
        }
    }

    /// One of a node's neighbours. The caller must ensure `which < degree(node)`.
    #[inline]
    pub fn neighbour(&self, LpId(node): LpId, which: u32) -> LpId {
        let round = |at: u32, step: u32, size: u32| {
            let ahead = at + if which.is_multiple_of(2) { step } else { size - step };
            if ahead < size { ahead } else { ahead - size }
        };
        LpId(match *self {
            Self::Torus(columns, rows) if which < 2 => round(node, columns, columns * rows),
            Self::Torus(columns, _) => node - node % columns + round(node % columns, 1, columns),
            Self::Ring(nodes) => round(node, 1, nodes),
            Self::Tandem(_) => node + 1,
            Self::Listed(ref lists) => lists[node as usize][which as usize].0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn neighbours(topology: Neighbours, node: u32) -> Vec<u32> {
        let node = LpId(node);
        (0..topology.degree(node)).map(|which| topology.neighbour(node, which).0).collect()
    }

    #[test]
    fn edges_wrap_round_except_in_a_tandem_line() {
        assert_eq!(neighbours(Neighbours::Torus(4, 3), 0), [4, 8, 1, 3]);
        assert_eq!(neighbours(Neighbours::Torus(4, 3), 11), [3, 7, 8, 10]);
        assert_eq!(neighbours(Neighbours::Ring(5), 0), [1, 4]);
        assert_eq!(neighbours(Neighbours::Tandem(3), 1), [2]);
        assert!(neighbours(Neighbours::Tandem(3), 2).is_empty());
    }
}
