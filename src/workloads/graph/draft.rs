//! A graph as its file states it, before its figures and directions are interpreted.

use super::attributes::Attributes;
use super::quantity::Unit;
use crate::model::LpId;

/// The limit on the nesting of brackets in GML and JSON, and of elements in GraphML. Real files
/// reach about ten.
pub(super) const DEEPEST_NESTING: usize = 64;

#[derive(Default)]
pub(super) struct Draft<'a> {
    pub nodes: usize,
    /// The attributes of each node. It is empty in a format that has none.
    pub node_attributes: Vec<Attributes<'a>>,
    pub edges: Vec<DraftEdge<'a>>,
    /// The attributes of the graph as a whole, which may give units.
    pub attributes: Attributes<'a>,
    pub listing: Listing,
    /// The unit that this kind of file usually gives its unnamed delays, if it is not the second.
    pub usual_unit: Option<Unit>,
    /// What the reader had to guess.
    pub guesses: Vec<String>,
}

pub(super) struct DraftEdge<'a> {
    pub ends: [LpId; 2],
    /// Whether the edge leads one way only, if the file says.
    pub directed: Option<bool>,
    pub attributes: Attributes<'a>,
}

/// What it means that a file lists an edge.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Listing {
    /// Each entry is an edge of its own, even if it repeats another.
    #[default]
    Declared,
    /// Each entry stands for both directions, whatever the scenario says.
    Symmetric,
    /// An edge may be listed twice, or once in each direction, and then counts once.
    Rows,
    /// The same, in a file with a comment that calls the graph directed.
    RowsCalledDirected,
    /// The entries of a matrix, which lead from their row to their column.
    Matrix,
}
