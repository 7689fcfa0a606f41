//! What a plan says of one link: whether a descriptor has selected it, and when it brings null messages.

use super::agreement::Plan;
use crate::executor::message::Telling;
use crate::placement::ShardLink;
use crate::protocol::Binding;
use crate::protocol::variables::{LinkSet, LinkTiming, NullTiming};

impl Plan {
    pub(in crate::executor) fn selects(&self, links: &LinkSet, link: &ShardLink) -> bool {
        let ShardLink { from, to, delay, .. } = *link;
        match links {
            LinkSet::Every => true,
            LinkSet::Below(span) => delay < span.measure(&self.units),
            LinkSet::From(name) => self.cluster_of(from).leaf.lies_in(name),
            LinkSet::To(name) => self.cluster_of(to).leaf.lies_in(name),
            LinkSet::WithinCluster => {
                self.placement.cluster_of(from) == self.placement.cluster_of(to)
            }
            LinkSet::OnCycle => self.graph.share_knot(from, to),
            LinkSet::ClosingCycle => from > to && self.graph.share_knot(from, to),
            LinkSet::Not(others) => !self.selects(others, link),
            LinkSet::All(sets) => sets.iter().all(|set| self.selects(set, link)),
        }
    }

    /// When a link brings null messages, until a rule switches it. A link follows the binding of its receiver,
    /// which is the shard that needs them.
    pub(in crate::executor) fn telling_at_start(&self, link: &ShardLink) -> Telling {
        let cluster = self.cluster_of(link.to);
        let (binding, threshold) = (&cluster.leaf.binding, cluster.policy.null_threshold);
        let short_enough = threshold.is_none_or(|threshold| link.delay < threshold);
        match binding.link_timings().find(|(links, _)| self.selects(links, link)) {
            Some((_, LinkTiming::WhenBlocked)) => Telling::WhenBlocked,
            Some((_, LinkTiming::WhenDue)) => Telling::WhenDue,
            Some((_, LinkTiming::OnlyWhenDue)) => Telling::OnlyWhenDue,
            Some((_, LinkTiming::Eager)) => Telling::Eagerly,
            None if binding.null_messages().is_some() && short_enough => telling_when_on(binding),
            _ if self.has_local_rounds && !self.graph.share_knot(link.from, link.to) => {
                telling_when_on(binding)
            }
            // Null messages may circle upstream for ever, so such a link cannot wait to be closed.
            _ if self.closes_links && binding.tells_by_link() => Telling::WhenIdle,
            _ => Telling::Never,
        }
    }
}

pub(in crate::executor) fn telling_when_on(binding: &Binding) -> Telling {
    match binding.null_messages() {
        Some(NullTiming::Eager) => Telling::Eagerly,
        Some(NullTiming::WhenDue) | None => Telling::WhenDue,
        Some(NullTiming::WhenBlocked | NullTiming::Carrier | NullTiming::Below(_)) => {
            Telling::WhenBlocked
        }
    }
}
