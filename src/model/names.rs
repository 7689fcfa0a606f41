//! The names that a model gives its LPs.

use std::fmt;
use std::sync::Arc;

use super::lp_id::LpId;

/// Looks up an LP's name, for any model.
#[derive(Clone)]
pub(crate) struct Names(Arc<dyn Fn(LpId) -> Option<String> + Send + Sync>);

impl fmt::Debug for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Names")
    }
}

impl Names {
    pub fn new(name: impl Fn(LpId) -> Option<String> + Send + Sync + 'static) -> Self {
        Self(Arc::new(name))
    }

    pub fn of(&self, lp: LpId) -> Option<String> {
        (self.0)(lp).map(|name| on_one_line(&name))
    }

    /// The LP's name, or else its id as a bare number.
    pub fn or_id(&self, lp: LpId) -> String {
        self.of(lp).unwrap_or_else(|| lp.0.to_string())
    }

    pub fn annotate(&self, text: &str) -> String {
        annotate(text, |lp| self.of(lp))
    }
}

/// A model's text with spaces for control characters, so that it is safe in a terminal and in a log.
pub(crate) fn on_one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Turns each "LP 3" in a message into "LP 3 (lathe)", unless it has its name already. The code that words
/// a message therefore needs to know only ids.
pub(crate) fn annotate(text: &str, mut name: impl FnMut(LpId) -> Option<String>) -> String {
    const MENTION: &str = "LP ";
    let (mut annotated, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once(MENTION) {
        let digits;
        (digits, rest) =
            after.split_at(after.find(|c: char| !c.is_ascii_digit()).unwrap_or(after.len()));
        annotated.extend([before, MENTION, digits]);
        if let Some(name) = digits.parse().ok().map(LpId).and_then(&mut name) {
            let aside = format!(" ({name})");
            rest = rest.strip_prefix(&aside).unwrap_or(rest);
            annotated += &aside;
        }
    }
    annotated + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mention_gets_its_name_once() {
        let names = Names::new(|lp| (lp.0 < 20).then(|| format!("LP 1's\nno. {}", lp.0)));
        let once = names.annotate("LP 12 sent LP 20 to an LP that is LP 3");
        assert_eq!(once, "LP 12 (LP 1's no. 12) sent LP 20 to an LP that is LP 3 (LP 1's no. 3)");
        assert_eq!(names.annotate(&once), once);
    }
}
