//! Reads a graph from GraphML, GML, METIS or an edge list, so that a workload can run on a
//! published topology. Each format has a reader of its own, and all return the same [`Graph`], so
//! no workload knows the format. Extensions are unreliable, so the reader is chosen by the file's
//! contents where they show the format.

mod builder;
mod edge_list;
mod gml;
mod graphml;
mod metis;
mod structure;

use crate::input::{InputError, Source};
pub(crate) use structure::{Coordinates, Edge, Graph};

type GraphReader = fn(&Source) -> Result<Graph, InputError>;

fn reader_by_extension(source: &Source) -> Option<GraphReader> {
    match source.path().extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "graphml" | "xml" => Some(graphml::read),
        "gml" => Some(gml::read),
        "graph" | "metis" => Some(metis::read),
        "txt" | "csv" | "tsv" | "edges" | "edgelist" => Some(edge_list::read),
        _ => None,
    }
}

impl Graph {
    /// Whether the file is more likely a graph than RON. A RON file is known by its extension, or
    /// by a round bracket after its first word.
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

    /// Reads a graph in any of the formats. GraphML and GML are recognised by their contents. METIS
    /// looks like an edge list, so it is recognised only by its extension.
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
