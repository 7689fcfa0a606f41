//! Risk: which sends of speculative events leave the shard. The kernel holds the others.

use super::throttles::Throttles;
use super::views::Situation;
use crate::component::{Limit, ShardView};
use crate::executor::kernel::Release;
use crate::executor::link_limits::LinkLimits;
use crate::executor::site::Site;
use crate::model::event::Key;

/// An anti-message can chase its message round a cycle for ever, undoing each LP just in time for
/// the next lap. So a shard that has had this many batches of anti-messages, and committed nothing
/// meanwhile, takes no risk until it does commit. The chase then ends at the message that it holds.
const LONGEST_CHASE: u32 = 100;

pub(in crate::executor) struct RiskGate {
    pub throttles: Throttles,
    /// The kernel has a copy of these, since it judges each send.
    pub links: LinkLimits,
    trusts_cluster: bool,
    /// The batches of anti-messages that have arrived since an event last committed.
    chase: u32,
    /// The commit bound and the earliest cause of a held send, when it last counted uncommitted events.
    counted_at: Option<(Key, Key)>,
}

impl RiskGate {
    pub fn new(site: &Site<'_>) -> Self {
        let links_out =
            || site.plan.graph.outbound(site.id).into_iter().map(|link| (link.to, link));
        Self {
            links: LinkLimits::new(&site.policy.risk.of_links(), site.plan, links_out),
            throttles: Throttles::of_risk(site),
            trusts_cluster: site.policy.risk.trusts_cluster(),
            chase: 0,
            counted_at: None,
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

    /// Whether other shards must wait for this one to commit, before they get its sends.
    #[inline]
    pub fn keeps_others_waiting(limit: &Limit, shard: Situation<'_>) -> bool {
        limit.until == Key::MIN || limit.notice.is_none() && shard.kernel.holds_sends()
    }

    /// The held sends that may leave now.
    pub fn release(&mut self, limit: &Limit, shard: Situation<'_>) -> Release {
        let bounds = shard.bounds;
        let allowed = match limit.uncommitted {
            _ if !limit.judges_again => Key::MIN,
            Some(most) => limit.until.min(self.first_past(most, shard)),
            None => limit.until,
        };
        let (certain, allowed) =
            (bounds.commit_bound().min(bounds.end()), allowed.min(bounds.end()));
        match limit.notice {
            Some(notice) => Release {
                certain,
                cause: certain,
                if_due: Some((allowed, bounds.next().time + notice)),
            },
            None => Release { certain, cause: certain.max(allowed), if_due: None },
        }
    }

    /// The key of the first uncommitted event after the `most` earliest. Finding it takes a look at all
    /// of them, so it is [`Key::MIN`] if nothing has happened since the last look that could free a send.
    fn first_past(&mut self, most: usize, Situation { bounds, kernel, .. }: Situation<'_>) -> Key {
        let basis = (bounds.commit_bound(), kernel.earliest_held_cause());
        if kernel.uncommitted() <= most {
            return Key::MAX;
        } else if self.counted_at.replace(basis) == Some(basis) {
            return Key::MIN;
        }
        let mut keys: Vec<Key> =
            kernel.uncommitted_from(&basis.0).iter().map(|id| id.key).collect();
        if keys.len() > most { *keys.select_nth_unstable(most).1 } else { Key::MAX }
    }

    pub fn note_anti_messages(&mut self) {
        self.chase = self.chase.saturating_add(1);
    }

    pub fn note_commit(&mut self) {
        self.chase = 0;
    }
}
