//! Reynolds' nine design variables, one to a file, and the values that several of them share.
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
mod gvt_algorithm;
mod links;
mod partitioning;
mod risk;
mod synchrony;
mod value;

pub(crate) use accuracy::{Accuracy, Saving};
pub(crate) use acquisition::Acquisition;
pub(crate) use adaptability::{Adaptation, Ceasing, Control, LawKind, Migrants, ObservationKind};
pub(crate) use aggressiveness::Aggressiveness;
pub(crate) use dissemination::{Cancellation, Dissemination, NullTiming, Trigger};
pub(crate) use embedding::Embedding;
pub(crate) use gvt_algorithm::{GvtAlgorithm, Participation, RouteKind, TransitKind};
pub(crate) use links::{LinkSet, LinkTiming, PairLimit};
pub(crate) use partitioning::{Partitioning, SHARE_ROUNDING, Selection};
pub(crate) use risk::Risk;
pub(crate) use synchrony::Synchrony;
#[cfg(feature = "cli")]
pub(crate) use value::Sizes;
pub(crate) use value::{Value, pick};
