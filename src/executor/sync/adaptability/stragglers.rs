//! Forecasts of stragglers, from those that have come.
//!
//! Timestamps on a link are not in order, so the last says little of the next. What counts is how
//! often a batch arrives from before the shard's next event, as the LBTS moves on.

use std::collections::BTreeMap;

use crate::component::{Observation, Review};
use crate::model::Time;
use crate::placement::ShardId;

/// The weight of the newest straggler in a mean.
const SMOOTHING: f64 = 0.05;

/// The ticks by which the LBTS moves from one straggler to the next.
struct Gaps {
    mean: f64,
    /// The mean error of `mean` as a forecast.
    error: f64,
    count: f64,
    last: Time,
}

impl Gaps {
    fn from(start: Time) -> Self {
        Self { mean: 0.0, error: 0.0, count: 0.0, last: start }
    }

    fn add(&mut self, lbts: Time) {
        self.count += 1.0;
        let (surprise, weight) = (self.silence(lbts) - self.mean, SMOOTHING.max(1.0 / self.count));
        self.error += weight * (surprise.abs() - self.error);
        (self.mean, self.last) = (self.mean + weight * surprise, lbts);
    }

    fn silence(&self, lbts: Time) -> f64 {
        (lbts - self.last).ticks() as f64
    }

    /// A long silence outweighs what came before it.
    fn forecast(&self, lbts: Time) -> f64 {
        self.mean.max(self.silence(lbts)).max(1.0)
    }
}

/// How far the next event lies past the forecast of the next straggler, in mean errors of that forecast.
pub(super) struct Overshoot(Gaps);

impl Overshoot {
    pub fn new(start: Time) -> Self {
        Self(Gaps::from(start))
    }
}

impl Observation for Overshoot {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        let (Self(gaps), shard) = (&*self, review.shard()?);
        let lead = (shard.next_event()? - shard.lbts()).ticks() as f64;
        (gaps.count > 0.0).then(|| (lead - gaps.forecast(shard.lbts())) / gaps.error.max(1.0))
    }

    fn straggler(&mut self, _: ShardId, lbts: Time) {
        self.0.add(lbts);
    }
}

/// The batches that should yet arrive from before the next event, given each channel's clock.
pub(super) struct ExpectedStragglers {
    start: Time,
    channels: BTreeMap<ShardId, Gaps>,
}

impl ExpectedStragglers {
    pub fn new(start: Time) -> Self {
        Self { start, channels: BTreeMap::new() }
    }
}

impl Observation for ExpectedStragglers {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        let (next, lbts) = (review.shard()?.next_event()?, review.shard()?.lbts());
        let expected = |(&from, gaps): (&ShardId, &Gaps)| {
            (next - (review.channel_clock)(from).max(lbts)).ticks() as f64 / gaps.forecast(lbts)
        };
        Some(self.channels.iter().map(expected).sum())
    }

    fn straggler(&mut self, from: ShardId, lbts: Time) {
        self.channels.entry(from).or_insert_with(|| Gaps::from(self.start)).add(lbts);
    }
}
