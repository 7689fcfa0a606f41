//! Forecasts of stragglers, from those that have come.
//!
//! Timestamps on a link are not in order, so the last says little of the next. What counts is how
//! often a batch arrives from before the shard's next event, as the horizon moves on.

use std::collections::BTreeMap;

use crate::model::Time;
use crate::placement::ShardId;

/// The weight of the newest straggler in a mean.
const SMOOTHING: f64 = 0.05;

/// The ticks by which the horizon moves from one straggler to the next.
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

    fn add(&mut self, horizon: Time) {
        self.count += 1.0;
        let (surprise, weight) =
            (self.silence(horizon) - self.mean, SMOOTHING.max(1.0 / self.count));
        self.error += weight * (surprise.abs() - self.error);
        (self.mean, self.last) = (self.mean + weight * surprise, horizon);
    }

    fn silence(&self, horizon: Time) -> f64 {
        (horizon - self.last).ticks() as f64
    }

    /// A long silence outweighs what came before it.
    fn forecast(&self, horizon: Time) -> f64 {
        self.mean.max(self.silence(horizon)).max(1.0)
    }
}

pub(super) struct Arrivals {
    start: Time,
    all: Gaps,
    channels: BTreeMap<ShardId, Gaps>,
}

impl Arrivals {
    pub fn new(start: Time) -> Self {
        Self { start, all: Gaps::from(start), channels: BTreeMap::new() }
    }

    pub fn add_straggler(&mut self, from: ShardId, horizon: Time) {
        self.all.add(horizon);
        self.channels.entry(from).or_insert_with(|| Gaps::from(self.start)).add(horizon);
    }

    /// How far `next` lies past the forecast of the next straggler, in mean errors of that forecast.
    pub fn overshoot(&self, next: Time, horizon: Time) -> Option<f64> {
        let lead = (next - horizon).ticks() as f64;
        (self.all.count > 0.0)
            .then(|| (lead - self.all.forecast(horizon)) / self.all.error.max(1.0))
    }

    /// Those that should yet arrive from before `next`, given what each channel has promised.
    pub fn stragglers(&self, next: Time, horizon: Time, promise: impl Fn(ShardId) -> Time) -> f64 {
        let expected = |(&from, gaps): (&ShardId, &Gaps)| {
            (next - promise(from).max(horizon)).ticks() as f64 / gaps.forecast(horizon)
        };
        self.channels.iter().map(expected).sum()
    }
}
