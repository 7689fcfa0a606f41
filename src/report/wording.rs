//! Numbers and phrases that all reports write in the same way.

use crate::setup::Engine;
use crate::study::statistics::Estimate;

/// How an engine's times are obtained: "predicted" on the virtual engine, and otherwise "measured".
pub(super) fn basis(engine: Engine) -> &'static str {
    if engine == Engine::Virtual { "predicted" } else { "measured" }
}

/// A share as a percentage, with enough decimals that a small one does not read as 0%.
pub(super) fn percent(share: f64) -> String {
    match share * 100.0 {
        small if small > 0.0 && small < 0.095 => {
            format!("{:.*}%", (-small.log10().floor() as usize).min(6), small)
        }
        small if small > 0.0 && small < 0.95 => format!("{small:.1}%"),
        large => format!("{large:.0}%"),
    }
}

/// A share as a whole percentage. A negative share is shown as 0%.
pub(super) fn whole_percent(share: f64) -> String {
    format!("{:.0}%", share.max(0.0) * 100.0)
}

/// A number to three significant digits, except that `100 <= |value| < 1e9` is written as a whole
/// number. Very large and very small numbers have an exponent.
pub(crate) fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match value.abs() {
        100.0..1e9 => format!("{value:.0}"),
        0.0 | 0.001..100.0 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

pub(super) fn with_interval(estimate: Estimate) -> String {
    let interval = estimate.interval.map(|(low, high)| format!(" ({low:.2} to {high:.2})"));
    format!("{:.2}{}", estimate.middle, interval.unwrap_or_default())
}

pub(super) fn workers(count: u32) -> String {
    format!("{count} worker{}", if count == 1 { "" } else { "s" })
}
