//! Knowledge acquisition: what a shard asks of others, and its answers to them.
//!
//! A neighbour in another cluster may ask even if this shard's binding never does. So every shard can
//! answer, and the binding decides only whether it asks.

mod polling;
mod requests;

use bytesize::ByteSize;

use super::channels::ChannelClocks;
use super::views::{Situation, Transmitter};
use crate::executor::site::Site;
use crate::executor::telemetry::Note;
use crate::model::Time;
use crate::placement::ShardId;
use polling::Polling;
pub(super) use requests::Requests;

pub(in crate::executor) struct Acquirer {
    pub requests: Requests,
    /// It is `None` if no shard of the run polls.
    pub polling: Option<Polling>,
    /// Whether it sleeps through promises that cannot raise its LBTS (Xiao et al., in Liu, 2009).
    waits_on_critical_link: bool,
    /// If so, the peer of a link whose clock was the least after the last step.
    pub critical: Option<ShardId>,
}

impl Acquirer {
    pub fn new(site: &Site<'_>, channels: &ChannelClocks, start: Time) -> Self {
        Self {
            requests: Requests::new(site, channels),
            polling: Polling::new(site, start),
            // A promise from outside may be what a knot's rounds wait for, whichever link is critical.
            waits_on_critical_link: site.binding.waits_on_critical_link()
                && !site.plan.has_local_rounds,
            critical: None,
        }
    }

    /// The time at which the shard must next poll, if it polls at all.
    #[inline]
    pub fn next_poll(&self) -> Option<Time> {
        self.polling.as_ref()?.next_poll()
    }

    /// Answers the requests and polls that can be answered, and polls if that is due.
    #[inline]
    pub fn answer_and_poll(
        &mut self,
        channels: &mut ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        if self.requests.has_unanswered() {
            self.requests.answer(channels, shard, out);
        }
        if let Some(polling) = &mut self.polling {
            polling.serve(channels, shard, out);
        }
    }

    /// `listeners` says that some shard downstream expects null messages of this one.
    #[inline]
    pub fn request(
        &mut self,
        listeners: bool,
        channels: &ChannelClocks,
        shard: Situation<'_>,
        out: &mut Transmitter<'_>,
    ) {
        if self.requests.is_in_use() {
            self.requests.send(listeners, channels, shard, out);
        }
        if self.waits_on_critical_link {
            self.mark_critical_link(channels, out);
        }
    }

    #[inline(never)]
    fn mark_critical_link(&mut self, channels: &ChannelClocks, out: &mut Transmitter<'_>) {
        // Of several equal links it takes the last, since a worker serves its shards in order.
        let critical =
            channels.inbound().iter().rev().min_by_key(|link| link.clock).map(|link| link.peer);
        if let Some(peer) = critical.filter(|_| critical != self.critical) {
            out.trace.note(|| Note::MarkedCritical(peer));
        }
        self.critical = critical;
    }

    pub fn tables(&self) -> ByteSize {
        self.requests.tables() + self.polling.as_ref().map(Polling::tables).unwrap_or_default()
    }
}
