//! A shard's event list, from which events can be cancelled.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;

use crate::event_list::{EventList, FirstEvents};
use crate::model::event::{Event, EventId, Key, Moment, Slot};

const LEAST_LITTER: usize = 4096;

pub(super) struct Pending<E> {
    list: EventList<E>,
    /// Cancelled events that are still in the list. Each meets its event at the front.
    cancelled: BinaryHeap<Reverse<EventId>>,
}

impl<E> Pending<E> {
    pub fn new(events: FirstEvents<E>) -> Self {
        Self { list: events.into_list(), cancelled: BinaryHeap::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        self.list.push(event);
    }

    /// Pushes those of `events` that are for `slots`, and moves the others to `elsewhere`.
    #[inline(always)]
    pub fn file(
        &mut self,
        events: &mut Vec<Event<E>>,
        slots: Range<u32>,
        elsewhere: &mut Vec<Event<E>>,
    ) {
        self.list.file(events, slots, elsewhere);
    }

    /// The event must be in the list.
    pub fn cancel(&mut self, id: EventId) {
        self.cancelled.push(Reverse(id));
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        self.annihilate();
        self.list.peek()
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        self.annihilate();
        self.list.pop()
    }

    pub fn len(&self) -> usize {
        self.list.len() - self.cancelled.len()
    }

    /// The events in the list, cancelled or not.
    pub fn stored(&self) -> usize {
        self.list.len()
    }

    /// Whether cancelled events take up much of its room.
    pub fn is_littered(&self) -> bool {
        self.cancelled.len() > LEAST_LITTER.max(self.list.len() / 4)
    }

    /// Frees the cancelled events now.
    #[cold]
    pub fn purge(&mut self) {
        if !self.cancelled.is_empty() {
            let cancelled: BTreeSet<EventId> = self.cancelled.drain().map(|anti| anti.0).collect();
            self.list.retain(|id| !cancelled.contains(id));
        }
    }

    /// In no order, and with those that have been cancelled.
    pub fn sample(&self) -> impl Iterator<Item = &Event<E>> {
        self.list.iter()
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        // A cancelled event and its replacement differ in their serials.
        let cancelled: BTreeSet<EventId> = self.cancelled.iter().map(|anti| anti.0).collect();
        self.list.iter().filter(move |event| !cancelled.contains(&event.id))
    }

    /// The place of the earliest event, or [`Key::MAX`].
    pub fn next_key(&mut self) -> Key {
        self.annihilate();
        self.list.next_key()
    }

    /// Where a burst up to `limit` must stop, so as not to meet a cancelled event.
    #[inline(always)]
    pub fn barrier(&self, limit: &Key) -> Moment {
        self.cancelled.peek().map_or(limit.moment(), |anti| anti.0.key.moment().min(limit.moment()))
    }

    #[inline(always)]
    pub fn front(&mut self, most: usize) -> &mut [Option<Event<E>>] {
        self.list.front(most)
    }

    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.list.advance(emptied);
    }

    #[inline(always)]
    pub fn approaching(&mut self) -> impl Iterator<Item = Slot> {
        self.list.approaching()
    }

    #[inline(always)]
    fn annihilate(&mut self) {
        while self.cancelled.peek().is_some_and(|anti| Some(&anti.0) == self.list.peek()) {
            self.discard_front();
        }
    }

    #[cold]
    fn discard_front(&mut self) {
        self.cancelled.pop();
        self.list.pop();
    }
}
