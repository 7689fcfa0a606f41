//! Puts a promise on a link, be it a null message, an answer, or a rider on a batch of events.

use super::channels::{Channel, ChannelClocks, LinkOut};
use super::embedding;
use super::views::{Situation, Transmitter};
use crate::executor::kernel::Senders;
use crate::executor::telemetry::{Note, Occasion};
use crate::model::event::Key;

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
    let mut promise = embedding::promise(shard, &known, delay, senders);
    if channels.refines_promises() {
        promise = refined(promise, link, occasion, channels, shard, out);
    }
    let better = channels.improve(link, promise);
    if better {
        out.outbox.to(peer).promise = Some(promise);
        out.trace.note(|| Note::Promised(peer, promise.time, occasion));
    }
    better
}

/// A promise, raised by the paths within the shard and lowered by what is withheld.
#[inline(never)]
fn refined(
    mut promise: Key,
    link: LinkOut,
    occasion: Occasion,
    channels: &ChannelClocks,
    shard: Situation<'_>,
    out: &mut Transmitter<'_>,
) -> Key {
    let peer = channels.outbound()[link.0].peer;
    // A search of the pending events is worth a message of its own, and too dear for every batch.
    if let Some(paths) =
        channels.inner_paths.as_ref().filter(|_| occasion != Occasion::BesideEvents)
    {
        let known = promise.time.max(channels.outbound()[link.0].clock.time);
        let bound = paths.bound(link.0, known, &|from| channels.clock_from(from).time, shard);
        if let Some(time) = bound.filter(|&time| time > known) {
            promise = Key::at(time);
            out.trace.note(|| Note::FoundPaths(peer, time));
        }
    }
    if occasion == Occasion::Answer { promise } else { channels.volunteered(link, promise) }
}
