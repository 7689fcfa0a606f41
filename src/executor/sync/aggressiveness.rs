//! Aggressiveness: how far a shard runs past its LBTS.

use super::attention::Attention;
use super::channels::ChannelClocks;
use super::freeze::Freeze;
use super::throttles::Throttles;
use crate::component::{Limit, ShardView};
use crate::executor::link_limits::LinkLimits;
use crate::executor::site::Site;
use crate::model::event::Key;

pub(in crate::executor) struct Speculation {
    pub throttles: Throttles,
    pub links: LinkLimits,
    pub freeze: Freeze,
    /// It is false while an adaptive rule keeps the shard from running past its LBTS.
    pub is_on: bool,
    /// The most speculative events in one step.
    pub quantum: usize,
    pub attention: Attention,
    /// Whether a shard with no room for another uncommitted event undoes its furthest ones.
    pub cancels_back: bool,
    /// The pending events above which it returns messages to their senders, if it ever does.
    pub most_pending: Option<usize>,
    /// The key from which it must undo its events, since a message has been returned to it.
    pub returned: Option<Key>,
}

impl Speculation {
    /// A binding that is not aggressive has none.
    pub fn new(site: &Site<'_>) -> Option<Self> {
        let (Site { id, plan, binding, .. }, value) = (*site, &site.binding.aggressiveness);
        let links_in = || plan.graph.inbound(id).into_iter().map(|link| (link.from, link));
        binding.is_aggressive().then(|| Self {
            throttles: Throttles::of_aggressiveness(site),
            links: LinkLimits::new(&value.of_links(), plan, links_in),
            freeze: Freeze::NONE,
            is_on: true,
            quantum: usize::MAX,
            attention: Attention::NEW,
            cancels_back: value.cancels_back(),
            most_pending: value
                .most_pending()
                .filter(|_| binding.cancels())
                .map(|most| most as usize),
            returned: None,
        })
    }

    /// The events that may run before they are safe. None of them has a key ≥ `stop`.
    #[inline(always)]
    pub fn limit<'s>(
        &mut self,
        view: impl FnOnce() -> ShardView<'s>,
        (channels, lbts): (&ChannelClocks, Key),
        stop: Key,
    ) -> Limit {
        let mut limit = self.throttles.limit(view);
        if self.freeze.has_been_called() || !self.links.is_empty() {
            self.narrow_by_links_and_calls(&mut limit, channels, lbts);
        }
        limit.until = if self.is_on { limit.until.min(stop) } else { Key::MIN };
        limit
    }

    #[inline(never)]
    fn narrow_by_links_and_calls(&self, limit: &mut Limit, channels: &ChannelClocks, lbts: Key) {
        limit.until = limit.until.min(self.freeze.from(lbts));
        for link in self.links.iter() {
            *limit = limit.and(link.past(channels.clock_from(link.peer).max(lbts).time));
        }
    }
}
