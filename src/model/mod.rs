//! What a modeller writes against: the [`Model`] trait, its [`Context`], time, links and random
//! numbers. Nothing here depends on a protocol or an engine, so one model runs under all of them. A
//! handler reaches the world only through its `Context`, which lets an engine undo or repeat an
//! event. Time is counted in whole ticks and each LP has its own random stream, so every accurate
//! run gives the same answer.
//!
//! # The order of events
//!
//! Events have one total order, whatever the protocol, placement or schedule. They run by:
//!
//! 1. time;
//! 2. round. The events that were sent with a delay come first, then the zero-delay events that they
//!    send, then those that these send. An effect therefore always follows its cause;
//! 3. [`Priority`], the highest first;
//! 4. the model's rule for [`Ties`]: the earlier send and then the lower id, or else a fair lot;
//! 5. the order in which one sender sent them.

mod context;
mod definition;
pub(crate) mod digest;
pub mod distributions;
mod effects;
pub(crate) mod event;
mod fault;
mod forgetful;
mod group;
mod key;
mod links;
mod lp_id;
pub(crate) mod names;
mod random;
mod results;
mod statistics;
mod ties;
mod time;
mod timer;
pub(crate) mod tracked;
mod ziggurat;

pub(crate) use context::Conditions;
pub use context::{Context, Undoing};
pub use definition::{Data, Model};
pub use digest::Digest;
pub(crate) use effects::{Effects, Emission, EventDigest};
pub(crate) use fault::panic_message;
pub use fault::{Fault, FaultKind};
pub use forgetful::Forgetful;
pub use group::Group;
pub(crate) use links::LinkTable;
pub use links::Links;
pub use lp_id::LpId;
pub(crate) use names::Names;
pub use random::Random;
pub(crate) use results::Baseline;
pub use results::{Figure, Summary};
pub use statistics::{Histogram, Level, Tally};
pub use ties::{Priority, Ties};
pub use time::{Delay, Time, TimeError, Timescale};
pub use timer::{Alarm, Timer};
pub use tracked::{Journal, Tracked};
