//! Three ways to account for the messages in transit.

use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};
use std::mem;

use serde::{Deserialize, Serialize};

use crate::model::event::Key;
use crate::placement::ShardId;

/// The colour of a batch: the number of cuts that its sender had made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::executor) struct Epoch(u64);

pub(super) enum Transit {
    /// Mattern's counts show whether any is left.
    Counted(Ledger),
    /// The sender answers for a batch until it is acknowledged. For each receiver, the earliest
    /// key of each such batch.
    Acknowledged(BTreeMap<ShardId, VecDeque<Key>>),
    /// Chandy and Lamport's markers push them out of the links.
    Flushed { outbound: Vec<ShardId>, inbound: usize, markers: usize },
}

/// Batches sent less batches received, by epoch. No sender is more than one epoch ahead.
#[derive(Default)]
pub(super) struct Ledger {
    epoch: Epoch,
    pub earlier: i64,
    current: i64,
    next: i64,
}

impl Ledger {
    pub fn cut(&mut self) {
        self.epoch.0 += 1;
        self.earlier += mem::replace(&mut self.current, mem::take(&mut self.next));
    }

    pub fn count_sent(&mut self) -> Epoch {
        self.current += 1;
        self.epoch
    }

    pub fn count_received(&mut self, epoch: Epoch) {
        *match epoch.cmp(&self.epoch) {
            Ordering::Less => &mut self.earlier,
            Ordering::Equal => &mut self.current,
            Ordering::Greater => &mut self.next,
        } -= 1;
    }
}

impl Transit {
    /// The earliest message that this shard still answers for.
    pub fn earliest_unacknowledged(&self) -> Key {
        match self {
            Self::Acknowledged(sent) => sent.values().flatten().copied().min().unwrap_or(Key::MAX),
            Self::Counted(_) | Self::Flushed { .. } => Key::MAX,
        }
    }
}
