//! The causes of RON errors that come from habit or from an editor, and that the parser reports
//! only as a missing comma or bracket.
//!
//! A cause is named only for the text at which the parser stopped. Where it depends on the type
//! that is wanted there, the parser is asked, so that no advice leads to another error.

use std::ops::Range;

use ron::error::Error;

use super::ron_edit::{blank, value_start};

/// What is wrong with some bytes of a file.
pub(crate) struct RonMistake {
    pub place: Range<usize>,
    pub message: String,
}

pub(super) const BACKSLASH_ADVICE: &str = r"write `\\` for a backslash, or `/` in a path";

/// A text that the parser has refused.
pub(super) struct Stop<'a> {
    pub text: &'a str,
    pub error: &'a Error,
    /// The byte that the parser had reached.
    pub at: usize,
    /// Parses another text as the same type, and gives any error with the byte that was reached.
    pub retry: &'a dyn Fn(&str) -> Option<(Error, usize)>,
}

impl Stop<'_> {
    pub fn slip(&self) -> Option<RonMistake> {
        let code = blank(self.text);
        let rest = code[self.at..].trim_start_matches(is_ron_space);
        let next = code.len() - rest.len();
        let seen = &code[..next + rest.chars().next().map_or(0, char::len_utf8)];
        let (place, message) = self
            .backslash()
            .or_else(|| foreign_comment(&code, seen.len(), next))
            .or_else(|| odd_character(seen))
            .or_else(|| self.fraction(&code))
            .or_else(|| self.comma_in_number(&code))
            .or_else(|| self.other_quotes(next))?;
        Some(RonMistake { place, message })
    }

    fn backslash(&self) -> Option<(Range<usize>, String)> {
        let before = &self.text[..self.at];
        if matches!(self.error, Error::InvalidEscape(_)) {
            let start = before.rfind('\\')?;
            // A `\u{` is meant as an escape, and the parser knows best what is wrong with it.
            let why = format!("a backslash starts an escape in a string: {BACKSLASH_ADVICE}");
            return (!self.text[start..].starts_with("\\u{")).then_some((start..start + 1, why));
        }
        // After `"folder\"` the string runs on. That is the cause if the parser gets further
        // without the backslash.
        let start = before.rfind("\\\"")?;
        let after = &self.text[start + 1..];
        let mended = format!("{}/{after}", &self.text[..start]);
        let fits = after[1..].trim_start().starts_with([',', ')', ']'])
            && (self.retry)(&mended).is_none_or(|(error, at)| at > self.at && error != *self.error);
        let why = format!("this backslash keeps the string from ending: {BACKSLASH_ADVICE}");
        fits.then_some((start..start + 1, why))
    }

    /// A number such as `4.0` or `1e6`, where a whole one is wanted.
    fn fraction(&self, code: &str) -> Option<(Range<usize>, String)> {
        let place = run_around(code, self.at, |c| c.is_ascii_alphanumeric() || "._+-".contains(c));
        let written = &code[place.clone()];
        let value: f64 = written.replace('_', "").parse().ok()?;
        if !written.contains(['.', 'e', 'E'])
            || self.wanted_at(place.start)? != Error::ExpectedInteger
        {
            return None;
        }
        let why = match value.fract() == 0.0 && (0.0..1e15).contains(&value) {
            true => format!("expected a whole number, with no point or exponent: write {value}"),
            false => format!("expected a whole number, found {written}"),
        };
        Some((place, why))
    }

    /// A number such as `0,5` or `20,000`.
    fn comma_in_number(&self, code: &str) -> Option<(Range<usize>, String)> {
        let run = run_around(code, self.at, |c| c.is_ascii_digit() || c == ',' || c == '.');
        let written = code[run.clone()].trim_end_matches(',');
        let (first, others) = written.split_once(',')?;
        let is_digits =
            |group: &str| !group.is_empty() && group.bytes().all(|b| b.is_ascii_digit());
        // A parser that has taken every group as a number of its own had no quarrel with the commas.
        let is_at_fault = self.at < run.start + written.len()
            || matches!(self.error, Error::SuggestRawIdentifier(_) | Error::InvalidIdentifier(_));
        if !is_digits(first) || !others.split(',').all(is_digits) || !is_at_fault {
            return None;
        }
        let is_grouped = !first.starts_with('0')
            && first.len() <= 3
            && others.split(',').all(|group| group.len() == 3);
        let (place, joined) = (run.start..run.start + written.len(), written.replace(',', ""));
        let mended = format!("{}{joined}{}", &self.text[..place.start], &self.text[place.end..]);
        // In `Torus(4,4,4)` the commas part a list, which one number would leave too short.
        if matches!((self.retry)(&mended), Some((Error::ExpectedDifferentLength { .. }, _))) {
            return None;
        }
        let why = match (self.wanted_at(place.start)?, is_grouped, others.contains(',')) {
            (Error::ExpectedFloat, true, false) => {
                format!("expected no comma in a number: write {joined} or {first}.{others}")
            }
            (Error::ExpectedFloat | Error::ExpectedInteger, true, _) => {
                format!("expected no comma in a number: write {joined}")
            }
            (Error::ExpectedFloat, false, false) => {
                "expected a decimal point, as in 0.5, not a comma".into()
            }
            (Error::ExpectedInteger, false, false) => {
                format!("expected a whole number, found {written}")
            }
            _ => return None,
        };
        Some((place, why))
    }

    fn other_quotes(&self, next: usize) -> Option<(Range<usize>, String)> {
        let quote = self.text[next..].chars().next().filter(|c| "“”‘’„«»'`".contains(*c))?;
        let why = "expected straight double quotes, \"like these\"";
        // Where a value of any type may stand, the parser only calls the character unexpected.
        matches!(self.wanted_at(next)?, Error::ExpectedString | Error::UnexpectedChar(_))
            .then(|| (next..next + quote.len_utf8(), why.into()))
    }

    /// The parser's complaint if no value starts at this byte, which tells what type it wants.
    fn wanted_at(&self, start: usize) -> Option<Error> {
        (self.retry)(&format!("{}?", &self.text[..start])).map(|(error, _)| error)
    }
}

/// A comment in the style of another language, within the first `seen` bytes. The token at which
/// the parser stopped starts at `next`.
fn foreign_comment(code: &str, seen: usize, next: usize) -> Option<(Range<usize>, String)> {
    let start = value_start(code).min(seen);
    let is_comment = |&at: &usize| {
        let (before, after) = (&code[..at], &code[at + 1..]);
        let is_attribute = after.trim_start_matches('!').starts_with('[');
        let is_value = || before.trim_end().ends_with(':') && !after.starts_with([' ', '\n', '#']);
        let is_raw_name =
            before.strip_suffix('r').is_some_and(|s| !s.ends_with(char::is_alphanumeric));
        !is_attribute && !is_raw_name && !is_value()
    };
    let hash = code[start..seen].match_indices('#').map(|(at, _)| start + at).find(is_comment);
    let starts_line = code[..next].rsplit('\n').next().is_some_and(|line| line.trim().is_empty());
    let (at, mark) = hash.map(|at| (at, "#")).or_else(|| {
        let mut marks = [";", "%", "--", "<!--"].into_iter();
        Some((next, marks.find(|mark| starts_line && code[next..].starts_with(mark))?))
    })?;
    Some((at..at + mark.len(), format!("comments start with `//`, not `{mark}`")))
}

/// The first character that looks like a space, like punctuation or like nothing, and is not.
fn odd_character(code: &str) -> Option<(Range<usize>, String)> {
    code.char_indices().find_map(|(at, found)| {
        let space = || "delete it, or type an ordinary space".to_owned();
        let (name, remedy) = match found {
            _ if is_ron_space(found) => return None,
            '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a no-break space", space()),
            _ if found.is_whitespace() => ("a typographic space", space()),
            '\u{200b}' => ("a zero-width space", "delete it".into()),
            '\u{feff}' => ("a byte-order mark", "delete it".into()),
            '\u{ad}'
            | '\u{180e}'
            | '\u{200c}'..='\u{200d}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}' => ("an invisible character", "delete it".into()),
            _ if found.is_control() => ("a control character", "delete it".into()),
            '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "type `-`".into()),
            '\u{ff01}'..='\u{ff5e}' => {
                let plain = char::from((u32::from(found) - 0xff01) as u8 + b'!');
                ("a full-width character", format!("type `{plain}`"))
            }
            _ => return None,
        };
        let why = format!("this is {name} (U+{:04X}): {remedy}", u32::from(found));
        Some((at..at + found.len_utf8(), why))
    })
}

/// Whether the parser passes over this character.
fn is_ron_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r' | '\u{85}' | '\u{200e}' | '\u{200f}' | '\u{2028}' | '\u{2029}')
}

/// The longest stretch of `wanted` characters that touches the byte `at`.
fn run_around(code: &str, at: usize, wanted: impl Fn(char) -> bool + Copy) -> Range<usize> {
    code[..at].trim_end_matches(wanted).len()
        ..code.len() - code[at..].trim_start_matches(wanted).len()
}
