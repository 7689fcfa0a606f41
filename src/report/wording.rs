//! Numbers and phrases that all reports write in the same way.

use crate::setup::{Engine, Machine};
use crate::study::statistics::Estimate;

const NAMES_LISTED: usize = 4;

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

/// A length of real time, to two significant digits.
pub(super) fn duration(seconds: f64) -> String {
    let rounded: f64 = format!("{seconds:.1e}").parse().unwrap_or(seconds);
    let units = [(1.0, "s"), (1e3, "ms"), (1e6, "µs")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| rounded * scale > 0.999).unwrap_or((1e9, "ns"));
    format!("{} {unit}", figure(rounded * scale))
}

/// A virtual machine in words, so that nobody takes a prediction for it as one for their own computer.
pub(super) fn machine(machine: &Machine) -> String {
    let message =
        machine.send + machine.receive + 2.0 * machine.envelope + machine.latency + machine.jitter;
    let cores = machine
        .cores
        .map(|cores| format!(" with {cores} core{},", if cores == 1 { "" } else { "s" }));
    format!(
        "a machine{} on which an event takes {} and a message {}",
        cores.unwrap_or_default(),
        duration(machine.event),
        duration(message)
    )
}

pub(super) fn predicted_for(costs: &Machine) -> String {
    format!("The prediction is for {}.", machine(costs))
}

/// Names as "a, b and c", with a long list cut short. Returns `None` if there are none.
pub(super) fn listed(mut names: Vec<String>) -> Option<String> {
    if names.len() > NAMES_LISTED + 1 {
        let others = names.split_off(NAMES_LISTED);
        names.push(format!("{} others", others.len()));
    }
    let (last, first) = names.split_last()?;
    Some(if first.is_empty() { last.clone() } else { format!("{} and {last}", first.join(", ")) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_has_the_unit_that_suits_it_after_rounding() {
        let told = [0.0, 4.46e-8, 9.99e-7, 1e-6, 2.54e-4, 0.01, 10.0].map(duration);
        assert_eq!(told, ["0 ns", "45 ns", "1 µs", "1 µs", "250 µs", "10 ms", "10 s"]);
    }
}
