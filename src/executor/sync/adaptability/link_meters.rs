//! Running totals for each link of a shard, from which a rule observes that link alone.

use std::collections::BTreeMap;

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::component::Meter;
use crate::counters::Counters;
use crate::executor::bounds::Bounds;
use crate::executor::outbox::Outbox;
use crate::executor::sync::channels::ChannelClocks;
use crate::placement::ShardId;

#[derive(Default)]
pub(super) struct LinkMeters {
    /// For each peer, the time blocked on its link, the rollbacks that its batches have caused, and what it was sent.
    totals: BTreeMap<ShardId, Meter>,
    /// The peers whose links held the shard back at the end of its last step.
    blocking: Vec<ShardId>,
    /// The shard's events undone and its rollbacks, before it took in the last batch.
    before_batch: (u64, u64),
}

impl LinkMeters {
    pub fn of(&self, peer: ShardId) -> Meter {
        self.totals.get(&peer).copied().unwrap_or_default()
    }

    pub fn begin_step(&mut self, seconds_waited: f64) {
        for peer in self.blocking.drain(..) {
            self.totals.entry(peer).or_default().blocked += seconds_waited;
        }
    }

    pub fn note_block(&mut self, bounds: &Bounds, channels: &ChannelClocks) {
        let links = channels.inbound().iter().filter(|link| link.clock <= bounds.next());
        self.blocking.extend(links.map(|link| link.peer));
    }

    pub fn note_sends(&mut self, outbox: &Outbox) {
        for batch in outbox.open().iter().filter(|batch| batch.carries_work()) {
            let link = self.totals.entry(batch.to).or_default();
            link.sent += batch.event_count() as f64;
            link.cancelled += batch.anti_messages.len() as f64;
        }
    }

    pub fn begin_batch(&mut self, counters: &Counters) {
        self.before_batch = (counters.rolled_back, counters.rollbacks);
    }

    pub fn end_batch(&mut self, from: ShardId, counters: &Counters) {
        if counters.rollbacks > self.before_batch.1 {
            let link = self.totals.entry(from).or_default();
            link.rolled_back += (counters.rolled_back - self.before_batch.0) as f64;
            link.rollbacks += (counters.rollbacks - self.before_batch.1) as f64;
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.totals.allocated() + self.blocking.allocated()
    }
}

/// A shard's stretch as one link's rule sees it. Coasting is not told apart by link, and so is left out.
pub(super) fn seen_from(link: &Meter, shard: Meter) -> Meter {
    let Meter { blocked, rolled_back, rollbacks, sent, cancelled, .. } = *link;
    Meter { blocked, rolled_back, rollbacks, sent, cancelled, coasted: 0.0, ..shard }
}
