//! Warms the cache for a shard whose turn is coming.
//!
//! A worker with many shards has lost each from its cache by the time that it steps it again. A step
//! follows pointers from part to part, so its misses would come one after another. Asked for together,
//! they overlap with each other and with the step before.

use super::message::Batch;
use super::shard::Shard;

const CACHE_LINE: usize = 64;

/// Starts to fetch every cache line of `value`.
#[inline(always)]
fn prefetch_whole<T: ?Sized>(value: &T) {
    // A prefetch never faults, so any address can be given as an index into an empty slice.
    let origin: &[u8] = &[];
    let start = std::ptr::from_ref(value).addr().wrapping_sub(origin.as_ptr().addr());
    for offset in (0..size_of_val(value)).step_by(CACHE_LINE) {
        prefetch_index::prefetch_index(origin, start.wrapping_add(offset));
    }
}

impl Shard<'_> {
    #[inline]
    pub fn prefetch(&self) {
        prefetch_whole(self);
        prefetch_whole(&*self.kernel);
    }
}

impl Batch {
    #[inline]
    pub fn prefetch(&self) {
        prefetch_whole(self);
    }
}
