//! Telling a name from a path, and helping a user who has mistyped one.

use std::path::Path;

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
