//! Edge lists: two nodes on each line, and perhaps a delay. Every edge leads both ways.

use std::collections::{BTreeMap, HashMap};

use super::builder::{Attributes, plain};
use super::structure::{Edge, Graph};
use crate::input::{InputError, Source};
use crate::model::LpId;

/// The pairs of names that a header may give to the two ends of an edge, in their [`plain`] form.
const HEADINGS: [[&str; 2]; 9] = [
    ["source", "target"],
    ["source", "destination"],
    ["origin", "destination"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["fromnodeid", "tonodeid"],
    ["node1", "node2"],
    ["u", "v"],
];

/// The fields of a line, without their quotes.
fn fields(line: &str, separator: Option<char>) -> Vec<&str> {
    let separator = separator.filter(|&mark| mark != '\t' || line.contains(mark));
    let mut quoted = false;
    let splits = |c: char| {
        quoted ^= c == '"';
        !quoted && separator.map_or(c.is_whitespace(), |separator| c == separator)
    };
    let fields =
        line.split(splits).map(str::trim).filter(|field| separator.is_some() || !field.is_empty());
    // A comment may follow the two ends. NetworkX writes `{}` for an edge with no attributes.
    let fields =
        fields.enumerate().take_while(|&(at, field)| at < 2 || !is_comment(field) && field != "{}");
    let mut fields: Vec<&str> = fields.map(|(_, field)| field.trim_matches('"')).collect();
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}

/// Guesses the separator from the first line. `None` means any white space.
///
/// A comma does not count in a line like `a b 0,5`, where it is a decimal comma that should be
/// reported. A tab counts only if the line has letters and no double tab, since columns of numbers
/// are often lined up with extra tabs.
fn separator(line: &str) -> Option<char> {
    let digits = |text: &str| text.chars().all(|c| c.is_ascii_digit());
    let decimal = line.split_once(',').is_some_and(|(before, after)| {
        before.split_whitespace().nth(2).is_some_and(digits) && digits(after)
    });
    let tabbed = line.contains(char::is_alphabetic) && !line.contains("\t\t");
    let marks = [(';', true), (',', !decimal), ('\t', tabbed)];
    let line = line.split(" #").next().unwrap_or(line);
    marks.into_iter().find(|&(mark, likely)| likely && line.contains(mark)).map(|(mark, _)| mark)
}

/// The columns of the two ends, if the first of these rows is a header.
fn ends_in_header(first: &[&str], second: &[&str]) -> Option<[usize; 2]> {
    let words: Vec<String> = first.iter().map(|field| plain(field)).collect();
    // `node1 node2` and `u v` could also be edges between nodes of those names, so they count as a
    // header only with more evidence.
    let titled =
        first.len() > 2 && first.iter().all(|field| field.starts_with(char::is_alphabetic));
    let unlike = !second.is_empty() && !second.iter().any(|field| plain(field).starts_with("node"));
    let mut headings = HEADINGS.iter().filter(|[from, _]| match *from {
        "node1" => titled || unlike,
        "u" => titled,
        _ => true,
    });
    let column = |name: &str| words.iter().position(|word| word == name);
    headings.find_map(|[from, to]| Some([column(from)?, column(to)?]))
}

/// Whether the text starts a comment. A spreadsheet's error value, such as `#N/A`, does not: taking
/// it for one would silently drop data.
fn is_comment(line: &str) -> bool {
    let errors = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"];
    line.starts_with(['#', '%']) && !errors.iter().any(|error| line.starts_with(error))
}

pub(super) fn read(source: &Source) -> Result<Graph, InputError> {
    let lines = source.text().lines().map(str::trim);
    let mut lines = lines.filter(|line| !line.is_empty() && !is_comment(line)).peekable();
    // A spreadsheet may name its separator in a first line such as `sep=;`.
    let named = lines.next_if(|line| line.starts_with("sep=")).and_then(|line| line.chars().nth(4));
    let separator = named.or_else(|| separator(lines.peek()?));
    let rows = lines.map(|line| (line, fields(line, separator)));
    let mut rows = rows.filter(|(_, fields)| !fields.is_empty()).peekable();
    let second = rows.clone().nth(1).map(|(_, fields)| fields).unwrap_or_default();
    let (columns, [from, to]) =
        match rows.peek().and_then(|(_, first)| ends_in_header(first, &second)) {
            Some(ends) => (rows.next().map(|(_, fields)| fields).unwrap_or_default(), ends),
            None => (vec!["source", "target", "delay"], [0, 1]),
        };

    let (mut ids, mut names) = (HashMap::new(), Vec::new());
    let mut edges: BTreeMap<[usize; 2], Attributes> = BTreeMap::new();
    for (line, fields) in rows {
        let named = |column: usize| fields.get(column).is_some_and(|name| !name.is_empty());
        if !named(from) || !named(to) || fields.len() > columns.len() {
            let why = format!("expected two nodes, in the columns: {}", columns.join(", "));
            return Err(source.error_at(line, why + "; a METIS file needs the extension `.graph`"));
        }
        let mut attributes = Attributes::default();
        for (column, value) in columns.iter().zip(&fields) {
            attributes.set(column, value).map_err(|why| source.error_at(value, why))?;
        }
        let mut ends = [fields[from], fields[to]].map(|name| {
            *ids.entry(name).or_insert_with(|| {
                names.push(name);
                names.len() - 1
            })
        });
        ends.sort_unstable();
        let known = edges.entry(ends).or_insert(attributes);
        if (known.delay, known.bandwidth) != (attributes.delay, attributes.bandwidth) {
            return Err(source.error_at(line, "this edge is listed before, with other figures"));
        }
    }

    let numbers: Vec<Option<u64>> = names.iter().map(|name| name.parse().ok()).collect();
    let words = numbers.iter().filter(|number| number.is_none()).count();
    if let Some(stray) =
        numbers.iter().position(Option::is_none).filter(|_| 2 * words <= names.len())
    {
        let why = "expected a whole number, as the other nodes have; a title needs `#` before it";
        return Err(source.error_at(names[stray], why));
    }
    // If all the names are numbers, ids follow their numeric order. Otherwise ids follow the order
    // of first appearance.
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&node| numbers[node].filter(|_| words == 0));
    let mut id_of = vec![LpId(0); order.len()];
    (0..).zip(order).for_each(|(id, node)| id_of[node] = LpId(id));
    let edge = |([from, to], Attributes { delay, bandwidth, .. }): ([usize; 2], _)| Edge {
        delay,
        bandwidth,
        ..Edge::between(id_of[from], id_of[to])
    };
    Ok(Graph { nodes: vec![None; id_of.len()], edges: edges.into_iter().map(edge).collect() })
}
