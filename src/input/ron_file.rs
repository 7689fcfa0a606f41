//! RON files, with errors that say what was expected.

use std::fmt::Display;

use ron::error::{Error, Position, SpannedError};
use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

use super::{InputError, Source, alternatives, suggestion};

impl Source {
    pub fn parse_ron<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
        // The parser wants a line comment to end with a newline.
        options.from_str(&format!("{}\n", self.text())).map_err(|error| self.explain(&error))
    }

    /// The file's first word outside comments, which says what it describes.
    #[cfg(feature = "cli")]
    pub fn ron_kind(&self) -> &str {
        words(self.text()).next().map_or("", |(_, word)| word)
    }

    /// An error that points at the RON field called `name`.
    pub fn error_at_field(&self, name: &str, message: impl Display) -> InputError {
        let message = format!("`{name}`: {message}");
        let is_field = |at: usize| self.text()[at + name.len()..].trim_start().starts_with(':');
        match words(self.text()).find(|&(at, word)| word == name && is_field(at)) {
            Some((_, word)) => self.error_at(word, message),
            None => self.error(message),
        }
    }

    fn explain(&self, error: &SpannedError) -> InputError {
        let text = self.text();
        if text.trim().is_empty() {
            return self.error("the file is empty");
        }
        let (start, end) = (offset(text, error.span.start), offset(text, error.span.end));
        let unknown = |kind: &str, found: &str, expected: &[&str]| {
            let names = || expected.iter().copied();
            let (list, near) = (alternatives(names()), suggestion(found, names()));
            let at = text[..end].rfind(found).map_or(start..end, |at| at..at + found.len());
            self.error_in(at, format!("unknown {kind} `{found}`: expected {list}{near}"))
        };
        match &error.code {
            Error::NoSuchEnumVariant { expected, found, .. } => unknown("value", found, expected),
            Error::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
            Error::ExpectedDifferentStructName { expected, found } => {
                unknown("kind of file", found, &[expected])
            }
            code => {
                let last = text.trim_end().char_indices().last().map_or(0, |(at, _)| at);
                let one_line = !text[start..end].contains('\n') && end <= last;
                let span = if one_line { start..end } else { end.min(last)..end.min(last) };
                let mut message = code.to_string();
                if let Some(initial) = message.get_mut(..1) {
                    initial.make_ascii_lowercase();
                }
                self.error_in(span, message + hint(&text[..end], &text[end..]))
            }
        }
    }
}

/// Names a common slip of the keyboard, from the text around a syntax error.
fn hint(before: &str, after: &str) -> &'static str {
    let digit = |c: char| c.is_ascii_digit();
    if after.trim_start().starts_with(['“', '”', '‘', '’', '„', '\'']) {
        "; write text in straight double quotes, \"like this\""
    } else if before.trim_end_matches(digit).strip_suffix(',').is_some_and(|s| s.ends_with(digit))
        && (before.ends_with(digit) || after.starts_with(digit))
    {
        "; write decimals with a point, as in 0.5"
    } else {
        ""
    }
}

/// The byte at which a line and column lie, both counted from one.
fn offset(text: &str, position: Position) -> usize {
    let lines = text.split_inclusive('\n').take(position.line.saturating_sub(1));
    let line_start: usize = lines.map(str::len).sum();
    let column = text[line_start..].char_indices().nth(position.col.saturating_sub(1));
    column.map_or(text.len(), |(at, _)| line_start + at)
}

/// The words outside comments and strings, each with the byte at which it starts.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        loop {
            let length =
                rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            rest = match rest.chars().next()? {
                _ if length > 0 => {
                    let word = (text.len() - rest.len(), &rest[..length]);
                    rest = &rest[length..];
                    return Some(word);
                }
                '/' if rest.starts_with("//") => rest.split_once('\n')?.1,
                '/' if rest.starts_with("/*") => rest.split_once("*/")?.1,
                '"' => after_string(&rest[1..])?,
                other => &rest[other.len_utf8()..],
            };
        }
    })
}

fn after_string(mut text: &str) -> Option<&str> {
    loop {
        let (before, after) = text.split_once('"')?;
        if (before.len() - before.trim_end_matches('\\').len()) % 2 == 0 {
            return Some(after);
        }
        text = after;
    }
}
