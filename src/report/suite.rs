//! The report of `snapshot`, when it checks or writes files.

use similar::TextDiff;

use crate::study::{Case, Suite};

/// What has changed in a snapshot, as a unified diff.
pub(crate) fn changes(Case { path, stored, now, .. }: &Case) -> String {
    let diff = TextDiff::from_lines(stored.as_deref().unwrap_or_default(), now);
    diff.unified_diff().header(&path.display().to_string(), "now").to_string()
}

pub(crate) fn suite(suite: &Suite, is_updated: bool) -> String {
    let told = |case: &Case| {
        let (verdict, diff) = match (case.passed(), case.stored.is_some(), is_updated) {
            (true, ..) => ("ok", String::new()),
            (_, true, true) => ("updated", changes(case)),
            (_, true, false) => ("CHANGED", changes(case)),
            (_, false, true) => ("written", String::new()),
            (_, false, false) => ("MISSING", String::new()),
        };
        format!("{verdict:<8} {}\n{diff}", case.path.display())
    };
    let (all, failed) =
        (suite.cases.len(), suite.cases.iter().filter(|case| !case.passed()).count());
    let summary = match (failed, is_updated) {
        (0, _) => format!("{all} of {all} passed."),
        (_, true) => format!("{failed} of {all} written. Read them before you commit them."),
        (_, false) => format!(
            "{failed} of {all} failed. If the new behaviour is right, accept it with `--update`."
        ),
    };
    format!("{}\n{summary}\n", suite.cases.iter().map(told).collect::<String>())
}
