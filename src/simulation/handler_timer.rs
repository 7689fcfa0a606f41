//! Times each call of a handler, in a run that goes one event at a time.

use std::cell::Cell;
use std::time::Duration;

/// The clock's own cost is the median of this many pairs of readings.
const PAIRS: usize = 1001;

/// Tells the time since any fixed instant.
pub(crate) type Clock<'c> = &'c dyn Fn() -> Duration;

pub(crate) struct HandlerTimer<'c> {
    clock: Clock<'c>,
    /// What the clock shows between two readings that have nothing between them.
    pub overhead: Duration,
    latest: Cell<Duration>,
}

impl<'c> HandlerTimer<'c> {
    pub fn new(clock: Clock<'c>) -> Self {
        let bare = Self { clock, overhead: Duration::ZERO, latest: Cell::default() };
        let idle = |_| {
            bare.stop(bare.start());
            bare.latest()
        };
        let mut gaps = Vec::from_iter((0..PAIRS).map(idle));
        gaps.sort_unstable();
        Self { overhead: gaps[PAIRS / 2], ..bare }
    }

    pub(super) fn start(&self) -> Duration {
        (self.clock)()
    }

    pub(super) fn stop(&self, start: Duration) {
        self.latest.set((self.clock)().saturating_sub(start).saturating_sub(self.overhead));
    }

    /// The time that the latest handler took.
    pub fn latest(&self) -> Duration {
        self.latest.get()
    }
}
