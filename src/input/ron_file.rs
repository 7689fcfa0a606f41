//! RON files, with errors that say what was expected.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use ron::error::{Error, Position, SpannedError};
use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

use super::error::InputError;
use super::names::{alternatives, suggestion};
use super::ron_edit::{blank, field_at, value_start};
use super::ron_slips::{BACKSLASH_ADVICE, RonMistake, Stop};
use super::source::Source;

/// Stands in for the type that a text should parse as, so that the code that explains errors is
/// compiled once, and not for each model.
struct Grammar<'a> {
    error_in: fn(&str) -> Option<SpannedError>,
    /// Whether the text is a whole file, and not one value in it.
    is_file: bool,
    unlisted: &'a [&'a str],
}

impl<'a> Grammar<'a> {
    fn of<T: DeserializeOwned>(is_file: bool, unlisted: &'a [&'a str]) -> Self {
        Self { error_in: |text| parse::<T>(text).err(), is_file, unlisted }
    }

    fn list(&self, expected: &[&str]) -> String {
        alternatives(expected.iter().copied().filter(|name| !self.unlisted.contains(name)))
    }
}

impl Source {
    pub fn parse_ron<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        self.parse_ron_unlisting(&[])
    }

    /// Like `parse_ron`, but an error leaves `unlisted` out of the names that it says were
    /// expected.
    pub fn parse_ron_unlisting<T: DeserializeOwned>(
        &self,
        unlisted: &[&str],
    ) -> Result<T, InputError> {
        parse(self.text()).map_err(|error| self.explain(&error, &Grammar::of::<T>(true, unlisted)))
    }

    /// Parses the one value at `place`.
    pub fn parse_part<T: DeserializeOwned>(&self, place: Range<usize>) -> Result<T, RonMistake> {
        let part = &self.text()[place.clone()];
        parse(part).map_err(|error| {
            let found = mistake(part, &error, &Grammar::of::<T>(false, &[]));
            let place = place.start + found.place.start..place.start + found.place.end;
            RonMistake { place, ..found }
        })
    }

    /// The file's first word outside comments and attributes, which says what it describes.
    #[cfg(feature = "cli")]
    pub fn ron_kind(&self) -> &str {
        words(self.text()).next().map_or("", |(_, word)| word)
    }

    /// An error that points at the RON field called `name`. To choose among several of one name,
    /// give the path from the top of the file, as in `model.regions.2.lps`.
    pub fn error_at_field(&self, name: &str, message: impl Display) -> InputError {
        match name.contains('.').then(|| field_at(self.text(), name)).flatten() {
            Some(field) => self.error_at(field, format!("`{field}`: {message}")),
            None => self.error_at_value(name, "", message),
        }
    }

    /// The error for a `path` that cannot be opened, if the cause is that this file spells it like
    /// `"data\new.gml"`. Such a string parses, but with a line break in it.
    pub fn escape_in_path(&self, path: &Path) -> Option<InputError> {
        let path = path.to_str().filter(|path| !self.beside(path).exists())?;
        let (at, escaped) = path.char_indices().find(|(_, c)| "\n\r\t\0".contains(*c))?;
        let escape = escaped.escape_debug().to_string();
        let before = format!("\"{}", path[..at].replace('\\', r"\\"));
        let start = self.text().find(&format!("{before}{escape}"))? + before.len();
        let why = format!("`{escape}` in a string is a control character: {BACKSLASH_ADVICE}");
        Some(self.error_in(start..start + escape.len(), why))
    }

    /// An error that points at the field `name`. If there are several, it prefers the one whose
    /// value is the string `value`.
    pub fn error_at_value(&self, name: &str, value: &str, message: impl Display) -> InputError {
        let message = format!("`{name}`: {message}");
        let fields =
            words(self.text()).filter(|&(_, word)| word == name).filter_map(|(at, word)| {
                let rest = self.text()[at + name.len()..].trim_start().strip_prefix(':')?;
                Some((word, rest.trim_start().starts_with(&format!("{value:?}"))))
            });
        match fields.min_by_key(|&(_, has_value)| !has_value) {
            Some((word, _)) => self.error_at(word, message),
            None => self.error(message),
        }
    }

    fn explain(&self, error: &SpannedError, grammar: &Grammar<'_>) -> InputError {
        if self.text().trim().is_empty() {
            return self.error("the file is empty");
        }
        let RonMistake { place, message } = mistake(self.text(), error, grammar);
        self.error_in(place, message)
    }
}

fn mistake(text: &str, error: &SpannedError, grammar: &Grammar<'_>) -> RonMistake {
    let (start, end) = (offset(text, error.span.start), offset(text, error.span.end));
    let retry = |text: &str| {
        (grammar.error_in)(text).map(|error| (error.code, offset(text, error.span.end)))
    };
    if let Some(slip) = (Stop { text, error: &error.code, at: end, retry: &retry }).slip() {
        return slip;
    }
    let unknown = |kind: &str, found: &str, expected: &[&str]| {
        let names = || expected.iter().copied();
        let (list, near) = (grammar.list(expected), suggestion(found, names()));
        let place = text[..end].rfind(found).map_or(start..end, |at| at..at + found.len());
        RonMistake { place, message: format!("unknown {kind} `{found}`: expected {list}{near}") }
    };
    match &error.code {
        Error::NoSuchEnumVariant { expected, found, .. } => unknown("value", found, expected),
        Error::NoSuchStructField { expected, found, .. } => unknown("field", found, expected),
        Error::ExpectedDifferentStructName { found, .. }
            if !grammar.is_file || words(&text[..start]).count() > 1 =>
        {
            let message = format!("unknown value `{found}`: expected fields in brackets");
            RonMistake { place: start..end, message }
        }
        Error::ExpectedDifferentStructName { expected, found } => {
            unknown("kind of file", found, &[expected])
        }
        code => {
            let last = text.trim_end().char_indices().last().map_or(0, |(at, _)| at);
            let one_line = !text[start..end].contains('\n') && end <= last;
            let place = if one_line { start..end } else { end.min(last)..end.min(last) };
            RonMistake { place, message: describe(code, &text[..start], &text[..end], grammar) }
        }
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, SpannedError> {
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    // The parser wants a line comment to end with a newline.
    options.from_str(&format!("{text}\n"))
}

/// The names that could follow `prefix`. The parser lists them only when it meets an unknown name,
/// so this gives it one.
fn names_after(prefix: &str, grammar: &Grammar<'_>) -> Option<String> {
    match (grammar.error_in)(&format!("{prefix}_unknown"))?.code {
        Error::NoSuchEnumVariant { expected, .. } => Some(grammar.list(expected)),
        _ => None,
    }
}

/// Words a parser's error for the user. `before` and `through` are the text up to the start of the
/// error, and up to its end.
fn describe(code: &Error, before: &str, through: &str, grammar: &Grammar<'_>) -> String {
    match code {
        Error::ExpectedStructLike => match names_after(&format!("{through}("), grammar) {
            Some(names) => format!("expected an argument in brackets: {names}"),
            None => "expected `(` and arguments".into(),
        },
        Error::SuggestRawIdentifier(_)
        | Error::InvalidIdentifier(_)
        | Error::ExpectedIdentifier => {
            format!("expected {}", names_after(before, grammar).unwrap_or("a field's name".into()))
        }
        Error::ExpectedArray => "expected a list in square brackets".into(),
        Error::ExpectedInteger => "expected a whole number".into(),
        Error::IntegerOutOfBounds => {
            "expected a whole number, not negative and not so large".into()
        }
        Error::MissingStructField { field, .. } => format!("expected a field `{field}`"),
        Error::DuplicateStructField { field, .. } => format!("expected `{field}` only once"),
        Error::ExceededRecursionLimit => "brackets are nested too deep".into(),
        Error::Eof => "the file ends too soon: expected more, or a closing bracket".into(),
        other => {
            let mut message = other.to_string();
            message.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
            message
        }
    }
}

/// The byte at which a line and column lie, both counted from one.
fn offset(text: &str, position: Position) -> usize {
    let lines = text.split_inclusive('\n').take(position.line.saturating_sub(1));
    let line_start: usize = lines.map(str::len).sum();
    let column = text[line_start..].char_indices().nth(position.col.saturating_sub(1));
    column.map_or(text.len(), |(at, _)| line_start + at)
}

/// The words outside comments, strings and attributes, each with the byte at which it starts.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let code = blank(text);
    let mut end = value_start(&code);
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    std::iter::from_fn(move || {
        let start = end + code[end..].find(is_in_word)?;
        end = code[start..].find(|c| !is_in_word(c)).map_or(code.len(), |length| start + length);
        Some((start, &text[start..end]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_word_is_taken_from_a_nested_comment_or_a_raw_string() {
        let text = "/* /* a */ b */ Scenario(é: r#\"x \" y\"#, end: 1) // z";
        assert_eq!(Vec::from_iter(words(text).map(|word| word.1)), ["Scenario", "é", "end", "1"]);
        assert!(words(text).all(|(at, word)| text[at..].starts_with(word)));
    }
}
