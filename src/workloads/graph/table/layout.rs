//! Decides what each column of a table holds.

use super::header::{self, Verdict};
use super::rows::Row;
use super::separator::{BAR, Separator, TAB};
use crate::input::{InputError, Source, quoted};
use crate::workloads::graph::attributes::{Attribute, Role, plain};
use crate::workloads::graph::import::{Import, settle};
use crate::workloads::graph::quantity::{Dimension, Quantity, Unit, is_missing};

pub(super) struct Layout {
    /// The names that the file or the scenario gives. It is empty if neither does.
    pub names: Vec<String>,
    pub columns: Vec<Attribute>,
    pub ends: [usize; 2],
    /// The column that says whether each edge is directed, as in Gephi's tables.
    pub direction: Option<DirectionColumn>,
}

pub(super) struct DirectionColumn {
    pub column: usize,
    /// Whether it is called `directed`, so that `true` and `false` have a meaning in it.
    pub is_flag: bool,
}

pub(super) struct Survey<'t, 'a> {
    pub source: &'a Source,
    pub import: &'t Import,
    pub separator: Separator,
    pub guesses: &'t mut Vec<String>,
}

fn data<'r, 'a>(rows: &'r [Row<'a>]) -> impl Iterator<Item = &'r Row<'a>> + Clone {
    rows.iter().filter(|row| !row.is_commented)
}

/// Whether the first column counts the rows, from 0 or from 1.
fn is_indexed(rows: &[Row<'_>]) -> bool {
    let counts =
        |first: usize| data(rows).zip(first..).all(|(row, at)| row.cell(0).parse() == Ok(at));
    counts(0) || counts(1)
}

impl Survey<'_, '_> {
    /// Takes any header out of `rows`, with all that comes before it.
    pub fn layout(&mut self, rows: &mut Vec<Row<'_>>) -> Result<Layout, InputError> {
        let own = self.take_header(rows)?;
        if let Some(names) = &self.import.columns {
            let ends = header::possible_ends(names).first().copied();
            let why = "expected `source` and `target` among the scenario's `columns`";
            return Ok(self.named(names.clone(), ends.ok_or_else(|| self.source.error(why))?));
        }
        let Some((line, mut names)) = own else {
            return Ok(self.commented(rows).unwrap_or_else(|| self.unnamed(rows)));
        };
        // R gives its row names no heading, so its header is one cell short.
        let is_short = data(rows).all(|row| row.width() == names.len() + 1);
        if is_short && self.separator != Separator::Mark(b',') && is_indexed(rows) {
            names.insert(0, String::new());
        }
        let possible = header::possible_ends(&names);
        let ends = possible.first().copied().or_else(|| header::first_ends(&names, self.import));
        let ends =
            ends.ok_or_else(|| self.source.error_at(line, "expected two columns of nodes"))?;
        if possible.len() != 1 && (names.len() > 2 || self.import.header.is_none()) {
            let [from, to] = ends.map(|column| quoted(&names[column]));
            let what =
                format!("the first row is taken as a header, with edges from {from} to {to}");
            self.guesses.push(settle(what, "`columns` and `header`"));
        }
        Ok(self.named(names, ends))
    }

    fn take_header<'a>(
        &mut self,
        rows: &mut Vec<Row<'a>>,
    ) -> Result<Option<(&'a str, Vec<String>)>, InputError> {
        let Some(at) = rows.iter().position(|row| !row.is_commented) else { return Ok(None) };
        let (first, others) = (&rows[at], Vec::from_iter(data(&rows[at + 1..])));
        let is_heading = |row: &&Row<'_>| header::certain_ends(&row.cells).is_some();
        if self.import.header.is_none()
            && !is_heading(&first)
            && others.iter().take(5).any(is_heading)
        {
            let why = "this line comes before the header: a title needs `#` before it";
            return Err(self.source.error_at(first.line, why));
        }
        let verdict = match self.import.header {
            Some(true) => Verdict::Header,
            Some(false) => Verdict::Edge,
            None => header::judge(first, &others, self.import),
        };
        if matches!(verdict, Verdict::LoneEdge) && others.len() > 1 {
            let what = format!(
                "the first row, {}, is taken as an edge, although no other edge meets it",
                quoted(first.line.trim())
            );
            self.guesses.push(settle(what, "`header`"));
        }
        if !matches!(verdict, Verdict::Header) {
            return Ok(None);
        }
        let found = (first.line, self.names(first.cells.iter().map(|cell| &**cell)));
        rows.drain(..=at);
        Ok(Some(found))
    }

    /// Between white space, a unit in brackets belongs to the name before it.
    fn names<'c>(&self, cells: impl Iterator<Item = &'c str>) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        let is_spaced = self.separator == Separator::WhiteSpace;
        for cell in cells {
            match names.last_mut() {
                Some(_) if is_spaced && cell == "#" => break,
                Some(name) if is_spaced && cell.starts_with(['(', '[']) => {
                    *name += &format!(" {cell}")
                }
                _ => names.push(cell.into()),
            }
        }
        names
    }

    fn named(&self, names: Vec<String>, ends: [usize; 2]) -> Layout {
        let mut columns =
            Vec::from_iter(names.iter().map(|name| Attribute::named(name, self.import)));
        ends.into_iter().for_each(|end| columns[end].role = Role::Ignored);
        let column = |wanted: &str| {
            let is_open = |at: usize| columns[at].role == Role::Other;
            (0..names.len()).find(|&at| plain(&names[at]) == wanted && is_open(at))
        };
        let direction = ["directed", "direction", "type"].into_iter().find_map(column);
        direction.into_iter().for_each(|at| columns[at].role = Role::Ignored);
        let direction = direction
            .map(|column| DirectionColumn { column, is_flag: plain(&names[column]) == "directed" });
        Layout { names, columns, ends, direction }
    }

    /// The layout that a comment above the table gives, as NumPy's `savetxt` writes one. The
    /// comment must have a word for each column, and the ends side by side, or else it is prose.
    fn commented(&self, rows: &mut Vec<Row<'_>>) -> Option<Layout> {
        let start = rows.iter().position(|row| !row.is_commented)?;
        let width = data(rows).map(Row::width).max()?;
        let (at, mut layout) = rows[..start].iter().enumerate().rev().find_map(|(at, row)| {
            let text = row.line.trim_start().trim_start_matches(['#', '%', '/']);
            let text = text.trim_start().strip_prefix("Format:").unwrap_or(text);
            let spellings = [self.separator, Separator::WhiteSpace, TAB, Separator::Mark(b',')];
            let names = spellings.into_iter().map(|it| self.names(it.split(text).into_iter()));
            let names = names.into_iter().find(|names| names.len() == width)?;
            let is_figure = |name: &String| Attribute::named(name, self.import).is_figure();
            let ends = header::possible_ends(&names).first().copied();
            let ends = ends.or(names.iter().skip(2).any(is_figure).then_some([0, 1]))?;
            (ends[0].abs_diff(ends[1]) == 1).then(|| (at, self.named(names, ends)))
        })?;
        // A comment that only calls the third column a weight leaves it as it is with no header.
        if let [_, _, third] = &mut layout.columns[..]
            && third.role == Role::Other
            && ["weight", "cost", "value", "w"].contains(&&*plain(&layout.names[2]))
        {
            *third = Attribute::unnamed("the third column", self.import);
        }
        rows.drain(..=at);
        Some(layout)
    }

    fn unnamed(&mut self, rows: &mut [Row<'_>]) -> Layout {
        for row in rows.iter_mut() {
            if self.separator == TAB {
                row.cells.retain(|cell| !cell.is_empty());
            }
            row.drop_comment(|column, _| column >= 2);
        }
        let width = data(rows).map(Row::width).max().unwrap_or(0).max(2);
        let is_word = |cell: &str| !is_missing(cell) && Quantity::parse(cell).is_none();
        let has_index = width > 2
            && is_indexed(rows)
            && data(rows).all(|row| is_word(row.cell(1)) && is_word(row.cell(2)));
        let (first, ignored) = (usize::from(has_index), Attribute::named("", self.import));
        let mut columns = vec![ignored; width];
        let ends = [first, first + 1];
        if has_index {
            let what = "the first column is taken as an index, and the next two as the edge's ends";
            self.guesses.push(settle(what, "`columns`"));
        }
        // CAIDA's lists of business relationships have bars, and -1, 0 or 1 in the third column.
        let is_relation = |row: &Row<'_>| ["-1", "0", "1"].contains(&row.cell(2));
        let has_relations = self.separator == BAR && data(rows).all(is_relation);
        let is_time = |cell| Unit::parse(cell).is_some_and(|it| it.dimension == Dimension::Time);
        let ends_with_unit =
            width == first + 4 && data(rows).all(|row| is_time(row.cell(first + 3)));
        if ends_with_unit {
            columns[first + 2] = Attribute::named("delay", self.import);
            columns[first + 3] = Attribute::named("delay_unit", self.import);
        } else if width == first + 3 && !has_relations {
            let label = if has_index { "the last column" } else { "the third column" };
            columns[first + 2] = Attribute::unnamed(label, self.import);
        } else if let Some(row) = data(rows).find(|row| row.width() == width && width > first + 2) {
            // Among several columns with no names, only a unit shows which figure one holds.
            for (at, column) in columns.iter_mut().enumerate().skip(first + 2) {
                match Quantity::parse(row.cell(at)).and_then(|it| Some(it.unit?.dimension)) {
                    Some(Dimension::Time) => *column = Attribute::named("delay", self.import),
                    Some(Dimension::Rate) => *column = Attribute::named("bandwidth", self.import),
                    _ => {}
                }
            }
            if columns[first + 2..].iter().any(|column| !column.is_figure()) {
                let what = format!(
                    "the {width} columns have no header, so those after the two ends are ignored \
                     unless they have units"
                );
                self.guesses.push(settle(what, "`columns`"));
            }
        }
        Layout { names: Vec::new(), columns, ends, direction: None }
    }
}
