//! Lookahead by observation, which is Reynolds' (1988) alternative to knowledge that the modeller embeds.

use crate::component::{Observation, Review};
use crate::model::Delay;
use crate::placement::ShardId;

/// The least slack is remembered for this many reviews in which anything has come. A shorter memory would trust the
/// luck of a few events, and a longer one would be slow to find that delays have grown.
const REVIEWS_REMEMBERED: usize = 8;

/// How far the least delay that has lately come exceeds the declared one.
#[derive(Default)]
pub(super) struct Slack {
    since_review: Option<Delay>,
    /// The least of each of the last reviews, newest last.
    earlier: Vec<Delay>,
}

impl Observation for Slack {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        self.earlier.push(self.since_review.take()?);
        self.earlier.drain(..self.earlier.len().saturating_sub(REVIEWS_REMEMBERED));
        Some(self.earlier.iter().min()?.ticks() as f64 / review.typical_delay.ticks() as f64)
    }

    fn arrival(&mut self, _: ShardId, slack: Delay) {
        self.since_review = Some(self.since_review.map_or(slack, |least| least.min(slack)));
    }
}
