//! Reads node-link JSON, as networkx and D3 have it: a list of `nodes`, and a list of `edges` or
//! `links` that name their `source` and `target`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::attributes::{Attribute, Attributes};
use super::builder::{Builder, NamedEdge};
use super::draft::{DEEPEST_NESTING, Draft};
use super::import::Import;
use crate::input::{InputError, Source};

type Object<'j> = BTreeMap<String, &'j RawValue>;

pub(super) fn is_likely(text: &str) -> bool {
    text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
}

/// Python writes `NaN` and `Infinity`, which are not JSON. This turns each into a string of the
/// same length, so that every byte keeps its place. It also limits the nesting.
fn standardise(source: &Source) -> Result<String, InputError> {
    let replacements = [("NaN", "\" \""), ("Infinity", "\"inf\"   "), ("-Infinity", "\"-inf\"   ")];
    let (text, mut depth) = (source.text(), 0_usize);
    let (mut json, mut in_string, mut escaped) = (String::new(), false, false);
    for (at, symbol) in text.char_indices() {
        if at < json.len() {
            continue;
        } else if in_string {
            in_string = escaped || symbol != '"';
            escaped = !escaped && symbol == '\\';
        } else if let Some((_, string)) =
            replacements.iter().find(|it| text[at..].starts_with(it.0))
        {
            json.push_str(string);
            continue;
        } else {
            in_string = symbol == '"';
            depth += usize::from(matches!(symbol, '[' | '{'));
            depth = depth.saturating_sub(usize::from(matches!(symbol, ']' | '}')));
            if depth > DEEPEST_NESTING {
                let why = format!("brackets are nested more than {DEEPEST_NESTING} deep");
                return Err(source.error_in(at..at + 1, why));
            }
        }
        json.push(symbol);
    }
    Ok(json)
}

/// A string's contents, or else the value as it is written. A tuple, which networkx allows as a
/// node, loses its spaces, since indentation makes them differ from place to place.
fn text_of(value: &RawValue) -> String {
    serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().split_whitespace().collect())
}

fn is_whole(text: &str) -> bool {
    text.parse::<i64>().is_ok()
}

struct Document<'a, 'j> {
    source: &'a Source,
    import: &'j Import,
    /// The standardised text, of which every raw value is a slice.
    json: &'j str,
}

impl<'a, 'j> Document<'a, 'j> {
    fn place(&self, value: &RawValue) -> &'a str {
        let start = value.get().as_ptr() as usize - self.json.as_ptr() as usize;
        self.source.text().get(start..start + value.get().len()).unwrap_or_default()
    }

    fn parse<T: Deserialize<'j>>(&self, value: &'j RawValue, what: &str) -> Result<T, InputError> {
        let mistake = |_| self.source.error_at(self.place(value), format!("expected {what}"));
        serde_json::from_str(value.get()).map_err(mistake)
    }

    /// The objects in a list, each with its place.
    fn objects(&self, list: &'j RawValue) -> Result<Vec<(&'a str, Object<'j>)>, InputError> {
        let object = |item| Ok((self.place(item), self.parse(item, "an object, in braces")?));
        self.parse::<Vec<&RawValue>>(list, "a list")?.into_iter().map(object).collect()
    }

    fn attributes(&self, object: &Object<'_>) -> Attributes<'a> {
        let mut attributes = Attributes::default();
        for (name, value) in object {
            let attribute = Attribute::named(name, self.import);
            attributes.set(&attribute, &text_of(value), self.place(value));
        }
        attributes
    }

    fn syntax_error(&self, error: &serde_json::Error) -> InputError {
        let line = self.source.text().split('\n').nth(error.line().saturating_sub(1));
        let line = line.unwrap_or_default();
        let place = (0..error.column()).rev().find_map(|at| line.get(at..at + 1)).unwrap_or(line);
        let why = error.to_string();
        let why = why.rsplit_once(" at line ").map_or(&*why, |(why, _)| why);
        self.source.error_at(place, format!("not valid JSON: {why}"))
    }
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let json = standardise(source)?;
    let document = Document { source, import, json: &json };
    let whole: &RawValue =
        serde_json::from_str(&json).map_err(|why| document.syntax_error(&why))?;
    let top: Object<'_> = serde_json::from_str(whole.get()).unwrap_or_default();
    let Some((nodes, edges)) = top.get("nodes").zip(top.get("edges").or(top.get("links"))) else {
        return Err(source.error(
            "this JSON is not in node-link form: expected the lists `nodes`, and `edges` or \
             `links`, as networkx's `node_link_data` gives them",
        ));
    };
    let (nodes, edges) = (document.objects(nodes)?, document.objects(edges)?);
    let mut builder = Builder::new(source);
    if let Some(directed) = top.get("directed") {
        builder.directed = document.parse(directed, "`true` or `false`")?;
    }
    if let Some(graph) = top.get("graph").and_then(|graph| serde_json::from_str(graph.get()).ok()) {
        builder.attributes = document.attributes(&graph);
    }
    let mut ends_are_whole = true;
    for (place, mut edge) in edges {
        let mut end = |key: &str, other: &str| {
            let value = edge.remove(key).or_else(|| edge.remove(other));
            ends_are_whole &= value.is_some_and(|value| is_whole(value.get()));
            let why = || source.error_at(place, format!("expected `{key}` in this edge"));
            value.map(text_of).ok_or_else(why)
        };
        let ends = [end("source", "from")?, end("target", "to")?];
        let attributes = document.attributes(&edge);
        builder.edges.push(NamedEdge { place, ends, directed: None, attributes });
    }
    // D3 and early networkx give an edge's ends as positions in the list of nodes.
    let id = |node: &Object<'_>| node.get("id").map(|id| text_of(id));
    let by_position =
        ends_are_whole && !nodes.iter().any(|(_, node)| id(node).is_some_and(|id| is_whole(&id)));
    for (position, (place, node)) in nodes.iter().enumerate() {
        let name = match by_position {
            true => Some(position.to_string()),
            false => id(node).or_else(|| node.get("name").map(|name| text_of(name))),
        };
        builder.add_node(place, name.as_deref(), document.attributes(node))?;
    }
    builder.finish()
}
