//! How many times faster a run is on all its workers than on one.
//!
//! `Concurrency` prices an event at what it takes in the parallel run. There it also pays for copies of
//! states, for short steps and for a cache that another core writes to, and can take twice as long as on one
//! worker. So a run can look worth its second core, and be slower for it. Only a stretch on one worker shows that.

use crate::component::{Meter, Observation, Review};

/// Until it has been measured, a safe event is taken to cost this many times what it would on one worker.
const SAFE_MARKUP: f64 = 1.15;
/// The same, for a speculative event.
const SPECULATIVE_MARKUP: f64 = 2.3;

/// Both rates are of events that stand, for each second.
#[derive(Default)]
pub(super) struct Speedup {
    rate_on_all: Option<f64>,
    rate_on_one: Option<f64>,
}

impl Observation for Speedup {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        let stretch = &review.stretch;
        let rate = Meter::ratio(stretch.standing(), stretch.elapsed)?;
        if review.is_folded {
            self.rate_on_one = Some(rate);
            return Meter::ratio(self.rate_on_all?, rate);
        }
        self.rate_on_all = Some(rate);
        let concurrency = rate * stretch.event_time()?;
        match self.rate_on_one {
            // Events may have grown cheaper since, but no run gains more than its concurrency.
            Some(alone) => Some(Meter::ratio(rate, alone)?.min(concurrency)),
            None => {
                let marked_up =
                    stretch.safe * SAFE_MARKUP + stretch.speculated * SPECULATIVE_MARKUP;
                Meter::ratio(concurrency * stretch.executed(), marked_up)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::executor::Controller;
    use crate::model::{Random, Time};
    use crate::protocol::variables::{Control, LawKind};

    /// The reviews, of 200, that a run spends on two workers. Their events are all speculative and keep
    /// both busy, so their concurrency is 2, but together they are `gain` times as fast as one worker.
    fn reviews_on_two(gain: f64) -> usize {
        let mut controller = Controller::new(Control::Parallel, &LawKind::Trial(1.05), 1.0);
        let (mut speedup, mut random) = (Speedup::default(), Random::new(0, 0));
        let second = Meter { elapsed: 1.0, ..Meter::default() };
        let was_on = |_: &u32| {
            let is_on = controller.is_on();
            let stretch = match is_on {
                true => Meter { speculated: 1e6 * gain, speculation_time: 2.0, ..second },
                false => Meter { safe: 1e6, safe_time: 1.0, ..second },
            };
            controller.review(speedup.sample(&mut Review {
                stretch,
                shard: None,
                is_folded: !is_on,
                links: 1,
                channel_clock: &|_| Time::ZERO,
                lookahead: 0.0,
                typical_delay: crate::model::Delay::TICK,
                random: &mut random,
            }));
            is_on
        };
        (0..200).filter(was_on).count()
    }

    #[test]
    fn busy_workers_are_given_up_if_one_is_faster_and_taken_back_at_once_if_not() {
        assert!(reviews_on_two(0.6) < 30);
        assert_eq!(reviews_on_two(1.4), 199);
    }
}
