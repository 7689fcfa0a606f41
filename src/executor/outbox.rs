//! The batches that a shard is filling.

use bytesize::ByteSize;

use super::message::{Batch, BatchMaker, Parcel, Signal};
use crate::allocation::Allocation;
use crate::component::Colour;
use crate::placement::ShardId;

const MOST_SPARE_BATCHES: usize = 16;
/// Up to this many open batches are searched one by one. Only a shard that opens more gets a table
/// by receiver, so a large machine with few links needs no entry for each pair of shards.
const MOST_SEARCHED: usize = 32;

/// Holds at most one open batch for each receiver. Batches that have arrived are reused for sending,
/// so a steady run allocates none.
pub(super) struct Outbox {
    from: ShardId,
    shards: usize,
    /// In the order in which they were opened.
    open: Vec<Parcel>,
    /// For each shard, where in `open` its batch last was. Another's batch may be there by now. It is
    /// empty while the open batches are searched instead.
    position: Vec<u32>,
    spare: Vec<Parcel>,
    make_batch: BatchMaker,
}

impl Outbox {
    pub fn new(from: ShardId, shards: u32, make_batch: BatchMaker) -> Self {
        let shards = shards as usize;
        let position = vec![0; if shards <= MOST_SEARCHED { shards } else { 0 }];
        Self { from, shards, open: Vec::new(), position, spare: Vec::new(), make_batch }
    }

    #[inline]
    pub fn to(&mut self, to: ShardId) -> &mut Batch {
        let mut position = self.position.get(to.index()).map_or(0, |&at| at as usize);
        if self.open.get(position).is_none_or(|batch| batch.to != to) {
            position = self.begin(to);
        }
        &mut self.open[position]
    }

    #[inline(never)]
    fn begin(&mut self, to: ShardId) -> usize {
        if self.position.is_empty() {
            if let Some(found) = self.open.iter().position(|batch| batch.to == to) {
                return found;
            }
            if self.open.len() == MOST_SEARCHED {
                self.position = vec![0; self.shards];
                (0..).zip(&self.open).for_each(|(at, batch)| self.position[batch.to.index()] = at);
            }
        }
        let mut batch = self.spare.pop().unwrap_or_else(self.make_batch);
        (batch.from, batch.to, batch.colour, batch.promise) =
            (self.from, to, Colour::default(), None);
        if let Some(position) = self.position.get_mut(to.index()) {
            *position = self.open.len() as u32;
        }
        self.open.push(batch);
        self.open.len() - 1
    }

    pub fn signal(&mut self, to: ShardId, signal: Signal) {
        let signals = &mut self.to(to).signals;
        // Most batches never have a second signal, and a vector would make room for four.
        if signals.capacity() == 0 {
            signals.reserve_exact(1);
        }
        signals.push(signal);
    }

    #[inline]
    pub fn event_count(&self) -> usize {
        self.open.iter().map(|batch| batch.event_count()).sum()
    }

    #[inline]
    pub fn open(&self) -> &[Parcel] {
        &self.open
    }

    /// The open batches that hold events or anti-messages.
    pub fn with_work(&mut self) -> impl Iterator<Item = &mut Parcel> {
        self.open.iter_mut().filter(|batch| batch.carries_work())
    }

    pub fn swap(&mut self, empty: &mut Vec<Parcel>) {
        debug_assert!(empty.is_empty());
        std::mem::swap(&mut self.open, empty);
    }

    /// Keeps the buffers of a batch that has been emptied.
    #[inline]
    pub fn recycle(&mut self, batch: Parcel) {
        if self.spare.len() < MOST_SPARE_BATCHES {
            self.spare.push(batch);
        }
    }

    /// The memory of its table by receiver.
    pub fn tables(&self) -> ByteSize {
        self.position.allocated()
    }

    /// The memory that it keeps for batches to come.
    pub fn slack(&self) -> ByteSize {
        self.open.allocated() + self.spare.iter().map(|batch| batch.envelope()).sum::<ByteSize>()
    }

    /// Frees its slack, and its table if it can do without.
    pub fn trim(&mut self) {
        self.spare.clear();
        self.open.shrink_to_fit();
        if self.shards > MOST_SEARCHED && self.open.is_empty() {
            self.position = Vec::new();
        }
    }
}
