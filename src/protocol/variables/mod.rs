//! Reynolds' nine design variables, one to a file.
//!
//! Each file has all that can be said of a variable without running it: its values, what each
//! means, what makes one invalid, and how `tune` draws one at random. The matches that give a value
//! its meaning have no wildcard arm, so the compiler lists what a new value still needs. A value's
//! `Debug` form is its spelling in a descriptor. Its mechanism is in `executor::sync`.

mod accuracy;
mod acquisition;
mod adaptability;
mod aggressiveness;
mod dissemination;
mod embedding;
mod partitioning;
mod risk;
mod synchrony;
mod value;

pub(crate) use accuracy::{Accuracy, Saving};
pub(crate) use acquisition::Acquisition;
pub(crate) use adaptability::{Adaptation, Control, LawKind, Migrants, ObservationKind};
pub(crate) use aggressiveness::Aggressiveness;
pub(crate) use dissemination::{
    Cancellation, Dissemination, GvtAlgorithm, NullTiming, Participation, RouteKind, TransitKind,
    Trigger,
};
pub(crate) use embedding::Embedding;
pub(crate) use partitioning::{Partitioning, SHARE_ROUNDING, Selection};
pub(crate) use risk::Risk;
pub(crate) use synchrony::Synchrony;
pub(crate) use value::Value;
#[cfg(feature = "cli")]
pub(crate) use value::{Sizes, pick};
