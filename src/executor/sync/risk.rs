//! Risk: which sends of speculative events leave the shard. The kernel holds the others.

use super::throttles::Throttles;
use crate::component::{Limit, ShardView};
use crate::executor::bounds::Bounds;
use crate::executor::site::Site;
use crate::model::event::Key;

/// An anti-message can chase its message round a cycle for ever, undoing each LP just in time for
/// the next lap. So a shard that has had this many batches of anti-messages, and committed nothing
/// meanwhile, takes no risk until it does commit. The chase then ends at the message that it holds.
const LONGEST_CHASE: u32 = 100;

pub(in crate::executor) struct RiskGate {
    pub throttles: Throttles,
    trusts_cluster: bool,
    /// The batches of anti-messages that have arrived since an event last committed.
    chase: u32,
}

impl RiskGate {
    pub fn new(site: &Site<'_>) -> Self {
        Self {
            throttles: Throttles::of_risk(site),
            trusts_cluster: site.policy.risk.trusts_cluster(),
            chase: 0,
        }
    }

    /// The speculative events whose sends leave at once.
    #[inline(always)]
    pub fn limit<'s>(&mut self, view: impl FnOnce() -> ShardView<'s>) -> Limit {
        if self.chase < LONGEST_CHASE { self.throttles.limit(view) } else { Limit::NOTHING }
    }

    /// Whether sends to the shard's own cluster leave at once, whatever the limit.
    pub fn trusts_cluster(&self) -> bool {
        self.trusts_cluster && self.chase < LONGEST_CHASE
    }

    /// A held send leaves now if its cause has a key < this.
    #[inline]
    pub fn release_until(limit: &Limit, bounds: &Bounds) -> Key {
        let at_risk = if limit.by_time_alone { limit.until } else { Key::MIN };
        at_risk.max(bounds.commit_bound()).min(bounds.end())
    }

    pub fn note_anti_messages(&mut self) {
        self.chase = self.chase.saturating_add(1);
    }

    pub fn note_commit(&mut self) {
        self.chase = 0;
    }
}
