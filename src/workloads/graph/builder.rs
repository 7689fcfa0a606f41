//! Looks nodes up by name, for the formats that declare their nodes.

use std::collections::HashMap;

use super::attributes::Attributes;
use super::draft::{Draft, DraftEdge};
use crate::input::{InputError, Source, quoted};
use crate::model::LpId;

/// An edge that names its ends, since their nodes may be declared later in the file.
pub(super) struct NamedEdge<'a> {
    /// The slice of the source at which an error about this edge points.
    pub place: &'a str,
    pub ends: [String; 2],
    pub directed: Option<bool>,
    pub attributes: Attributes<'a>,
}

pub(super) struct Builder<'a> {
    source: &'a Source,
    ids: HashMap<String, LpId>,
    nodes: Vec<Attributes<'a>>,
    pub edges: Vec<NamedEdge<'a>>,
    /// Whether an edge is directed if it does not say so itself.
    pub directed: bool,
    /// The attributes of the graph as a whole.
    pub attributes: Attributes<'a>,
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source) -> Self {
        let (ids, nodes, edges, attributes) = Default::default();
        Self { source, ids, nodes, edges, directed: false, attributes }
    }

    /// A node with no name counts, but no edge can reach it.
    pub fn add_node(
        &mut self,
        place: &str,
        name: Option<&str>,
        attributes: Attributes<'a>,
    ) -> Result<(), InputError> {
        if let Some(name) = name
            && self.ids.insert(name.into(), LpId(self.nodes.len() as u32)).is_some()
        {
            let why = format!("two nodes have the id {}", quoted(name));
            return Err(self.source.error_at(place, why));
        }
        self.nodes.push(attributes);
        Ok(())
    }

    pub fn finish(self) -> Result<Draft<'a>, InputError> {
        let edge = |NamedEdge { place, ends: [from, to], directed, attributes }| {
            let id = |name: String| {
                let why = || format!("no node has the id {}", quoted(&name));
                self.ids.get(&name).copied().ok_or_else(|| self.source.error_at(place, why()))
            };
            let directed = directed.or(Some(self.directed));
            Ok(DraftEdge { ends: [id(from)?, id(to)?], directed, attributes })
        };
        Ok(Draft {
            edges: self.edges.into_iter().map(edge).collect::<Result<_, InputError>>()?,
            nodes: self.nodes.len(),
            node_attributes: self.nodes,
            attributes: self.attributes,
            ..Draft::default()
        })
    }
}
