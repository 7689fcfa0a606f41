//! Real time, as an engine tells it, what it allots to a step, and when a shard wants the next.

use std::time::Duration;

use crate::counters::Counters;

/// A reading of an engine's clock, from the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Nanoseconds(u64);

/// A simulated machine tells the time from the work that a shard has done.
pub(crate) type Clock<'a> = &'a dyn Fn(&Counters) -> Nanoseconds;

impl Nanoseconds {
    pub const NEVER: Self = Self(u64::MAX);

    /// Time always passes, or messages could circle for ever within one instant.
    #[inline]
    pub fn after(self, seconds: f64) -> Self {
        // A float becomes a signed number in fewer instructions than an unsigned one.
        Self(self.0.saturating_add(((seconds * 1e9 + 0.5) as i64).max(1) as u64))
    }

    /// The same, rounded up, so that rounding never makes work look quicker than it is.
    pub fn after_at_least(self, seconds: f64) -> Self {
        self.after(seconds + 0.4999e-9)
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    pub fn seconds_since(self, earlier: Self) -> f64 {
        Self(self.0.saturating_sub(earlier.0)).seconds()
    }
}

impl From<Duration> for Nanoseconds {
    fn from(elapsed: Duration) -> Self {
        Self(elapsed.as_nanos() as u64)
    }
}

/// What an engine lets a shard do in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allotment {
    /// The most events that it may run.
    pub events: usize,
    /// Whether they may lie past its LBTS. They may not while another shard of its worker has an
    /// earlier event.
    pub may_run_ahead: bool,
}

impl Allotment {
    pub fn of(events: usize) -> Self {
        Self { events, may_run_ahead: true }
    }
}

/// What a shard needs after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// Another step.
    Busy,
    /// A step in which it may run past its LBTS. Until then only a message gives it anything to do.
    Yielding,
    /// A message.
    Waiting,
    /// A message, or else another step at this time.
    Pausing(Nanoseconds),
}

impl Activity {
    /// Whether the shard has an event that only the end of its step has kept it from running.
    #[inline]
    pub fn can_go_on(self) -> bool {
        matches!(self, Self::Busy | Self::Yielding)
    }
}
