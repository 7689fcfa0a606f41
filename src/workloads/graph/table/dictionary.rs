//! The Python dictionary of attributes that networkx writes after an edge's ends.

/// Splits a line into what comes before a dictionary, and the text between its braces.
pub(super) fn split_off(line: &str) -> Option<(&str, &str)> {
    let (before, rest) = line.split_once('{')?;
    let after_last = rest
        .rsplit_once('}')
        .filter(|(_, after)| after.trim().is_empty() || after.trim_start().starts_with('#'));
    let (inside, _) = after_last?;
    let is_own_cell = before.ends_with(|c: char| c.is_whitespace() || ",;|".contains(c));
    let is_dictionary = inside.trim().is_empty() || inside.contains(':');
    (is_own_cell && is_dictionary).then_some((before, inside))
}

/// Splits at each `mark` that is outside all strings and brackets.
fn split(text: &str, mark: char) -> impl Iterator<Item = &str> {
    let (mut quote, mut escaped, mut depth) = (None, false, 0_usize);
    text.split(move |c: char| {
        match (quote, c) {
            (Some(_), _) if escaped => escaped = false,
            (Some(_), '\\') => escaped = true,
            (Some(open), _) if c == open => quote = None,
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == mark && quote.is_none() && depth == 0
    })
}

/// The names and the values between a dictionary's braces. An entry with no name is an `Err`.
pub(super) fn entries(inside: &str) -> impl Iterator<Item = Result<(&str, &str), &str>> {
    split(inside, ',').filter(|entry| !entry.trim().is_empty()).map(|entry| {
        let mut parts = split(entry, ':');
        match (parts.next(), parts.next(), parts.next()) {
            (Some(name), Some(value), None) => Ok((bare(name), bare(value))),
            _ => Err(entry),
        }
    })
}

fn bare(text: &str) -> &str {
    text.trim().trim_matches(['\'', '"'])
}
