//! Reads GraphML. An attribute is recognised by the `attr.name` of its key, since key ids differ
//! from file to file.

use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::builder::{Attributes, Builder, DEEPEST_NESTING, Draft};
use super::structure::Graph;
use crate::input::{InputError, Source};

/// An element whose end tag has not been read yet.
enum Open<'a> {
    Key { name: String, domain: String },
    Default,
    Node { place: &'a str, id: String, attributes: Attributes },
    Edge(Draft<'a>),
    Data { place: &'a str, name: String },
    Other,
}

struct Parser<'a> {
    source: &'a Source,
    builder: Builder<'a>,
    open: Vec<Open<'a>>,
    /// The text of the innermost element.
    text: String,
    /// The attribute name for each key id.
    names: HashMap<String, String>,
    node_defaults: Attributes,
    edge_defaults: Attributes,
    graphs: u32,
}

pub(super) fn read(source: &Source) -> Result<Graph, InputError> {
    let (text, mut reader) = (source.text(), Reader::from_str(source.text()));
    reader.config_mut().expand_empty_elements = true;
    let (open, names, node_defaults, edge_defaults) = Default::default();
    let builder = Builder::new(source);
    let mut parser = Parser {
        source,
        builder,
        open,
        text: String::new(),
        names,
        node_defaults,
        edge_defaults,
        graphs: 0,
    };
    loop {
        let (start, event) = (reader.buffer_position() as usize, reader.read_event());
        let place = text.get(start..reader.buffer_position() as usize).unwrap_or_default();
        match event.map_err(|why| source.error_at(place, format!("not valid XML: {why}")))? {
            Event::Start(element) => parser.enter(&element, place)?,
            Event::End(_) => parser.leave(place)?,
            Event::Text(part) => parser.text.push_str(&part),
            Event::CData(part) => parser.text.push_str(&part),
            // An entity such as `&amp;` is kept unexpanded. The attributes that are used are all
            // numbers, so an entity in one then causes an error rather than vanishing.
            Event::GeneralRef(_) => parser.text.push_str(place),
            Event::Eof if parser.open.is_empty() => return parser.builder.finish(),
            Event::Eof => return Err(source.error("the file ends too soon: expected `</graphml>`")),
            _ => {}
        }
    }
}

impl<'a> Parser<'a> {
    fn enter(&mut self, element: &BytesStart<'_>, place: &'a str) -> Result<(), InputError> {
        let source = self.source;
        let blame = |why: String| source.error_at(place, why);
        let optional = |name: &str| {
            let found = element.try_get_attribute(name).map_err(|why| blame(why.to_string()))?;
            let value = found
                .map(|found| found.normalized_value(XmlVersion::Implicit1_0).map(String::from));
            value.transpose().map_err(|why| blame(why.to_string()))
        };
        let required =
            |name| optional(name)?.ok_or_else(|| blame(format!("expected `{name}=\"...\"`")));
        if self.open.len() == DEEPEST_NESTING {
            return Err(blame(format!("elements are nested more than {DEEPEST_NESTING} deep")));
        }
        self.text.clear();
        let in_data = self.open.iter().any(|open| matches!(open, Open::Data { .. }));
        let opened = match element.local_name().into_inner() {
            _ if in_data => Open::Other,
            root if self.open.is_empty() && root != "graphml" => {
                return Err(blame("expected `<graphml>`".into()));
            }
            "key" => {
                let id = required("id")?;
                let name = optional("attr.name")?.unwrap_or_else(|| id.clone());
                self.names.insert(id, name.clone());
                Open::Key { name, domain: optional("for")?.unwrap_or_default() }
            }
            "default" => Open::Default,
            "graph" if self.graphs > 0 => {
                return Err(blame("expected one graph, with none nested".into()));
            }
            "graph" => {
                self.graphs += 1;
                self.builder.directed = optional("edgedefault")?.as_deref() == Some("directed");
                Open::Other
            }
            "node" => Open::Node { place, id: required("id")?, attributes: self.node_defaults },
            "edge" => Open::Edge(Draft {
                place,
                ends: [required("source")?, required("target")?],
                directed: optional("directed")?.map(|word| word == "true" || word == "1"),
                attributes: self.edge_defaults,
            }),
            "hyperedge" => {
                return Err(blame("expected edges with two ends, not a hyperedge".into()));
            }
            "data" => {
                let key = required("key")?;
                Open::Data { place, name: self.names.get(&key).cloned().unwrap_or(key) }
            }
            _ => Open::Other,
        };
        self.open.push(opened);
        Ok(())
    }

    fn leave(&mut self, end: &str) -> Result<(), InputError> {
        let (source, text) = (self.source, &self.text);
        match (self.open.pop(), self.open.last_mut()) {
            (Some(Open::Node { place, id, attributes }), _) => {
                self.builder.add_node(place, &id, attributes)?
            }
            (Some(Open::Edge(edge)), _) => self.builder.edges.push(edge),
            (
                Some(Open::Data { place, name }),
                Some(Open::Node { attributes, .. } | Open::Edge(Draft { attributes, .. })),
            ) => attributes.set(&name, text).map_err(|why| source.error_at(place, why))?,
            (Some(Open::Default), Some(Open::Key { name, domain })) => {
                let both = [("edge", &mut self.node_defaults), ("node", &mut self.edge_defaults)];
                for (_, defaults) in
                    both.into_iter().filter(|(other, _)| domain != other && domain != "graph")
                {
                    defaults.set(name, text).map_err(|why| source.error_at(end, why))?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}
