//! The characters that a terminal obeys, and how to show them as text.

use std::borrow::Cow;

/// Whether a terminal may act on `c` instead of showing it: it is a C0 or C1 control, or one of
/// Unicode's controls of the direction of writing.
pub(crate) fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells out each control but the newline and the tab, as in `\u001b`. That is JSON's own escape,
/// so a JSON text means exactly the same afterwards.
pub(crate) fn escape_controls(text: &str) -> Cow<'_, str> {
    let is_harmful = |c| is_control(c) && c != '\n' && c != '\t';
    if !text.contains(is_harmful) {
        return text.into();
    }
    let shown = |c| if is_harmful(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() };
    text.chars().map(shown).collect::<String>().into()
}
