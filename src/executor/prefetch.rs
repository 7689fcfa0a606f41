//! Warms the cache for a shard whose turn is coming, or for a batch that has arrived.
//!
//! A worker with many shards has lost each from its cache by the time that it steps it again, and a batch
//! lies in the cache of the core that wrote it. Both are read by following pointers, so their misses would
//! come one after another. Asked for together, they overlap.

use super::message::Batch;
use super::shard::Shard;
use crate::prefetch::Extent;

impl Shard<'_> {
    #[inline]
    pub fn prefetch(&self) {
        Extent::of(self).prefetch();
        Extent::of(&*self.kernel).prefetch();
    }
}

impl Batch {
    #[inline]
    pub fn prefetch(&self) {
        Extent::of(self).prefetch();
    }
}
