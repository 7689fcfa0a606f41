//! The entries of a chart's legend.

use maud::{Markup, html};

/// One entry of a legend: a small sample of a mark, followed by its meaning.
pub(super) fn key(sample: Markup, meaning: &str) -> Markup {
    html! { li { svg viewBox="0 0 26 12" aria-hidden="true" { (sample) } (meaning) } }
}

pub(super) fn swatch(class: &str, meaning: &str) -> Markup {
    key(html! { rect class={ "swatch " (class) } width="26" height="12" {} }, meaning)
}
