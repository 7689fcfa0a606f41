//! The batches that a shard answers for, because their receivers have yet to acknowledge them.

use std::collections::{BTreeMap, VecDeque};

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::component::{SentBatch, Timestamp};
use crate::placement::ShardId;

/// Beyond this many receivers, one that owes nothing loses its list, which is otherwise kept for reuse.
const MOST_RECEIVERS_KEPT: usize = 32;

/// About what one link's list of batches takes on the heap.
pub(super) const SHORT_LIST: ByteSize = ByteSize(144);

/// For each receiver, the earliest message of each such batch. A link keeps its batches in order, so
/// an acknowledgement need not say which it is for.
#[derive(Default)]
pub(super) struct Unacknowledged(BTreeMap<ShardId, VecDeque<Timestamp>>);

impl Unacknowledged {
    /// Returns the batch's earliest message.
    pub fn add(&mut self, batch: &SentBatch<'_>) -> Timestamp {
        let earliest = batch.earliest();
        self.0.entry(batch.to()).or_default().push_back(earliest);
        earliest
    }

    pub fn acknowledge(&mut self, receiver: ShardId) {
        self.0.entry(receiver).or_default().pop_front();
        self.forget_if_settled(receiver);
    }

    /// Keeps only the last `in_transit` of the batches to `receiver`.
    pub fn acknowledge_all_but(&mut self, receiver: ShardId, in_transit: usize) {
        let batches = self.0.entry(receiver).or_default();
        batches.drain(..batches.len().saturating_sub(in_transit));
        self.forget_if_settled(receiver);
    }

    fn forget_if_settled(&mut self, receiver: ShardId) {
        if self.0.len() > MOST_RECEIVERS_KEPT && self.0[&receiver].is_empty() {
            self.0.remove(&receiver);
        }
    }

    pub fn tables(&self) -> ByteSize {
        self.0.allocated() + SHORT_LIST * self.0.len() as u64
    }

    pub fn earliest(&self) -> Timestamp {
        self.0.values().flatten().copied().min().unwrap_or(Timestamp::NEVER)
    }
}

/// The stretch of real time for whose messages a shard answers, in Samadi's algorithm and in Bellenot's.
#[derive(Default)]
pub(super) struct Interval {
    pub unacknowledged: Unacknowledged,
    /// Once it has started, the earliest message that was unacknowledged then or has been sent since.
    earliest: Option<Timestamp>,
}

impl Interval {
    pub fn start(&mut self) {
        self.earliest = Some(self.unacknowledged.earliest());
    }

    pub fn has_started(&self) -> bool {
        self.earliest.is_some()
    }

    pub fn add(&mut self, batch: &SentBatch<'_>) {
        let sent = self.unacknowledged.add(batch);
        self.earliest = self.earliest.map(|earliest| earliest.min(sent));
    }

    /// Ends it if it has started and `is_due`, and returns the earliest message to answer for.
    pub fn stop_if(&mut self, is_due: bool) -> Option<Timestamp> {
        self.earliest.take_if(|_| is_due)
    }
}
