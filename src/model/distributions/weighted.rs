//! A choice among listed values.

use serde::Deserialize;

use super::draw::{Draw, ParameterError, not_negative, positive};
use crate::model::random::Random;

/// An empirical distribution of any values, each with a weight. A scenario spells it as a list of pairs, as in
/// `[(64, 0.7), (1500, 0.3)]`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Vec<(T, f64)>")]
pub struct Weighted<T> {
    /// Each value that has any weight, with the sum of the weights up to and including its own.
    running: Vec<(T, f64)>,
}

impl<T> Weighted<T> {
    /// Takes pairs of a value and its weight. The weights need not add up to 1.
    pub fn new(pairs: impl IntoIterator<Item = (T, f64)>) -> Result<Self, ParameterError> {
        let (mut running, mut sum) = (Vec::new(), 0.0);
        for (value, weight) in pairs {
            sum += not_negative("weight", weight)?;
            running.extend((weight > 0.0).then_some((value, sum)));
        }
        positive("the sum of the weights", sum).map(|_| Self { running })
    }
}

impl<T> TryFrom<Vec<(T, f64)>> for Weighted<T> {
    type Error = ParameterError;

    fn try_from(pairs: Vec<(T, f64)>) -> Result<Self, ParameterError> {
        Self::new(pairs)
    }
}

impl<T: Clone> Draw for Weighted<T> {
    type Value = T;

    fn draw(&self, random: &mut Random) -> T {
        let last = self.running.len() - 1;
        let along = random.uniform() * self.running[last].1;
        self.running[self.running[..last].partition_point(|pair| pair.1 <= along)].0.clone()
    }
}
