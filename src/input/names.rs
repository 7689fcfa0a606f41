//! Telling a name from a path, and helping a user who has mistyped one.

use std::path::Path;

use super::controls::is_control;

/// Whether `name`, which is nothing built in, is meant as the file at `path`.
pub(crate) fn names_a_file(name: &str, path: &Path) -> bool {
    path.exists() || name.contains(['/', '\\', '.'])
}

/// Returns the text "; did you mean `x`?", or nothing if no candidate is near to `found`.
pub(crate) fn suggestion<'a>(found: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let found: String = found.chars().take(64).collect::<String>().to_lowercase();
    let mut best = (0.55, None);
    for candidate in candidates {
        let lower = candidate.to_lowercase();
        let mut likeness = strsim::normalized_damerau_levenshtein(&found, &lower);
        if found.len() >= 3 && lower.starts_with(&found) {
            likeness = likeness.max(0.6);
        }
        if likeness > best.0 {
            best = (likeness, Some(candidate));
        }
    }
    best.1.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default()
}

/// Lists the names in the form "`a`, `b` or `c`".
pub(crate) fn alternatives<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
        None => "an empty list".into(),
    }
}

/// Puts a user's text in backticks for a message. It is cut short if it is long, and its control
/// characters are escaped so that a terminal does not obey them.
pub(crate) fn quoted(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    let escape = |c: char| if is_control(c) { c.escape_default().to_string() } else { c.into() };
    let shown: String = text.chars().take(MOST_CHARACTERS).map(escape).collect();
    let more = if text.chars().nth(MOST_CHARACTERS).is_some() { "..." } else { "" };
    format!("`{shown}{more}`")
}
