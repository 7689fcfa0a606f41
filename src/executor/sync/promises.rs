//! Puts a promise on a link, be it a null message, an answer, or a rider on a batch of events.

use super::channels::{Channel, ChannelClocks, LinkOut};
use super::embedding;
use super::views::{Situation, Transmitter};
use crate::executor::kernel::Senders;
use crate::executor::telemetry::{Note, Occasion};

/// Sends the best promise that the shard can make on `link`, if that is better than the last. Says
/// whether it was.
pub(super) fn tell(
    link: LinkOut,
    occasion: Occasion,
    channels: &mut ChannelClocks,
    shard: Situation<'_>,
    out: &mut Transmitter<'_>,
) -> bool {
    let Channel { peer, delay, .. } = channels.outbound()[link.0];
    let known = shard.site.plan.knowledge_between(shard.site.id, peer);
    let senders = match shard.site.links.any_to_any() {
        Some(_) => Senders::All,
        None => Senders::Only(channels.border(link)),
    };
    let promise = embedding::promise(shard, &known, delay, senders);
    let better = channels.improve(link, promise);
    if better {
        out.outbox.to(peer).promise = Some(promise);
        out.trace.note(|| Note::Promised(peer, promise.time, occasion));
    }
    better
}
