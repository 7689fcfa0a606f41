//! Reads GraphML. An attribute is recognised by the `attr.name` of its key, since key ids differ
//! from file to file. A graph inside a node, as yEd writes a group, joins the graph around it.

use std::collections::HashMap;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::attributes::{Attribute, Attributes};
use super::builder::{Builder, NamedEdge};
use super::draft::{DEEPEST_NESTING, Draft};
use super::import::Import;
use crate::input::{InputError, Source};

/// An element whose end tag has not been read yet.
enum Open<'a> {
    Key { attribute: Attribute, domain: String },
    Default { place: &'a str },
    Graph { directed: bool },
    Node { place: &'a str, id: String, attributes: Attributes<'a> },
    Edge(NamedEdge<'a>),
    Data { place: &'a str, attribute: Attribute },
    Other,
}

struct Parser<'a, 'i> {
    source: &'a Source,
    import: &'i Import,
    builder: Builder<'a>,
    open: Vec<Open<'a>>,
    /// The text of the innermost element.
    text: String,
    /// The attribute for each key id.
    keys: HashMap<String, Attribute>,
    node_defaults: Attributes<'a>,
    edge_defaults: Attributes<'a>,
    has_graph: bool,
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let (text, mut reader) = (source.text(), Reader::from_str(source.text()));
    reader.config_mut().expand_empty_elements = true;
    let (open, keys, node_defaults, edge_defaults) = Default::default();
    let mut parser = Parser {
        source,
        import,
        builder: Builder::new(source),
        open,
        text: String::new(),
        keys,
        node_defaults,
        edge_defaults,
        has_graph: false,
    };
    loop {
        let (start, event) = (reader.buffer_position() as usize, reader.read_event());
        let place = text.get(start..reader.buffer_position() as usize).unwrap_or_default();
        match event.map_err(|why| source.error_at(place, format!("not valid XML: {why}")))? {
            Event::Start(element) => parser.enter(&element, place)?,
            Event::End(_) => parser.leave()?,
            Event::Text(part) => parser.text.push_str(&part),
            Event::CData(part) => parser.text.push_str(&part),
            // An unknown entity is kept as it is written, so that it causes an error in a number
            // rather than vanishing.
            Event::GeneralRef(_) => parser.text.push_str(&unescape(place).unwrap_or(place.into())),
            Event::Eof if parser.open.is_empty() => return parser.builder.finish(),
            Event::Eof => return Err(source.error("the file ends too soon: expected `</graphml>`")),
            _ => {}
        }
    }
}

impl<'a> Parser<'a, '_> {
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
                let attribute = Attribute::named(&name, self.import);
                self.keys.insert(id, attribute.clone());
                Open::Key { attribute, domain: optional("for")?.unwrap_or("all".into()) }
            }
            "default" => Open::Default { place },
            "graph" if self.has_graph && self.edge_default().is_none() => {
                return Err(blame("expected one graph".into()));
            }
            "graph" => {
                self.has_graph = true;
                let own = optional("edgedefault")?.map(|word| word == "directed");
                Open::Graph { directed: own.or(self.edge_default()).unwrap_or(false) }
            }
            "node" => {
                Open::Node { place, id: required("id")?, attributes: self.node_defaults.clone() }
            }
            "edge" => Open::Edge(NamedEdge {
                place,
                ends: [required("source")?, required("target")?],
                directed: optional("directed")?
                    .map(|word| word == "true" || word == "1")
                    .or(self.edge_default()),
                attributes: self.edge_defaults.clone(),
            }),
            "hyperedge" => {
                return Err(blame("expected edges with two ends, not a hyperedge".into()));
            }
            "data" => {
                let key = required("key")?;
                let known = self.keys.get(&key).cloned();
                let attribute = known.unwrap_or_else(|| Attribute::named(&key, self.import));
                Open::Data { place, attribute }
            }
            _ => Open::Other,
        };
        self.open.push(opened);
        Ok(())
    }

    /// The direction that the innermost open graph gives its edges, if one is open.
    fn edge_default(&self) -> Option<bool> {
        self.open.iter().rev().find_map(|open| match open {
            Open::Graph { directed } => Some(*directed),
            _ => None,
        })
    }

    fn leave(&mut self) -> Result<(), InputError> {
        let text = &self.text;
        match (self.open.pop(), self.open.last_mut()) {
            (Some(Open::Node { place, id, attributes }), _) => {
                self.builder.add_node(place, Some(&id), attributes)?
            }
            (Some(Open::Edge(edge)), _) => self.builder.edges.push(edge),
            (
                Some(Open::Data { place, attribute }),
                Some(Open::Node { attributes, .. } | Open::Edge(NamedEdge { attributes, .. })),
            ) => attributes.set(&attribute, text, place),
            (Some(Open::Data { place, attribute }), Some(Open::Graph { .. })) => {
                self.builder.attributes.set(&attribute, text, place)
            }
            (Some(Open::Default { place }), Some(Open::Key { attribute, domain })) => {
                let defaults = [
                    ("node", &mut self.node_defaults),
                    ("edge", &mut self.edge_defaults),
                    ("graph", &mut self.builder.attributes),
                ];
                for (kind, defaults) in defaults {
                    if domain == kind || domain == "all" {
                        defaults.set(attribute, text, place);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
