//! What all distributions have in common.

use crate::model::random::Random;

/// Something that gives random values from an LP's stream.
pub trait Draw {
    /// What it gives.
    type Value;

    /// One value. It must depend on nothing but `self` and the stream.
    fn draw(&self, random: &mut Random) -> Self::Value;
}

impl Random {
    /// One value from a [distribution](crate::model::distributions).
    #[inline]
    pub fn draw<D: Draw>(&mut self, distribution: &D) -> D::Value {
        distribution.draw(self)
    }
}

/// Why a distribution cannot have its parameters.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParameterError(pub(super) String);

/// Returns `value` if it is finite and `holds`. `expected` says what a right value is.
pub(super) fn checked(
    name: &str,
    value: f64,
    holds: bool,
    expected: &str,
) -> Result<f64, ParameterError> {
    if holds && value.is_finite() {
        return Ok(value);
    }
    Err(ParameterError(format!("expected `{name}` to be {expected}, found {value:?}")))
}

pub(super) fn finite(name: &str, value: f64) -> Result<f64, ParameterError> {
    checked(name, value, true, "a finite number")
}

pub(super) fn positive(name: &str, value: f64) -> Result<f64, ParameterError> {
    checked(name, value, value > 0.0, "a number above zero")
}

pub(super) fn not_negative(name: &str, value: f64) -> Result<f64, ParameterError> {
    checked(name, value, value >= 0.0, "zero or more")
}
