//! An unbounded queue from one thread to one other.
//!
//! A channel that many threads can write needs a locked instruction at each end. That waits for every
//! store before it, and a batch's stores go to cache lines that the other core has just read. A ring
//! buffer for each pair of threads needs only plain stores, so the sender runs on while they drain.

use rtrb::{Consumer, Producer, RingBuffer};

pub(super) const FIRST_CAPACITY: usize = 64;

enum Slot<T> {
    Item(T),
    /// The ring was full, and the queue goes on in this larger one.
    Sequel(Box<Outlet<T>>),
}

pub(super) struct Inlet<T>(Producer<Slot<T>>);

pub(super) struct Outlet<T>(Consumer<Slot<T>>);

pub(super) fn pipe<T>() -> (Inlet<T>, Outlet<T>) {
    with_capacity(FIRST_CAPACITY)
}

fn with_capacity<T>(slots: usize) -> (Inlet<T>, Outlet<T>) {
    let (producer, consumer) = RingBuffer::new(slots);
    (Inlet(producer), Outlet(consumer))
}

impl<T> Inlet<T> {
    #[inline]
    pub fn push(&mut self, item: T) {
        // The last free slot is kept for the sequel. The reader's position is looked up only when the
        // ring seems full, since that cache line belongs to the other core.
        if self.0.cached_slots() < 2 && self.0.slots() < 2 {
            let (inlet, outlet) = with_capacity(2 * self.0.buffer().capacity());
            self.put(Slot::Sequel(Box::new(outlet)));
            *self = inlet;
        }
        self.put(Slot::Item(item));
    }

    #[inline]
    fn put(&mut self, slot: Slot<T>) {
        assert!(self.0.push(slot).is_ok(), "a slot is always kept free");
    }
}

impl<T> Outlet<T> {
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        loop {
            match self.0.pop().ok()? {
                Slot::Item(item) => return Some(item),
                Slot::Sequel(sequel) => *self = *sequel,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_order_while_the_ring_wraps_and_grows() {
        let (mut inlet, mut outlet) = pipe();
        let mut next = 0..;
        for (round, pushes) in [1, 62, 63, 64, 65, 1000, 3, 5000].into_iter().enumerate() {
            let items: Vec<u32> = next.by_ref().take(pushes).collect();
            items.iter().for_each(|&item| inlet.push(item));
            let popped: Vec<u32> = std::iter::from_fn(|| outlet.pop()).collect();
            assert_eq!(popped, items, "in round {round}");
        }
    }
}
