//! Aggressiveness: how far a shard runs past its LBTS.

use super::attention::Attention;
use super::throttles::Throttles;
use crate::component::{Limit, ShardView};
use crate::executor::site::Site;
use crate::model::event::Key;

pub(in crate::executor) struct Speculation {
    pub throttles: Throttles,
    /// It is false while an adaptive rule keeps the shard from running past its LBTS.
    pub is_on: bool,
    /// The most speculative events in one step.
    pub quantum: usize,
    pub attention: Attention,
    /// Whether a shard with no room for another uncommitted event undoes its furthest ones.
    pub cancels_back: bool,
}

impl Speculation {
    /// A binding that is not aggressive has none.
    pub fn new(site: &Site<'_>) -> Option<Self> {
        site.binding.is_aggressive().then(|| Self {
            throttles: Throttles::of_aggressiveness(site),
            is_on: true,
            quantum: usize::MAX,
            attention: Attention::NEW,
            cancels_back: site.binding.aggressiveness.cancels_back(),
        })
    }

    /// The events that may run before they are safe. None of them has a key ≥ `stop`.
    #[inline(always)]
    pub fn limit<'s>(&mut self, view: impl FnOnce() -> ShardView<'s>, stop: Key) -> Limit {
        let limit = self.throttles.limit(view);
        Limit { until: if self.is_on { limit.until.min(stop) } else { Key::MIN }, ..limit }
    }
}
