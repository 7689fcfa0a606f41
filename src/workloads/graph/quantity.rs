//! Numbers with units, such as `10Gbps` or `500 μs`. Every format reads its figures through here.

use crate::input::quoted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dimension {
    Time,
    Length,
    Rate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    pub dimension: Dimension,
    /// The unit in seconds, metres or bits a second.
    pub size: f64,
}

impl Unit {
    pub const SECOND: Self = Self { dimension: Dimension::Time, size: 1.0 };
    pub const MILLISECOND: Self = Self { dimension: Dimension::Time, size: 1e-3 };
    pub const KILOMETRE: Self = Self { dimension: Dimension::Length, size: 1e3 };
    pub const BIT_A_SECOND: Self = Self { dimension: Dimension::Rate, size: 1.0 };

    /// Punctuation does not count, so `(Mbit/s)` is `mbits`. Case counts only in `B` for bytes.
    pub fn parse(text: &str) -> Option<Self> {
        let letters = text.replace(|c: char| !c.is_alphanumeric(), "");
        // The micro sign and the Greek letter look alike, and both are in use.
        let lower = letters.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u");
        let (dimension, size) = match lower.as_str() {
            "s" | "sec" | "secs" | "second" | "seconds" => (Dimension::Time, 1.0),
            "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => {
                (Dimension::Time, 1e-3)
            }
            "us" | "usec" | "usecs" | "micros" | "microsecond" | "microseconds" => {
                (Dimension::Time, 1e-6)
            }
            "ns" | "nsec" | "nsecs" | "nanos" | "nanosecond" | "nanoseconds" => {
                (Dimension::Time, 1e-9)
            }
            "ps" | "picosecond" | "picoseconds" => (Dimension::Time, 1e-12),
            // `min` is left out, since `delay_min` is more often a minimum.
            "minute" | "minutes" => (Dimension::Time, 60.0),
            "km" | "kilometre" | "kilometres" | "kilometer" | "kilometers" => {
                (Dimension::Length, 1e3)
            }
            "metre" | "metres" | "meter" | "meters" => (Dimension::Length, 1.0),
            _ => (Dimension::Rate, bits_a_second(&letters, &lower)?),
        };
        Some(Self { dimension, size })
    }
}

fn bits_a_second(letters: &str, lower: &str) -> Option<f64> {
    let prefixes = [("kilo", 1), ("mega", 2), ("giga", 3), ("tera", 4)];
    let prefixed = prefixes.into_iter().find_map(|(prefix, power)| {
        Some((lower.strip_prefix(prefix).or(lower.strip_prefix(&prefix[..1]))?, power))
    });
    let (rest, power) = prefixed.unwrap_or((lower, 0));
    let (rest, base) = rest.strip_prefix('i').map_or((rest, 1000_u64), |rest| (rest, 1024));
    let multiple = base.pow(power) as f64;
    if rest.is_empty() {
        return prefixed.map(|_| multiple);
    }
    // A name that is all in capitals, such as `MBPS`, does not mean bytes by its `B`.
    let is_bytes = letters.contains('B') && !letters.ends_with("PS");
    let amounts = [("byte", 8.0), ("bit", 1.0), ("b", if is_bytes { 8.0 } else { 1.0 })];
    let (per, bits) =
        amounts.into_iter().find_map(|(word, bits)| Some((rest.strip_prefix(word)?, bits)))?;
    let endings = ["", "s", "ps", "sec", "second", "persec", "persecond"];
    let is_known = |per: &str| endings.contains(&per);
    (is_known(per) || per.strip_prefix('s').is_some_and(is_known)).then_some(multiple * bits)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Quantity {
    pub number: f64,
    /// The unit that is written after the number, if any is.
    pub unit: Option<Unit>,
}

/// Whether the text is one of the ways in which tools write that there is no value.
pub(super) fn is_missing(text: &str) -> bool {
    let marks = ["", "-", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none"];
    marks.iter().any(|mark| text.trim().eq_ignore_ascii_case(mark))
}

/// Takes off the type that NumPy 2 puts round a number, as in `np.float64(0.5)`. networkx copies it
/// into its files, and in GML writes it in capitals.
pub(super) fn without_numpy_type(text: &str) -> &str {
    let call = text.strip_prefix("np.").or(text.strip_prefix("NP."));
    call.and_then(|call| call.split_once('(')?.1.strip_suffix(')')).unwrap_or(text)
}

impl Quantity {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if let Ok(number) = text.parse() {
            return Some(Self { number, unit: None });
        }
        let (digits, unit) = split(text);
        // Punctuation between the two would be the rest of a number that was not understood.
        let unit = Unit::parse(unit).filter(|_| unit.starts_with(char::is_alphabetic))?;
        Some(Self { number: digits.parse().ok()?, unit: Some(unit) })
    }

    /// Why [`parse`](Self::parse) refused the text.
    pub fn mistake(text: &str) -> String {
        let (digits, unit) = split(text.trim());
        let expected = match digits.parse::<f64>() {
            Ok(_) if unit.starts_with(',') => "a number with a decimal point",
            Ok(_) if unit.starts_with(char::is_alphabetic) => "a unit such as `ms` or `Gbps`",
            _ => "a number",
        };
        format!("expected {expected}, found {}", quoted(text.trim()))
    }
}

/// Splits off the number at the start. No unit starts with `e`, so that letter is an exponent's.
fn split(text: &str) -> (&str, &str) {
    let length = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c));
    let (digits, unit) = text.split_at(length.unwrap_or(text.len()));
    (digits, unit.trim_start())
}
