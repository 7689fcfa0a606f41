//! What a scenario may say about how its topology file is read.

use serde::Deserialize;

use super::format::GraphFormat;
use super::quantity::{Dimension, Unit};

/// The fields that may follow the path in `topology: File(path, (...))`. Each settles something
/// that is otherwise taken from the file, or guessed.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Import {
    pub format: Option<GraphFormat>,
    pub(super) separator: Option<SeparatorMark>,
    /// Whether a table's first row is something other than an edge.
    pub(super) header: Option<bool>,
    /// The names of a table's columns, in place of any in the file.
    pub(super) columns: Option<Vec<String>>,
    /// Whether a full row of a table that starts with `#` is a comment.
    pub(super) comments: Option<bool>,
    /// Whether names in a table that differ only in case, or in a final full stop, are two nodes.
    pub(super) exact_names: Option<bool>,
    pub(super) delay_from: Option<String>,
    pub(super) delay_unit: Option<DelayUnit>,
    pub(super) bandwidth_from: Option<String>,
    pub(super) bandwidth_unit: Option<BandwidthUnit>,
    /// The attributes to pass over.
    #[serde(default)]
    pub(super) ignore: Vec<String>,
    pub(super) directed: Option<bool>,
    /// Whether the nodes' coordinates are degrees on the Earth.
    pub(super) degrees: Option<bool>,
}

/// The character between a table's cells. A space stands for any white space.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct SeparatorMark(pub u8);

impl TryFrom<String> for SeparatorMark {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match *text.as_bytes() {
            [mark] if !b"\"\r\n".contains(&mark) => Ok(Self(mark)),
            _ => Err(r#"expected one ASCII character, such as "," or " ""#),
        }
    }
}

/// A unit of time, or a length of fibre.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct DelayUnit(pub Unit);

impl TryFrom<String> for DelayUnit {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let unit = Unit::parse(&text).filter(|unit| unit.dimension != Dimension::Rate);
        unit.map(Self).ok_or(r#"expected a unit such as "s", "ms", "us", "ns" or "km""#)
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct BandwidthUnit(pub Unit);

impl TryFrom<String> for BandwidthUnit {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let unit = Unit::parse(&text).filter(|unit| unit.dimension == Dimension::Rate);
        unit.map(Self).ok_or(r#"expected a unit such as "bps", "Mbps" or "GB/s""#)
    }
}

/// Ends a guess or a refusal with the fields that would settle it.
pub(super) fn settle(what: impl std::fmt::Display, fields: &str) -> String {
    format!("{what}; to settle it, set {fields} in the scenario's `File(path, (...))`")
}
