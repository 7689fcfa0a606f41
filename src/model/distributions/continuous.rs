//! Distributions of real numbers.

use libm::{exp, pow, tgamma};
use serde::Deserialize;

use super::draw::{Draw, ParameterError, checked, finite, not_negative, positive};
use super::standard;
use crate::model::random::Random;

/// A distribution of real numbers, such as service times in model units.
/// [`Context::delay`](crate::model::Context::delay) turns a draw into a delay.
///
/// In a scenario it is spelt as its constructor is, with the same names: `Constant(2.0)`,
/// `LogNormal(mu: 0.0, sigma: 0.5)` or `Empirical([1.0, 2.5, 4.0])`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Family")]
pub struct Distribution(Family);

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(rename = "Distribution", deny_unknown_fields)]
enum Family {
    Constant(f64),
    Uniform {
        min: f64,
        max: f64,
    },
    Exponential {
        mean: f64,
    },
    Normal {
        mean: f64,
        deviation: f64,
    },
    LogNormal {
        mu: f64,
        sigma: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    Pareto {
        shape: f64,
        scale: f64,
    },
    Triangular {
        min: f64,
        mode: f64,
        max: f64,
    },
    /// The observations are sorted once they have been checked.
    Empirical(Vec<f64>),
}

fn at_least(name: &str, value: f64, (other, least): (&str, f64)) -> Result<f64, ParameterError> {
    checked(
        name,
        value,
        value >= finite(other, least)?,
        &format!("at least `{other}`, which is {least:?}"),
    )
}

impl TryFrom<Family> for Distribution {
    type Error = ParameterError;

    fn try_from(mut family: Family) -> Result<Self, ParameterError> {
        match family {
            Family::Constant(value) => finite("value", value),
            Family::Uniform { min, max } => at_least("max", max, ("min", min)),
            Family::Exponential { mean } => positive("mean", mean),
            Family::Normal { mean, deviation } => {
                finite("mean", mean).and(not_negative("deviation", deviation))
            }
            Family::LogNormal { mu, sigma } => finite("mu", mu).and(not_negative("sigma", sigma)),
            Family::Gamma { shape, scale }
            | Family::Weibull { shape, scale }
            | Family::Pareto { shape, scale } => {
                positive("shape", shape).and(positive("scale", scale))
            }
            Family::Triangular { min, mode, max } => {
                at_least("mode", mode, ("min", min)).and(at_least("max", max, ("mode", mode)))
            }
            Family::Empirical(ref mut observations) => {
                observations.sort_by(f64::total_cmp);
                let none = Err(ParameterError("expected at least one observation".into()));
                // Sorting has put any NaN or infinity at one of the ends.
                observations.first().zip(observations.last()).map_or(none, |(&least, &most)| {
                    finite("observation", least).and(finite("observation", most))
                })
            }
        }?;
        Ok(Self(family))
    }
}

impl Distribution {
    /// Always `value`. It draws nothing from the stream.
    pub fn constant(value: f64) -> Result<Self, ParameterError> {
        Family::Constant(value).try_into()
    }

    /// Uniform from `min` to `max`.
    pub fn uniform(min: f64, max: f64) -> Result<Self, ParameterError> {
        Family::Uniform { min, max }.try_into()
    }

    /// Exponential. Its rate is 1 / `mean`.
    pub fn exponential(mean: f64) -> Result<Self, ParameterError> {
        Family::Exponential { mean }.try_into()
    }

    /// Normal, with this standard deviation. It can be negative, which no delay may be.
    pub fn normal(mean: f64, deviation: f64) -> Result<Self, ParameterError> {
        Family::Normal { mean, deviation }.try_into()
    }

    /// Log-normal. `mu` and `sigma` are the mean and the standard deviation of its logarithm.
    pub fn log_normal(mu: f64, sigma: f64) -> Result<Self, ParameterError> {
        Family::LogNormal { mu, sigma }.try_into()
    }

    /// Gamma, whose mean is `shape` times `scale`. With a whole `shape` it is Erlang's.
    pub fn gamma(shape: f64, scale: f64) -> Result<Self, ParameterError> {
        Family::Gamma { shape, scale }.try_into()
    }

    /// Weibull, which exceeds x with probability exp(-(x / `scale`) ^ `shape`).
    pub fn weibull(shape: f64, scale: f64) -> Result<Self, ParameterError> {
        Family::Weibull { shape, scale }.try_into()
    }

    /// Pareto, which is at least `scale`, and exceeds x with probability (`scale` / x) ^ `shape`.
    pub fn pareto(shape: f64, scale: f64) -> Result<Self, ParameterError> {
        Family::Pareto { shape, scale }.try_into()
    }

    /// Triangular from `min` to `max`, and likeliest at `mode`.
    pub fn triangular(min: f64, mode: f64, max: f64) -> Result<Self, ParameterError> {
        Family::Triangular { min, mode, max }.try_into()
    }

    /// One of the observations, each as likely as any other. [`Weighted`](super::Weighted) gives them weights.
    pub fn empirical(observations: impl IntoIterator<Item = f64>) -> Result<Self, ParameterError> {
        Family::Empirical(observations.into_iter().collect()).try_into()
    }

    /// Its mean. That of a Pareto distribution is infinite unless its shape is above 1.
    pub fn mean(&self) -> f64 {
        match self.0 {
            Family::Constant(mean) | Family::Exponential { mean } | Family::Normal { mean, .. } => {
                mean
            }
            Family::Uniform { min, max } => min.midpoint(max),
            Family::LogNormal { mu, sigma } => exp(mu + sigma * sigma / 2.0),
            Family::Gamma { shape, scale } => shape * scale,
            Family::Weibull { shape, scale } => scale * tgamma(1.0 + 1.0 / shape),
            Family::Pareto { shape, scale } => shape * scale / (shape - 1.0).max(0.0),
            Family::Triangular { min, mode, max } => (min + mode + max) / 3.0,
            Family::Empirical(ref all) => all.iter().sum::<f64>() / all.len() as f64,
        }
    }
}

impl Draw for Distribution {
    type Value = f64;

    #[inline]
    fn draw(&self, random: &mut Random) -> f64 {
        match self.0 {
            Family::Constant(value) => value,
            Family::Uniform { min, max } => min + (max - min) * random.uniform(),
            Family::Exponential { mean } => mean * random.standard_exponential(),
            Family::Normal { mean, deviation } => mean + deviation * standard::normal(random),
            Family::LogNormal { mu, sigma } => exp(mu + sigma * standard::normal(random)),
            Family::Gamma { shape, scale } => scale * standard::gamma(random, shape),
            Family::Weibull { shape, scale } => {
                scale * pow(random.standard_exponential(), 1.0 / shape)
            }
            Family::Pareto { shape, scale } => scale * exp(random.standard_exponential() / shape),
            Family::Triangular { min, mode, max } => {
                let (along, width) = (random.uniform() * (max - min), max - min);
                if along < mode - min {
                    min + (along * (mode - min)).sqrt()
                } else {
                    max - ((width - along) * (max - mode)).sqrt()
                }
            }
            Family::Empirical(ref all) => all[random.below(all.len() as u32) as usize],
        }
    }
}
