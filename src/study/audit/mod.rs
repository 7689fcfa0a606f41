//! A soak test of one protocol, with whatever custom components it names.
//!
//! A `case` is a small hostile model and a hostile way to run it, all drawn from one number. `trial` runs a case
//! beside the sequential engine, `mechanisms` notes what it reached, and `search` tries many, and shrinks the first
//! that fails.

mod case;
mod mechanisms;
mod search;
mod stress_model;
mod trial;

pub use case::AuditCase;
pub use mechanisms::Reach;
pub use search::{Audit, CounterExample, Inexactness};
#[doc(hidden)]
pub use stress_model::{Shape, StressModel};
