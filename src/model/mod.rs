//! What a modeller writes against: the [`Model`] trait, its [`Context`], time, links and random
//! numbers. Nothing here depends on a protocol or an engine, so one model runs under all of them. A
//! handler reaches the world only through its `Context`, which lets an engine undo or repeat an
//! event. Time is counted in whole ticks and each LP has its own random stream, so every accurate
//! run gives the same answer.
//!
//! # The order of events
//!
//! Events have one total order, whatever the protocol, placement or schedule. They run by time.
//! At one time, the event that was sent earlier runs first, so a zero-delay event follows its
//! cause. The lower sender's id breaks a tie, and then the order in which that sender sent them.

mod context;
mod definition;
pub(crate) mod digest;
pub(crate) mod event;
mod fault;
mod group;
mod links;
mod lp_id;
mod random;
mod summary;
mod time;
mod timer;
pub(crate) mod tracked;
mod ziggurat;

pub use context::{Context, Undoing};
pub(crate) use context::{Effects, Emission, EventDigest};
pub use definition::{Data, Model};
pub use digest::Digest;
pub(crate) use fault::panic_message;
pub use fault::{Fault, FaultKind};
pub use group::Group;
pub(crate) use links::LinkTable;
pub use links::Links;
pub use lp_id::LpId;
pub use random::Random;
pub use summary::{Figure, Summary};
pub use time::{Delay, Time, TimeError, Timescale};
pub use timer::{Alarm, Timer};
pub use tracked::{Journal, Tracked};
