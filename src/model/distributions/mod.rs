//! The usual distributions, with the same draws on every platform.
//!
//! Make one when the model is built, which checks its parameters, and [draw](Random::draw) from it in a
//! handler. A scenario can name a [`Distribution`] too, as in `service: Gamma(shape: 2.0, scale: 0.5)`.
//!
//! ```
//! use spectrum::model::Random;
//! use spectrum::model::distributions::{Distribution, Zipf};
//!
//! let (service, popularity) = (Distribution::gamma(2.0, 0.5)?, Zipf::new(1000, 0.9)?);
//! let mut random = Random::new(1, 0); // In a handler, this is `context.random()`.
//! assert!(random.draw(&service) > 0.0 && random.draw(&popularity) < 1000);
//! # Ok::<(), spectrum::model::distributions::ParameterError>(())
//! ```
//!
//! The distributions of the `rand_distr` crate also work with a [`Random`], but a digest cannot rest on them.
//! They switch to the platform's own logarithms and powers as soon as any crate in a build turns on the `std`
//! feature of `num-traits`. These use `libm` alone, and their draws are fixed as digests are.

mod continuous;
mod poisson;
mod standard;
mod weighted;
mod zipf;

pub use continuous::Distribution;
pub use poisson::Poisson;
pub use weighted::Weighted;
pub use zipf::Zipf;

mod draw;
#[cfg(test)]
mod tests;

#[cfg(doc)]
use super::random::Random;
pub use draw::{Draw, ParameterError};
