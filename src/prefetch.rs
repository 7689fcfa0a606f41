//! Asks the processor for memory before it is read, so that cache misses overlap with other work.
//!
//! A prefetch never faults, so these types keep bare addresses. They borrow nothing, and may be out of date.

use std::marker::PhantomData;

const CACHE_LINE: usize = 64;
/// The processor's own prefetcher keeps up with anything longer than this many bytes.
const MOST_PREFETCHED: usize = 4096;

#[inline(always)]
fn prefetch(address: usize) {
    let origin: &[u8] = &[];
    prefetch_index::prefetch_index(origin, address.wrapping_sub(origin.as_ptr().addr()));
}

/// Where a value lies.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    start: usize,
    end: usize,
}

impl Extent {
    #[inline(always)]
    pub fn of<T: ?Sized>(value: &T) -> Self {
        let start = std::ptr::from_ref(value).addr();
        Self { start, end: start + size_of_val(value).min(MOST_PREFETCHED) }
    }

    /// Starts to fetch each of its cache lines.
    #[inline(always)]
    pub fn prefetch(self) {
        if self.start < self.end {
            (self.start & !(CACHE_LINE - 1)..self.end).step_by(CACHE_LINE).for_each(prefetch);
        }
    }
}

/// Where the items of an array lie.
pub(crate) struct Table<T> {
    /// The address that the item numbered zero would have.
    origin: usize,
    items: PhantomData<fn(T)>,
}

impl<T> Table<T> {
    /// The items are numbered from `first`.
    #[inline(always)]
    pub fn of(items: &[T], first: u32) -> Self {
        let origin = items.as_ptr().addr().wrapping_sub(first as usize * size_of::<T>());
        Self { origin, items: PhantomData }
    }

    /// Starts to fetch the first and the last cache line of an item.
    #[inline(always)]
    pub fn prefetch(&self, number: u32) {
        let start = self.origin.wrapping_add(number as usize * size_of::<T>());
        prefetch(start);
        if size_of::<T>() > align_of::<T>() {
            prefetch(start.wrapping_add(size_of::<T>() - 1));
        }
    }
}
