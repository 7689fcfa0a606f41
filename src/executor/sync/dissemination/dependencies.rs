//! Whose messages a shard's work depends on, as in Filter (Prakash and Subramanian, in Das, 1996).
//!
//! For each other shard, it keeps the latest time at which that sent anything that has reached it, directly or by way
//! of others. A correction from a later time is then of work that this shard has never seen, and it runs on.

use std::collections::BTreeMap;

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::executor::message::{Batch, Signal};
use crate::executor::sync::views::{Situation, Transmitter};
use crate::model::Time;
use crate::placement::ShardId;

struct Dependency {
    sent_at: Time,
    /// The number of changes that had been made to any dependency, when this one last changed.
    change: u64,
}

#[derive(Default)]
pub(in crate::executor) struct Dependencies {
    on: BTreeMap<ShardId, Dependency>,
    changes: u64,
    /// The changes that each receiver has been told of.
    told: BTreeMap<ShardId, u64>,
}

impl Dependencies {
    #[inline(never)]
    pub fn note_arrival(&mut self, batch: &Batch) {
        self.add(batch.from, *batch.send_times().end());
    }

    pub fn add(&mut self, origin: ShardId, sent_at: Time) {
        if self.on.get(&origin).is_none_or(|known| known.sent_at < sent_at) {
            self.changes += 1;
            self.on.insert(origin, Dependency { sent_at, change: self.changes });
        }
    }

    /// Takes word that `origin` has undone its sends from a time on, and says whether the shard depends on any.
    pub fn correct(&mut self, origin: ShardId, undone_from: Time) -> bool {
        let Some(known) = self.on.get_mut(&origin).filter(|known| known.sent_at >= undone_from)
        else {
            return false;
        };
        known.sent_at = undone_from;
        true
    }

    /// Adds to each batch of events the dependencies that its receiver has not heard of, and that may yet be undone.
    #[inline(never)]
    pub(super) fn pass_on(&mut self, shard: Situation<'_>, out: &mut Transmitter<'_>) {
        for batch in out.outbox.with_work().filter(|batch| batch.event_count() > 0) {
            let told = self.told.insert(batch.to, self.changes).unwrap_or(0);
            let is_news = |origin: ShardId, own: &Dependency| {
                own.change > told && origin != batch.to && own.sent_at >= shard.gvt()
            };
            let news = self.on.iter().filter(|(origin, own)| is_news(**origin, own));
            let news: Vec<_> = news.map(|(&origin, own)| (origin, own.sent_at)).collect();
            batch.signals.extend((!news.is_empty()).then_some(Signal::Dependencies(news)));
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.on.allocated() + self.told.allocated()
    }
}
