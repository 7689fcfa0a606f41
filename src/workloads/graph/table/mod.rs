//! Reads a table with a row for each edge: CSV, TSV, or an edge list between white space.
//!
//! A table says little about itself, so each file here answers one question from the evidence: what
//! separates the cells, whether the first row is a header or counts, and what each column holds.

mod counts;
mod dictionary;
mod header;
mod layout;
mod lookalikes;
mod rows;
mod separator;
mod spelling;

use super::attributes::{Attribute, Attributes, Role, plain};
use super::draft::{Draft, DraftEdge, Listing};
use super::import::{Import, settle};
use super::numbering::number_nodes;
use super::quantity::Unit;
use crate::input::{InputError, Source, quoted};
use layout::{DirectionColumn, Layout, Survey};
use rows::{Row, is_comment, is_spreadsheet_error};
use separator::{Separator, TAB};

pub(super) fn read<'a>(source: &'a Source, import: &Import) -> Result<Draft<'a>, InputError> {
    let (named, text) = named_separator(source.text());
    let sample = rows::sample(text);
    let (given, mut guesses) = (import.separator.map(Separator::from).or(named), Vec::new());
    let separator = given.unwrap_or_else(|| Separator::of(&sample));
    let has_bars = !sample.is_empty() && sample.iter().all(|line| line.contains('|'));
    if given.is_none() && separator == Separator::WhiteSpace && has_bars {
        let what = "white space is taken to separate the cells, and `|` to be part of a name";
        guesses.push(settle(what, "`separator`"));
    }
    let mut rows = rows::read(source, text, separator)?;
    if import.columns.is_none() && import.format.is_none() {
        lookalikes::refuse_matrix(source, &rows)?;
    }
    let mut comments = rows.iter().take_while(|row| row.is_commented);
    let is_called_directed = comments.any(|row| calls_it_directed(row.line));
    let counts = counts::take(&mut rows, import, &mut guesses);
    // A line of counts is the header of which the scenario speaks.
    let import = &Import { header: import.header.filter(|_| counts.is_none()), ..import.clone() };
    let layout = Survey { source, import, separator, guesses: &mut guesses }.layout(&mut rows)?;
    let table = Table { source, import, separator, layout };
    let rows = table.edge_rows(&mut rows, &mut guesses);
    let is_bare = table.layout.names.is_empty();
    if is_bare {
        lookalikes::refuse_ragged(source, &rows)?;
    }
    let mut names = rows.iter().map(|row| table.ends(row, &rows)).collect::<Result<Vec<_>, _>>()?;
    if is_bare {
        lookalikes::refuse_stray_word(source, &names)?;
    }
    spelling::reconcile(&mut names, import, &mut guesses);
    let as_declared = counts.flatten().and_then(|declared| {
        Some((declared.nodes, names.iter().map(|ends| declared.ids(ends)).collect::<Option<_>>()?))
    });
    let (nodes, ends) = as_declared.unwrap_or_else(|| number_nodes(&names));
    let edges = rows.iter().zip(ends).map(|(row, ends)| {
        Ok(DraftEdge { ends, directed: table.directed(row), attributes: table.attributes(row)? })
    });
    Ok(Draft {
        nodes,
        edges: edges.collect::<Result<_, InputError>>()?,
        listing: if is_called_directed { Listing::RowsCalledDirected } else { Listing::Rows },
        usual_unit: separator::is_rocketfuel(&sample).then_some(Unit::MILLISECOND),
        guesses,
        ..Draft::default()
    })
}

/// A spreadsheet may name its separator in a first line such as `sep=;`. Returns it, and the text
/// after that line.
fn named_separator(text: &str) -> (Option<Separator>, &str) {
    let mut rest = text;
    while let Some((line, after)) = rest.split_once('\n') {
        match line.trim_matches([' ', '"']).strip_prefix("sep=").map(str::as_bytes) {
            Some(&[mark, ..]) if mark.is_ascii() => return (Some(Separator::Mark(mark)), after),
            _ if line.trim().is_empty() || is_comment(line) => rest = after,
            _ => break,
        }
    }
    (None, text)
}

/// SNAP's files open with `# Directed graph`, and KONECT's with `% asym`.
fn calls_it_directed(comment: &str) -> bool {
    comment.split_whitespace().any(|word| matches!(&*plain(word), "directed" | "asym"))
}

struct Table<'t, 'a> {
    source: &'a Source,
    import: &'t Import,
    separator: Separator,
    layout: Layout,
}

impl<'a> Table<'_, 'a> {
    /// The rows that are edges, without their comments.
    fn edge_rows<'r>(
        &self,
        rows: &'r mut [Row<'a>],
        guesses: &mut Vec<String>,
    ) -> Vec<&'r Row<'a>> {
        let Layout { names, columns, ends, .. } = &self.layout;
        let (mut kept, mut doubtful) = (Vec::new(), None);
        // A `#` before a node's name more likely strikes the row out, and before a label is its
        // own.
        let are_comments = self.import.comments.unwrap_or(ends.contains(&0));
        for row in rows {
            if row.is_commented {
                let is_full = self.separator != Separator::WhiteSpace
                    && row.cells.len() == names.len()
                    && row.cell(0).chars().nth(1).is_some_and(|c| !c.is_whitespace());
                doubtful = doubtful.or(is_full.then_some(row.line));
                if are_comments || !is_full {
                    continue;
                }
            }
            // Some rows of a file of tabs may be indented.
            let extra = row.cells.iter().take_while(|cell| cell.is_empty()).count();
            if self.separator == TAB && row.width() > columns.len() {
                row.cells.drain(..extra.min(row.width() - columns.len()));
            }
            let is_full = row.width() == columns.len();
            row.drop_comment(|column, cell| match columns.get(column) {
                _ if column < 2 || ends.contains(&column) => false,
                Some(attribute) if attribute.is_figure() || attribute.role == Role::Unnamed => true,
                Some(_) => self.separator == Separator::WhiteSpace && (cell.len() == 1 || !is_full),
                None => true,
            });
            // Files that were joined end to end repeat their header.
            if names.is_empty() || !row.cells.iter().eq(names) {
                kept.push(&*row);
            }
        }
        if let Some(line) = doubtful.filter(|_| self.import.comments.is_none()) {
            let taken = if are_comments { "comments" } else { "edges" };
            let what =
                format!("full rows that start like {} are taken as {taken}", quoted(line.trim()));
            guesses.push(settle(what, "`comments`"));
        }
        kept
    }

    fn ends<'r>(&self, row: &'r Row<'a>, all: &[&Row<'a>]) -> Result<[&'r str; 2], InputError> {
        let Layout { names, ends, .. } = &self.layout;
        let found = ends.map(|column| row.cell(column));
        // The scenario's `columns` may leave out the last ones, which are then ignored.
        let is_too_wide =
            !names.is_empty() && row.width() > names.len() && self.import.columns.is_none();
        let why = if is_too_wide {
            format!(
                "expected at most {} columns, as in the header, found {}",
                names.len(),
                row.width()
            )
        } else if found.iter().any(|name| is_spreadsheet_error(name)) {
            "expected a node, found a spreadsheet's error value".into()
        } else if !found.contains(&"") {
            return Ok(found);
        } else if !names.is_empty() {
            let [from, to] = ends.map(|column| quoted(&names[column]));
            format!("expected two nodes, under {from} and {to}")
        } else if row.line == all[0].line && all.get(1).is_some_and(|next| next.width() > 1) {
            "expected two nodes; a title needs `#` before it".into()
        } else {
            format!("expected two nodes{}", lookalikes::metis_hint(all))
        };
        Err(self.source.error_at(row.line, why))
    }

    fn directed(&self, row: &Row<'a>) -> Option<bool> {
        let &DirectionColumn { column, is_flag } = self.layout.direction.as_ref()?;
        match &*plain(row.cell(column)) {
            "directed" | "oneway" | "unidirectional" => Some(true),
            "undirected" | "mutual" | "both" | "twoway" | "bidirectional" => Some(false),
            "true" | "yes" | "1" if is_flag => Some(true),
            "false" | "no" | "0" if is_flag => Some(false),
            _ => None,
        }
    }

    fn attributes(&self, row: &Row<'a>) -> Result<Attributes<'a>, InputError> {
        let mut attributes = Attributes::default();
        for (column, (attribute, cell)) in self.layout.columns.iter().zip(&row.cells).enumerate() {
            let text = cell.split(" #").next().unwrap_or(cell);
            let pointed =
                with_decimal_point(text).filter(|_| self.separator != Separator::Mark(b','));
            attributes.set(attribute, pointed.as_deref().unwrap_or(text), row.place(column));
        }
        for entry in row.dictionary.into_iter().flat_map(dictionary::entries) {
            let mistake = |entry| self.source.error_at(entry, "expected `'name': value`");
            let (name, value) = entry.map_err(mistake)?;
            attributes.set(&Attribute::named(name, self.import), value, value);
        }
        Ok(attributes)
    }
}

/// Turns a decimal comma into a point, unless it could also mark thousands, as in `1,500`.
fn with_decimal_point(text: &str) -> Option<String> {
    let (whole, rest) = text.split_once(',')?;
    let decimals = rest.chars().take_while(char::is_ascii_digit).count();
    (decimals > 0 && (decimals != 3 || whole == "0") && !rest.contains([',', '.']))
        .then(|| format!("{whole}.{rest}"))
}
