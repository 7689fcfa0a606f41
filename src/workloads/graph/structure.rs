//! A graph as every reader returns it, whatever the format of its file.

use crate::model::{Delay, LpId};

/// A graph whose nodes are numbered from zero, and become LPs. It may have self-loops and parallel
/// edges.
pub(crate) struct Graph {
    /// The position of each node, if the file gives one.
    pub nodes: Vec<Option<Coordinates>>,
    pub edges: Vec<Edge>,
}

/// A position on the Earth, in degrees.
#[derive(Clone, Copy)]
pub(crate) struct Coordinates {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub from: LpId,
    pub to: LpId,
    pub directed: bool,
    pub delay: Option<Delay>,
    /// The bandwidth in bits a second.
    pub bandwidth: Option<f64>,
}

impl Edge {
    pub fn between(from: LpId, to: LpId) -> Self {
        Self { from, to, directed: false, delay: None, bandwidth: None }
    }

    /// The `(from, to)` pairs in which the edge can be crossed: two if it is undirected, one if it
    /// is directed, and none for a self-loop.
    pub fn arcs(&self) -> impl Iterator<Item = (LpId, LpId)> + use<> {
        let ways = if self.from == self.to { 0 } else { 2 - usize::from(self.directed) };
        [(self.from, self.to), (self.to, self.from)].into_iter().take(ways)
    }
}
