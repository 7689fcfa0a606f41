//! Carrier null messages (Wood and Turner, in Soliman, 1996).
//!
//! Round a cycle, a shard's promises come back to it one lookahead later, and so time creeps. A
//! carrier is a second promise that leaves out its origin's share: it holds unless the origin sends
//! more work. When an origin's carriers come back and it has sent nothing, it waits only for itself,
//! and its LBTS leaps.

use std::cmp::Reverse;

use crate::executor::message::Carrier;
use crate::executor::outbox::Outbox;
use crate::executor::sync::channels::{Channel, ChannelClocks, LinkIn};
use crate::executor::sync::embedding;
use crate::executor::sync::views::Situation;
use crate::model::Delay;
use crate::model::event::Key;
use crate::placement::ShardId;

pub(in crate::executor) struct Carriers {
    /// For each link in, those that came with its last null message.
    heard: Vec<Vec<Carrier>>,
    /// The batches of events or anti-messages that this shard has sent.
    work_sent: u64,
}

impl Carriers {
    pub(super) fn new(channels: &ChannelClocks) -> Self {
        Self { heard: vec![Vec::new(); channels.inbound().len()], work_sent: 0 }
    }

    pub fn accept(&mut self, LinkIn(link): LinkIn, carriers: Vec<Carrier>) {
        self.heard[link] = carriers;
    }

    pub(super) fn note_work_sent(&mut self) {
        self.work_sent += 1;
    }

    /// The carriers to go with a null message, over a link with this delay.
    #[inline(never)]
    pub(super) fn for_link(
        &self,
        delay: Delay,
        channels: &ChannelClocks,
        shard: Situation<'_>,
    ) -> Vec<Carrier> {
        let (own, known) = (shard.site.id, &shard.site.policy.knowledge);
        let mut carriers: Vec<Carrier> =
            self.heard.iter().flatten().filter(|c| c.origin != own).copied().collect();
        carriers.sort_unstable_by_key(|carrier| (carrier.origin, Reverse(carrier.work_sent)));
        carriers.dedup_by_key(|carrier| carrier.origin);
        let unprompted = embedding::unprompted(shard, known, delay);
        for carrier in &mut carriers {
            let arrivals = self.arrivals_apart_from(carrier.origin, carrier.work_sent, channels);
            carrier.least = known.over_link(arrivals, delay).min(unprompted);
        }
        carriers.push(Carrier { origin: own, work_sent: self.work_sent, least: Key::MAX });
        carriers
    }

    /// The LBTS that the shard's own carriers give it. They give none while work waits in its outbox.
    #[inline(never)]
    pub fn lbts(
        &self,
        channels: &ChannelClocks,
        shard: Situation<'_>,
        outbox: &Outbox,
    ) -> Option<Key> {
        let quiet = !outbox.open().iter().any(|batch| batch.carries_work());
        let delay = shard.site.least_delay_out.filter(|_| quiet)?;
        let own = embedding::unprompted(shard, &shard.site.policy.knowledge, delay)
            .min(shard.kernel.earliest_lazy());
        Some(self.arrivals_apart_from(shard.site.id, self.work_sent, channels).min(own))
    }

    /// A bound on all arrivals but those caused by what `origin` sends after its first `work_sent` batches.
    fn arrivals_apart_from(
        &self,
        origin: ShardId,
        work_sent: u64,
        channels: &ChannelClocks,
    ) -> Key {
        let bound = |(link, heard): (&Channel, &Vec<Carrier>)| {
            let carrier = heard.iter().find(|c| (c.origin, c.work_sent) == (origin, work_sent));
            carrier.map_or(link.clock, |carrier| carrier.least.max(link.clock))
        };
        channels.inbound().iter().zip(&self.heard).map(bound).min().unwrap_or(Key::MAX)
    }
}
