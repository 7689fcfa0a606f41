//! A shard's event list, from which events can be cancelled.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::event_list::EventList;
use crate::model::event::{Event, EventId, Key};

pub(super) struct Pending<E> {
    list: EventList<E>,
    /// Cancelled events that are still in the list. Each meets its event at the front.
    cancelled: BinaryHeap<Reverse<EventId>>,
}

impl<E> Pending<E> {
    pub fn new(events: Vec<Event<E>>) -> Self {
        Self { list: EventList::new(events), cancelled: BinaryHeap::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        self.list.push(event);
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

    /// The place of the earliest event, or [`Key::MAX`].
    pub fn next_key(&mut self) -> Key {
        self.annihilate();
        self.list.next_key()
    }

    #[inline(always)]
    pub fn pop_before(&mut self, limit: &Key) -> Option<Event<E>> {
        self.annihilate();
        self.list.pop_before(limit)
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
        self.list.pop_before(&Key::MAX);
    }
}
