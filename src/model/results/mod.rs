//! A run's results.
//!
//! LPs add to a [`Summary`] by name. Its totals and ratios are in `sums`, which can take a warm-up out of them
//! afterwards, so that works for any model and changes no digest. `listing` flattens all of it into the
//! named figures that reports show.

mod listing;
mod summary;
mod sums;

pub use listing::Figure;
pub use summary::Summary;
pub(crate) use sums::Baseline;
