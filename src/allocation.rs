//! The memory that the engine's own collections take, which the memory limit counts.

use std::collections::{BTreeMap, VecDeque};

use bytesize::ByteSize;

/// Each kind of overhead may take this much on top of the memory limit, in a whole process. A limit of
/// a few kilobytes then still says how large the model may grow.
pub(crate) const UNCOUNTED: ByteSize = ByteSize::mib(3);

/// The part of one kind of overhead that the memory limit counts.
pub(crate) fn counted(overhead: ByteSize) -> ByteSize {
    ByteSize(overhead.0.saturating_sub(UNCOUNTED.0))
}

/// Freeing less than this is not worth a call to the system.
const FREED_AT_ONCE: ByteSize = ByteSize::mib(1);

/// The size of so many values that lie side by side.
#[inline(always)]
pub(crate) const fn size_of_many<T>(count: usize) -> ByteSize {
    ByteSize((count * size_of::<T>()) as u64)
}

/// A collection that can tell at once what it has taken from the allocator.
pub(crate) trait Allocation {
    /// The room for its items, in use or not. What they own in turn is left out.
    fn allocated(&self) -> ByteSize;
}

impl<T> Allocation for Vec<T> {
    #[inline(always)]
    fn allocated(&self) -> ByteSize {
        size_of_many::<T>(self.capacity())
    }
}

impl<T> Allocation for VecDeque<T> {
    fn allocated(&self) -> ByteSize {
        size_of_many::<T>(self.capacity())
    }
}

impl<K, V> Allocation for BTreeMap<K, V> {
    /// The nodes of a tree may be only half full.
    fn allocated(&self) -> ByteSize {
        size_of_many::<(K, V)>(2 * self.len())
    }
}

/// Whether a collection that has held `most` items, and now holds `left`, should give back the room of the others.
/// Some allocators copy a block to shrink it, so that is done only a few times as it halves.
#[inline]
pub(crate) fn is_worth_shrinking<T>(most: usize, left: usize) -> bool {
    size_of_many::<T>(most - left) > FREED_AT_ONCE && most - left > most / 16
}

/// Gives up a vector's items in order, and frees its memory as it goes. They can then move to another
/// collection without being in memory twice.
pub(crate) fn pour<T>(mut items: Vec<T>) -> impl Iterator<Item = T> {
    items.reverse();
    pour_backwards(items)
}

/// Does the same from the last item to the first, which saves a pass over them.
pub(crate) fn pour_backwards<T>(mut items: Vec<T>) -> impl Iterator<Item = T> {
    let mut most = items.len();
    std::iter::from_fn(move || {
        if is_worth_shrinking::<T>(most, items.len()) {
            items.shrink_to_fit();
            most = items.len();
        }
        items.pop()
    })
}
