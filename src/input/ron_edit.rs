//! Finding and changing one value in the text of a RON file, whatever its type.

use std::ops::Range;

#[cfg(feature = "cli")]
use super::error::InputError;
use super::source::Source;

/// A field, or an element of a list or a tuple.
struct Item<'a> {
    name: Option<&'a str>,
    value: Range<usize>,
}

impl Source {
    /// A field's value, without the comments, spaces and last commas that make no difference to it.
    pub fn bare_value(&self, field: &str) -> String {
        let code = blank(self.text());
        let place = locate(&code, &[field.into()]).unwrap_or(0..code.len());
        let matters = |&(at, _): &(usize, char)| {
            let (own, rest) =
                (code.as_bytes()[place.start + at], &code.as_bytes()[place.start + at + 1..]);
            let closes = || matches!(rest.trim_ascii_start(), [b')' | b']' | b'}', ..]);
            !(own.is_ascii_whitespace() || own == b',' && closes())
        };
        self.text()[place.clone()]
            .char_indices()
            .filter(matters)
            .map(|(_, letter)| letter)
            .collect()
    }

    /// Finds each use of the value `variant`. For each it gives the nearest of `keywords` before
    /// it, and the byte ranges of its arguments.
    pub fn calls<'k>(
        &self,
        variant: &str,
        keywords: &[&'k str],
    ) -> Vec<(&'k str, Vec<Range<usize>>)> {
        let code = blank(self.text());
        let call = |(at, _): (usize, &str)| {
            let mut depth = 0;
            let length = code[at..].find(|letter| {
                depth += i32::from(letter == '(') - i32::from(letter == ')');
                letter == ')' && depth == 0
            })?;
            let keyword = keywords.iter().max_by_key(|keyword| code[..at].rfind(**keyword))?;
            let (_, arguments) = items(&code, at..at + length + 1)?;
            Some((*keyword, arguments.into_iter().map(|argument| argument.value).collect()))
        };
        code.match_indices(variant).filter_map(call).collect()
    }

    /// Whether the file has a value at `path`, which has a field's name or an element's number for
    /// each level of brackets.
    #[cfg(feature = "cli")]
    pub fn has_value(&self, path: &[String]) -> bool {
        locate(&blank(self.text()), path).is_ok_and(|place| !place.is_empty())
    }

    /// A copy of the file with `value` at `path`. If the file leaves out the path's last field, it
    /// is added.
    #[cfg(feature = "cli")]
    pub fn with_value(&self, path: &[String], value: &str) -> Result<Self, InputError> {
        let missing = |depth: usize| {
            self.error(format!("there is no `{}` to vary", path[..=depth].join(".")))
        };
        let (place, mut text) =
            (locate(&blank(self.text()), path).map_err(missing)?, self.text().to_owned());
        match path.last().filter(|_| place.is_empty()) {
            Some(field) => text.insert_str(place.start, &format!("{field}: {value}, ")),
            None => text.replace_range(place, value),
        }
        Ok(Self::new(self.path(), &text))
    }
}

/// A value with one space in place of each run of comments and white space. Strings stay as they are.
pub(crate) fn on_one_line(text: &str) -> String {
    let code = blank(text);
    let original = |word: &str| {
        let start = word.as_ptr() as usize - code.as_ptr() as usize;
        &text[start..start + word.len()]
    };
    code.split_whitespace().map(original).collect::<Vec<_>>().join(" ")
}

/// Splits at the commas that are outside brackets and strings.
#[cfg(feature = "cli")]
pub(crate) fn split_values(text: &str) -> Vec<&str> {
    parts(&blank(text), 0..text.len()).map(|part| text[part].trim()).collect()
}

/// The name of the field at a dotted path such as `model.regions.2.lps`, as a slice of `text`.
pub(super) fn field_at<'a>(text: &'a str, path: &str) -> Option<&'a str> {
    let (code, steps) = (blank(text), Vec::from_iter(path.split('.').map(String::from)));
    let (value, name) = (locate(&code, &steps).ok()?, steps.last()?);
    let before = code[..value.start].trim_end().strip_suffix(':')?.trim_end();
    Some(&text[before.strip_suffix(name)?.len()..before.len()])
}

/// The byte after the `#![…]` attributes that a file may start with. Their words and brackets are
/// no part of its value.
pub(super) fn value_start(code: &str) -> usize {
    fn after_attribute(code: &str) -> Option<&str> {
        let mut marks = ['#', '!', '['].into_iter();
        let inside = marks.try_fold(code, |rest, mark| rest.trim_start().strip_prefix(mark))?;
        Some(inside.split_once(']')?.1)
    }
    let rest = std::iter::successors(Some(code), |rest| after_attribute(rest)).last();
    code.len() - rest.map_or(0, str::len)
}

/// The byte range of the value at `path`, or an empty range where its field could be added. Fails
/// with the level of the path that is missing.
fn locate(code: &str, path: &[String]) -> Result<Range<usize>, usize> {
    let mut place = value_start(code)..code.len();
    for (depth, step) in path.iter().enumerate() {
        let (mut inside, mut listed) = items(code, place).ok_or(depth)?;
        let number = step.parse::<usize>().ok();
        // A newtype only wraps the fields, so the search looks inside it.
        while let (None, [Item { name: None, value }]) = (number, &listed[..]) {
            (inside, listed) = items(code, value.clone()).ok_or(depth)?;
        }
        let named = listed.iter().position(|item| item.name == Some(step));
        let addable = depth + 1 == path.len()
            && number.is_none()
            && listed.iter().all(|item| item.name.is_some());
        place = match named.or(number).and_then(|index| listed.get(index)) {
            Some(item) => item.value.clone(),
            None if addable => inside..inside,
            None => return Err(depth),
        };
    }
    Ok(place)
}

/// The offset just inside a value's opening bracket, and the items between its brackets.
fn items(code: &str, value: Range<usize>) -> Option<(usize, Vec<Item<'_>>)> {
    let text = &code[value.clone()];
    let (start, end) =
        (value.start + text.find(['(', '[', '{'])? + 1, value.start + text.rfind([')', ']', '}'])?);
    let item = |part: Range<usize>| {
        let text = &code[part.clone()];
        let field = text.split_once(':').filter(|(name, _)| !name.contains(['(', '[', '{']));
        let (name, value) = field.map_or((None, text), |(name, value)| (Some(name.trim()), value));
        let start = part.end - value.trim_start().len();
        Item { name, value: start..start + value.trim().len() }
    };
    (start <= end).then(|| {
        (start, parts(code, start..end).map(item).filter(|item| !item.value.is_empty()).collect())
    })
}

fn parts(code: &str, within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let (mut depth, mut start) = (0i32, within.start);
    let separates = move |c| {
        depth += i32::from(matches!(c, '(' | '[' | '{')) - i32::from(matches!(c, ')' | ']' | '}'));
        c == ',' && depth == 0
    };
    code[within].split(separates).map(move |part| {
        start += part.len() + 1;
        start - part.len() - 1..start - 1
    })
}

/// Masks comments with spaces and strings with quotes, so that punctuation inside them is not taken
/// for syntax. Every byte offset stays the same.
pub(super) fn blank(text: &str) -> String {
    let (mut code, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let hashes =
            rest.strip_prefix('r').map(|after| after.len() - after.trim_start_matches('#').len());
        let (filler, length) = match (first, hashes) {
            ('/', _) if rest.starts_with("//") => (' ', rest.find('\n')),
            ('/', _) if rest.starts_with("/*") => (' ', comment_length(rest)),
            ('"' | '\'', _) => ('"', quoted_length(rest, first)),
            (_, Some(hashes)) if rest[1 + hashes..].starts_with('"') => {
                let close = format!("\"{}", "#".repeat(hashes));
                ('"', rest[2 + hashes..].find(&close).map(|at| at + 3 + 2 * hashes))
            }
            _ => {
                code.push(first);
                rest = &rest[first.len_utf8()..];
                continue;
            }
        };
        let length = length.unwrap_or(rest.len());
        code.extend(std::iter::repeat_n(filler, length));
        rest = &rest[length..];
    }
    code
}

/// The length of the block comment that `text` starts with, including any that are nested in it.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

fn quoted_length(text: &str, quote: char) -> Option<usize> {
    let mut escaped = false;
    let closes = |c| {
        let closes = c == quote && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    };
    Some(text[1..].find(closes)? + 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, path: &str) -> Option<String> {
        let path: Vec<String> = path.split('.').map(String::from).collect();
        Source::new("file", text).with_value(&path, "9").ok().map(|source| source.text().into())
    }

    #[test]
    fn only_the_value_at_the_path_changes() {
        let text = r##"#![enable(x)] S(/* a: /* ( */ */ s: "a: (\"", r: r#"",)"#, c: ',', // a: é,
            m: M(a: 1, l: [(a: 2), (a: T(3, 4)),]), a: 5 /* ) */)"##;
        assert_eq!(edited(text, "a"), Some(text.replace('5', "9")));
        assert_eq!(edited(text, "m.a"), Some(text.replace('1', "9")));
        assert_eq!(edited(text, "m.l.1.a.1"), Some(text.replace('4', "9")));
        assert_eq!(edited(text, "m.b"), Some(text.replace("M(", "M(b: 9, ")));
        assert_eq!(edited("S(N((a: 1)))", "a").unwrap(), "S(N((a: 9)))");
        for missing in ["m.l.2", "x.a", "a.0", "m.l.a"] {
            assert_eq!(edited(text, missing), None, "{missing}");
        }
    }

    #[test]
    fn values_split_at_the_outer_commas() {
        assert_eq!(split_values(r#"T(4, 4), "a,b",[1,2]"#), ["T(4, 4)", r#""a,b""#, "[1,2]"]);
    }
}
