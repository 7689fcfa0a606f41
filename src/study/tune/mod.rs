//! A search of the design space for the fastest accurate protocol.
//!
//! The catalogue runs first, with any descriptors that the user adds, and then changes to the best points
//! so far. The finalists are ranked on two more seeds. One winner goes on to seeds that played no part in
//! choosing it, so that luck in the search is not reported as a gain.

mod contender;
mod design;
mod moves;
mod search;
mod tuning;

pub(crate) use contender::Contender;
pub(crate) use search::{Budget, SearchSpace};
pub(crate) use tuning::{Tuning, tune};
