//! The batches that a shard answers for, because their receivers have yet to acknowledge them.

use std::collections::{BTreeMap, VecDeque};

use crate::component::{SentBatch, Timestamp};
use crate::placement::ShardId;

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
    }

    /// Keeps only the last `in_transit` of the batches to `receiver`.
    pub fn acknowledge_all_but(&mut self, receiver: ShardId, in_transit: usize) {
        let batches = self.0.entry(receiver).or_default();
        batches.drain(..batches.len().saturating_sub(in_transit));
    }

    pub fn earliest(&self) -> Timestamp {
        self.0.values().flatten().copied().min().unwrap_or(Timestamp::NEVER)
    }
}
