//! What holds on this computer: short runs on real threads, beside the sequential engine.
//!
//! There are only a few seconds for it, and timings are noisy. So `rounds` gives every protocol one run,
//! and spends the rest of the time on those that might be best. `result` makes the runs, and sums them up.

mod result;
mod rounds;
#[cfg(test)]
mod tests;

pub(crate) use result::{Finisher, Obstacle, Race, race};
