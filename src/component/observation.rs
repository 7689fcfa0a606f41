//! The part of an adaptive rule that measures.

use super::meter::Meter;
use super::view::ShardView;
use crate::model::{Delay, Random, Time};
use crate::placement::ShardId;

/// Gives the figure on which a rule's [`Law`](super::Law) acts.
pub trait Observation: Send {
    /// The figure at this review, or `None` if there is nothing to tell. NaN counts as `None`.
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64>;

    /// Tells of a batch that came from `from` with an event before the shard's next one.
    #[allow(unused_variables)]
    fn straggler(&mut self, from: ShardId, lbts: Time) {}

    /// Tells of a batch of events from `from`, whose least delay exceeds that of their link by `slack`.
    #[allow(unused_variables)]
    fn arrival(&mut self, from: ShardId, slack: Delay) {}
}

/// What an [`Observation`] may look at.
pub struct Review<'a> {
    pub(crate) stretch: Meter,
    pub(crate) shard: Option<ShardView<'a>>,
    /// Whether a `Parallel` rule had the run on one worker for this stretch.
    pub(crate) is_folded: bool,
    /// The number of links in, if the review is of one of them. Otherwise it is 1.
    pub(crate) links: usize,
    pub(crate) channel_clock: &'a dyn Fn(ShardId) -> Time,
    /// The ticks within which `Lookahead` counts events.
    pub(crate) lookahead: f64,
    pub(crate) typical_delay: Delay,
    pub(crate) random: &'a mut Random,
}

impl<'a> Review<'a> {
    /// What has happened since the rule's last review. If the rule has `on`, the time blocked, the rollbacks and the
    /// messages are those of one link.
    pub fn stretch(&self) -> &Meter {
        &self.stretch
    }

    /// The shard as it is now. A rule that adjusts `Parallel` reviews the whole run, and one that
    /// adjusts `Migration` each worker in turn. They have none.
    pub fn shard(&self) -> Option<&ShardView<'a>> {
        self.shard.as_ref()
    }

    /// A random stream, which is the same in every run.
    pub fn random(&mut self) -> &mut Random {
        self.random
    }
}
