//! Reads GML, in which each key is followed by a number, a string or a list in square brackets.

use quick_xml::escape::unescape;

use super::attributes::{Attribute, Attributes};
use super::builder::{Builder, NamedEdge};
use super::draft::{DEEPEST_NESTING, Draft};
use super::import::Import;
use crate::input::{InputError, Source};

/// Splits the text into brackets, words and strings, and skips comments. A string keeps its quotes,
/// and runs to the end of the text if it is not closed.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start();
            let length = match rest.chars().next()? {
                '#' => {
                    rest = rest.split_once('\n')?.1;
                    continue;
                }
                '[' | ']' => Some(1),
                '"' => rest[1..].find('"').map(|at| at + 2),
                _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)),
            };
            let token;
            (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
            return Some(token);
        }
    })
}

/// Whether the file looks like GML: `graph [` comes within its first few tokens. It need not come
/// first, since a file may start with its creator's name.
pub(super) fn is_likely(source: &Source) -> bool {
    let first: Vec<&str> = tokens(source.text()).take(32).collect();
    first.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

/// The node or edge that is being read.
#[derive(Default)]
struct GmlElement<'a> {
    id: Option<&'a str>,
    source: Option<&'a str>,
    target: Option<&'a str>,
    attributes: Attributes<'a>,
}

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let (mut builder, mut element, mut graphs) = (Builder::new(source), GmlElement::default(), 0);
    let (mut tokens, mut path) = (tokens(source.text()), Vec::new());
    let is = |word: &str, keyword| word.eq_ignore_ascii_case(keyword);
    while let Some(key) = tokens.next() {
        let blame = |why: &str| Err(source.error_at(key, why));
        if key == "]" {
            let Some(closed) = path.pop() else { return blame("this bracket closes nothing") };
            if matches!(path[..], [graph] if is(graph, "graph")) {
                std::mem::take(&mut element).finish(closed, source, &mut builder)?;
            }
            continue;
        }
        if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return blame("expected a key, such as `node` or `id`");
        }
        let value = match tokens.next() {
            None | Some("]") => return blame("expected a value after this key"),
            Some("[") if path.len() == DEEPEST_NESTING => {
                return blame(&format!("lists are nested more than {DEEPEST_NESTING} deep"));
            }
            Some("[") => {
                graphs += u32::from(path.is_empty() && is(key, "graph"));
                if graphs > 1 {
                    return blame("expected one graph");
                }
                path.push(key);
                continue;
            }
            Some(quoted) if quoted.starts_with('"') => match quoted[1..].strip_suffix('"') {
                Some(value) => value,
                None => return Err(source.error_at(quoted, "expected a closing quote")),
            },
            Some(value) => value,
        };
        // A string writes what is not ASCII as an entity, such as `&#956;` for a mu.
        let set = |attributes: &mut Attributes<'a>| {
            let text = unescape(value).unwrap_or(value.into());
            attributes.set(&Attribute::named(key, import), &text, value);
        };
        match path[..] {
            [outer, ..] if !is(outer, "graph") => {}
            [_] if is(key, "directed") => builder.directed = value == "1" || is(value, "true"),
            [_] => set(&mut builder.attributes),
            [_, kind] if is(kind, "node") || is(kind, "edge") => {
                match key.to_ascii_lowercase().as_str() {
                    "id" => element.id = Some(value),
                    "source" => element.source = Some(value),
                    "target" => element.target = Some(value),
                    _ => set(&mut element.attributes),
                }
            }
            _ => {}
        }
    }
    match path.last() {
        Some(open) => Err(source.error_at(open, "the file ends too soon: expected `]` for this")),
        None => builder.finish(),
    }
}

impl<'a> GmlElement<'a> {
    fn finish(
        self,
        kind: &'a str,
        file: &Source,
        builder: &mut Builder<'a>,
    ) -> Result<(), InputError> {
        let Self { id, source, target, attributes } = self;
        let need = |key, value: Option<&'a str>| {
            value.ok_or_else(|| file.error_at(kind, format!("expected `{key}` in this {kind}")))
        };
        if kind.eq_ignore_ascii_case("node") {
            builder.add_node(id.unwrap_or(kind), id, attributes)?;
        } else if kind.eq_ignore_ascii_case("edge") {
            let ends = [need("source", source)?.into(), need("target", target)?.into()];
            builder.edges.push(NamedEdge { place: kind, ends, directed: None, attributes });
        }
        Ok(())
    }
}
