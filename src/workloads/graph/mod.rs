//! Reads a graph, so that a workload can run on a published topology.
//!
//! Reading has two stages. A reader for each format turns the text into a `Draft`, which holds what
//! the file states. The draft's figures and directions are then interpreted in one way for all
//! formats, so a unit or a name means the same in each. Where the file leaves something open, the
//! code that decides also records a guess, which names the field of [`Import`] that settles it.

mod attributes;
mod builder;
mod description;
mod direction;
mod draft;
mod figures;
mod format;
mod geography;
mod gml;
mod graphml;
mod import;
mod lgl;
mod matrix_market;
mod metis;
mod node_link;
mod ns3;
mod numbering;
mod quantity;
mod sndlib;
mod structure;
mod table;

use super::limits::MOST_LPS;
use crate::input::{InputError, Source};
pub(crate) use format::GraphFormat;
pub(crate) use import::Import;
pub(crate) use structure::{Edge, Graph, Reading};

/// What a workload needs of a graph. What it does not need is not read, and so is never refused.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Neighbours,
    /// The delays and the bandwidths too.
    Links,
}

impl GraphFormat {
    /// Whether the text has the marks of this format. Any text may be a table, so none has those.
    pub fn shows_in(self, source: &Source) -> bool {
        let text = source.text().trim_start();
        match self {
            Self::GraphMl => text.starts_with('<'),
            Self::Gml => gml::is_likely(source),
            Self::NodeLink => node_link::is_likely(text),
            Self::Table => false,
            Self::Metis => metis::is_likely(source),
            Self::MatrixMarket => matrix_market::is_likely(text),
            Self::Lgl => lgl::is_likely(source),
            Self::Sndlib => text.starts_with("?SNDlib native"),
            Self::Inet => ns3::is_inet(source),
            Self::Hpcc => ns3::is_hpcc(source),
        }
    }
}

impl Graph {
    pub fn read(
        source: &Source,
        format: GraphFormat,
        import: &Import,
        purpose: Purpose,
    ) -> Result<Self, InputError> {
        let mut draft = match format {
            GraphFormat::GraphMl => graphml::read(source, import),
            GraphFormat::Gml => gml::read(source, import),
            GraphFormat::NodeLink => node_link::read(source, import),
            GraphFormat::Table => table::read(source, import),
            GraphFormat::Metis => metis::read(source, import),
            GraphFormat::MatrixMarket => matrix_market::read(source, import),
            GraphFormat::Lgl => lgl::read(source, import),
            GraphFormat::Sndlib => sndlib::read(source, import),
            GraphFormat::Inet => ns3::read_inet(source, import),
            GraphFormat::Hpcc => ns3::read_hpcc(source, import),
        }?;
        let nodes = draft.nodes;
        if nodes == 0 {
            return Err(source.error("the graph has no nodes"));
        } else if nodes > MOST_LPS as usize {
            return Err(source.error(format!("expected at most {MOST_LPS} nodes, found {nodes}")));
        }
        let mut reading =
            Reading { guesses: std::mem::take(&mut draft.guesses), ..Reading::default() };
        let ends = draft.edges.iter().map(|edge| edge.ends);
        let mut edges: Vec<Edge> = ends.map(|[from, to]| Edge::between(from, to)).collect();
        if purpose == Purpose::Links {
            figures::assign(source, import, &draft, &mut edges, &mut reading)?;
        }
        let edges = direction::orient(import, &draft, edges, &mut reading.guesses);
        Ok(Self { nodes, edges, reading })
    }
}
