//! Reads a graph from GraphML, GML, METIS or an edge list.

mod builder;
mod edge_list;
mod gml;
mod graphml;
mod metis;

use crate::InputError;
use crate::input::Source;
use crate::model::{Delay, LpId};

/// Of brackets in GML and elements in GraphML. Real files reach about ten.
const DEEPEST_NESTING: usize = 64;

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

type Reader = fn(&Source) -> Result<Graph, InputError>;

fn reader_by_extension(source: &Source) -> Option<Reader> {
    match source.path().extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "graphml" | "xml" => Some(graphml::read),
        "gml" => Some(gml::read),
        "graph" | "metis" => Some(metis::read),
        "txt" | "csv" | "tsv" | "edges" | "edgelist" => Some(edge_list::read),
        _ => None,
    }
}

impl Graph {
    /// Whether the file is more likely a graph than RON, which has a bracket after its first word.
    #[cfg(feature = "cli")]
    pub fn is_likely(source: &Source) -> bool {
        let kind = source.ron_kind();
        let opens = source
            .text()
            .match_indices(kind)
            .any(|(at, _)| source.text()[at + kind.len()..].trim_start().starts_with('('));
        let named_ron = source
            .path()
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("ron"));
        !named_ron && !opens || source.text().trim_start().starts_with('<')
    }

    /// GraphML and GML show what they are. METIS looks like an edge list, so it needs its extension.
    pub fn read(source: &Source) -> Result<Self, InputError> {
        let reader = if source.text().trim_start().starts_with('<') {
            graphml::read
        } else if gml::is_likely(source) {
            gml::read
        } else {
            reader_by_extension(source).unwrap_or(edge_list::read)
        };
        let graph = reader(source)?;
        match graph.nodes.len() {
            0 => Err(source.error("the graph has no nodes")),
            _ => Ok(graph),
        }
    }
}
