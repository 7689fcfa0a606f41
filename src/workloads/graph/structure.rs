//! A graph as every reader returns it, whatever the format of its file.

use crate::model::{Delay, LpId};

/// Nodes are numbered in the order of the file. Self-loops and parallel edges are kept.
pub(crate) struct Graph {
    pub nodes: Vec<Option<Coordinates>>,
    pub edges: Vec<Edge>,
}

/// In degrees.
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
    /// In bits a second.
    pub bandwidth: Option<f64>,
}

impl Edge {
    pub fn between(from: LpId, to: LpId) -> Self {
        Self { from, to, directed: false, delay: None, bandwidth: None }
    }

    /// The ways in which it can be crossed. A self-loop has none.
    pub fn arcs(&self) -> impl Iterator<Item = (LpId, LpId)> + use<> {
        let ways = if self.from == self.to { 0 } else { 2 - usize::from(self.directed) };
        [(self.from, self.to), (self.to, self.from)].into_iter().take(ways)
    }
}
