//! The ordering of events in a heap.

use std::cmp::Ordering;

use crate::model::event::Event;

/// An event with its ordering reversed, so that `BinaryHeap`, a max-heap, yields the earliest
/// first.
pub(super) struct Earliest<E>(pub Event<E>);

impl<E> Ord for Earliest<E> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.id.cmp(&self.0.id)
    }
}

impl<E> PartialOrd for Earliest<E> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Earliest<E> {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl<E> Eq for Earliest<E> {}
