//! Splits a table into rows and cells.

use std::borrow::Cow;
use std::io::Cursor;

use csv::{Position, ReaderBuilder, StringRecord};

use super::dictionary;
use super::separator::{Separator, TAB};
use crate::input::{InputError, Source};

pub(super) struct Row<'a> {
    /// The row's first line.
    pub line: &'a str,
    pub cells: Vec<Cow<'a, str>>,
    /// The text between the braces of a dictionary that follows the cells.
    pub dictionary: Option<&'a str>,
    /// Whether the line starts like a comment. It may yet prove to be a header or an edge.
    pub is_commented: bool,
}

impl<'a> Row<'a> {
    /// The cell's text. It is empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    /// The slice of the source at which an error about a cell points.
    pub fn place(&self, column: usize) -> &'a str {
        match self.cells.get(column) {
            Some(Cow::Borrowed(cell)) => cell,
            _ => self.line,
        }
    }

    /// The number of cells up to the last that is filled.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Drops a comment that starts in one of the columns for which `may_start` is true.
    pub fn drop_comment(&mut self, may_start: impl Fn(usize, &str) -> bool) {
        let starts =
            |(column, cell): (usize, &Cow<'_, str>)| is_comment(cell) && may_start(column, cell);
        if let Some(column) = self.cells.iter().enumerate().position(starts) {
            self.cells.truncate(column);
        }
    }
}

pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let errors = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"];
    errors.iter().any(|error| text.starts_with(error))
}

/// A spreadsheet's error value, such as `#N/A`, is no comment: taking it for one would drop data.
pub(super) fn is_comment(text: &str) -> bool {
    (text.starts_with(['#', '%']) || text.starts_with("// ")) && !is_spreadsheet_error(text)
}

/// Whether the line has only separators, or only rules off a header as Markdown and SQL shells do.
fn is_filler(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;|\"-+=:".contains(c))
}

/// The first few lines that hold data, without the comments at their ends.
pub(super) fn sample(text: &str) -> Vec<&str> {
    let lines = text.lines().filter(|line| !is_filler(line) && !is_comment(line.trim_start()));
    lines.map(|line| line.split(" # ").next().unwrap_or(line)).take(20).collect()
}

/// `text` is the end of the source's text, from the start of a line.
pub(super) fn read<'a>(
    source: &Source,
    text: &'a str,
    separator: Separator,
) -> Result<Vec<Row<'a>>, InputError> {
    let mut builder = ReaderBuilder::new();
    // The reader jumps over the lines that are not CSV, and each jump refills its buffer.
    builder.has_headers(false).flexible(true).buffer_capacity(256);
    if let Separator::Mark(mark) = separator {
        builder.delimiter(mark);
    }
    let (mut reader, mut record) = (builder.from_reader(Cursor::new(text)), StringRecord::new());
    let (mut rows, mut next) = (Vec::new(), 0);
    while next < text.len() {
        let (start, line) = (next, text[next..].split('\n').next().unwrap_or_default());
        next += line.len() + 1;
        if is_filler(line) {
            continue;
        }
        let is_commented = is_comment(line.trim_start());
        let mut row = Row { line, cells: Vec::new(), dictionary: None, is_commented };
        let unquoted = dictionary::split_off(line)
            .filter(|(before, _)| before.matches('"').count().is_multiple_of(2));
        // A line with no tab, in a file of tabs, was typed with spaces.
        let own = if separator == TAB && !line.contains('\t') {
            Separator::WhiteSpace
        } else {
            separator
        };
        if let Some((before, inside)) = unquoted.filter(|_| !is_commented) {
            row.cells = own.split(before).into_iter().map(Cow::from).collect();
            row.dictionary = Some(inside);
        } else if is_commented || own == Separator::WhiteSpace || has_padded_quote(line, own) {
            row.cells = own.split(line).into_iter().map(Cow::from).collect();
        } else {
            let mut position = Position::new();
            position.set_byte(start as u64);
            let read = reader.seek(position).and_then(|()| reader.read_record(&mut record));
            read.map_err(|why| source.error_at(line, why))?;
            next = next.max(reader.position().byte() as usize);
            let raw = text.get(start..next.min(text.len())).unwrap_or(line);
            let why = "expected a closing quote, and then a separator or the end of the line";
            row.cells = cells(&record, raw).ok_or_else(|| source.error_at(line, why))?;
        }
        rows.push(row);
    }
    Ok(rows)
}

/// People type `a, "b, c"`, but in CSV a quote counts only straight after the separator.
fn has_padded_quote(line: &str, separator: Separator) -> bool {
    let Separator::Mark(mark) = separator else { return false };
    line.split(char::from(mark))
        .any(|cell| cell.starts_with(' ') && cell.trim_start().starts_with('"'))
        && line.matches('"').count().is_multiple_of(2)
        && !line.contains("\"\"")
}

/// The record's cells, as slices of its `raw` text where they can be. Returns `None` if a cell has
/// a line break only because its quote was left open, which the CSV parser lets pass.
fn cells<'a>(record: &StringRecord, raw: &'a str) -> Option<Vec<Cow<'a, str>>> {
    let mut rest = Some(raw);
    let cell = |cell: &str| {
        let is_quoted = rest.is_some_and(|rest| rest.starts_with('"'));
        let written: Cow<'_, str> = match is_quoted {
            true => format!("\"{}\"", cell.replace('"', "\"\"")).into(),
            false => cell.into(),
        };
        let here = rest.filter(|rest| rest.starts_with(&*written));
        rest = here.and_then(|here| here.get(written.len() + 1..));
        match here {
            Some(here) if !is_quoted || !cell.contains('"') => {
                Some(here[usize::from(is_quoted)..][..cell.len()].trim().into())
            }
            None if cell.contains('\n') => None,
            _ => Some(cell.trim().to_owned().into()),
        }
    };
    record.iter().map(cell).collect()
}
