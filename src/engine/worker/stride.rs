//! How many events a worker lets a shard run before it looks at its mail again.
//!
//! A full batch spreads the cost of a step over many cheap events. Where events are costly, the same
//! batch would keep messages and promises waiting for milliseconds. So the worker times a step now and then,
//! and fits the batch to a length of real time.

use std::time::Duration;

/// A step should take about this long. Its own cost, and that of a message, are a few thousandths of it.
pub(super) const STEP_TIME: Duration = Duration::from_micros(100);
/// A reading of the clock costs as much as a cheap event, so only one full batch in this many is timed.
const STEPS_A_TIMING: u32 = 32;

pub(super) struct Stride {
    /// The most events in the next step.
    pub events: usize,
    longest: usize,
    /// The steps that are to go untimed.
    respite: u32,
}

impl Stride {
    /// It starts at one event, and at most doubles with each timing.
    pub fn up_to(longest: usize) -> Self {
        Self { events: 1, longest, respite: 0 }
    }

    /// Whether the coming step should be timed.
    #[inline]
    pub fn is_timing_due(&mut self) -> bool {
        self.respite = self.respite.saturating_sub(1);
        self.respite == 0
    }

    /// Takes the time of a step that has run `events` events.
    pub fn fit(&mut self, events: usize, took: Duration) {
        let fitting = STEP_TIME.as_nanos() * events as u128 / took.as_nanos().max(1);
        // A thread that loses its core for a while looks slow, so one timing at most halves the batch.
        if events > 0 {
            let fitting = usize::try_from(fitting).unwrap_or(usize::MAX);
            self.events = fitting.clamp(self.events.div_ceil(2), 2 * self.events).min(self.longest);
        }
        self.respite = if self.events == self.longest { STEPS_A_TIMING } else { 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The batch after 200 steps, in which each event takes `each`.
    fn settle(stride: &mut Stride, each: Duration) -> usize {
        for _ in 0..200 {
            if stride.is_timing_due() {
                stride.fit(stride.events, each * stride.events as u32);
            }
        }
        stride.events
    }

    #[test]
    fn the_batch_follows_the_cost_of_an_event_both_ways() {
        let mut stride = Stride::up_to(192);
        let costs = [25, 250_000, 5_000, 25].map(Duration::from_nanos);
        assert_eq!(costs.map(|each| settle(&mut stride, each)), [192, 1, 20, 192]);
    }

    #[test]
    fn one_pause_of_the_thread_only_halves_the_batch() {
        let mut stride = Stride::up_to(192);
        settle(&mut stride, Duration::from_nanos(25));
        stride.fit(192, Duration::from_secs(1));
        assert_eq!(stride.events, 96);
    }
}
