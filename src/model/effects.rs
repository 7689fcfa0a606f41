//! What handlers do, gathered for the engine to carry out.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::event::{Event, Key, Moment};
use super::fault::{FaultKind, panic_message};
use super::lp_id::LpId;
use super::time::Time;

/// A hash of what one event did. Comparing those of two runs finds the first event at which they
/// differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EventDigest {
    pub lp: LpId,
    pub time: Time,
    /// The hash of the LP's new state, its random stream and its sends. It is `None` if the state
    /// or a send cannot be serialised.
    pub digest: Option<u64>,
}

/// An effect that cannot be undone, and so is held back until its event has committed.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Emission {
    Line(String),
    /// A line of the log of events.
    Logged(String),
    Stop,
    EventDigest(EventDigest),
    /// This LP took part in a chain of zero-delay events that is near the limit. If the chain
    /// reaches the limit, the fault names these LPs.
    Circling(LpId, Time),
}

/// What handlers did, for the engine to carry out.
pub(crate) struct Effects<E> {
    /// The events sent. Each holds its receiver's id in place of a slot, until the placement
    /// readdresses it.
    pub sends: Vec<Event<E>>,
    /// After its first event, a burst runs only events with `moment < barrier`. Each send lowers
    /// the barrier to its own moment, so that no event runs ahead of a send that should precede it.
    pub(crate) barrier: Moment,
    pub output: Vec<Emission>,
    /// The latest value that a handler gave to [`Context::remember`].
    pub memo: u64,
    /// The number of cancelled events that have been passed over.
    pub cancelled: u64,
    /// The time of the latest of those so far.
    pub latest_cancelled: Time,
    /// The first fault that the running handler has caused.
    pub(crate) fault: Option<Box<FaultKind>>,
}

impl<E> Default for Effects<E> {
    fn default() -> Self {
        Self {
            sends: Vec::new(),
            barrier: Key::MIN.moment(),
            output: Vec::new(),
            memo: 0,
            cancelled: 0,
            latest_cancelled: Time::ZERO,
            fault: None,
        }
    }
}

impl<E> Effects<E> {
    /// Cleans up after a failed handler, and returns its fault. The first `sends` sends, which
    /// earlier handlers made, are kept. The other sends and all of `output` are dropped.
    #[cold]
    pub(crate) fn discard_after(
        &mut self,
        sends: usize,
        panic: Option<Box<dyn Any + Send>>,
    ) -> FaultKind {
        if panic.as_ref().is_some_and(|payload| payload.is::<super::tracked::Replaced>()) {
            std::panic::resume_unwind(Box::new("a handler replaced its `Tracked` container"));
        }
        self.sends.truncate(sends);
        self.output.clear();
        match self.fault.take() {
            Some(recorded) => *recorded,
            None => FaultKind::Panicked(panic.map(panic_message).unwrap_or_default()),
        }
    }
}
