//! Reads the nodes and links of a network in SNDlib's native format. Its capacities have no unit,
//! and are not used.

use super::attributes::{Attribute, Attributes};
use super::builder::{Builder, NamedEdge};
use super::draft::Draft;
use super::import::Import;
use crate::input::{InputError, Source};

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let axes = ["longitude", "latitude"].map(|name| Attribute::named(name, import));
    let (mut builder, mut section) = (Builder::new(source), None);
    for line in source.statements().filter(|line| !line.starts_with('?')) {
        let (name, rest) = line.split_once('(').unwrap_or((line, ""));
        let (name, bracketed) = (name.trim(), rest.split(')').next().unwrap_or(rest));
        let words: Vec<&str> = bracketed.split_whitespace().collect();
        let mut attributes = Attributes::default();
        match (section, &words[..]) {
            (None, _) => section = Some(name).filter(|_| line.ends_with('(')),
            (Some(_), _) if line == ")" => section = None,
            (Some("NODES"), [] | [_, _]) => {
                axes.iter().zip(&words).for_each(|(axis, word)| attributes.set(axis, word, word));
                builder.add_node(name, Some(name), attributes)?;
            }
            (Some("LINKS"), &[from, to]) => {
                let ends = [from.into(), to.into()];
                builder.edges.push(NamedEdge { place: line, ends, directed: None, attributes });
            }
            (Some("NODES"), _) => {
                return Err(source.error_at(line, "expected `name ( longitude latitude )`"));
            }
            (Some("LINKS"), _) => {
                return Err(source.error_at(line, "expected `name ( source target )`"));
            }
            _ => {}
        }
    }
    match section {
        Some(open) => Err(source.error_at(open, "the file ends too soon: expected `)` for this")),
        None => builder.finish(),
    }
}
