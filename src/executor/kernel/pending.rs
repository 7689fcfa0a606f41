//! A shard's event list, from which events can be cancelled.
//!
//! Finding an event in the calendar would be slow. So a cancelled event stays there, and its
//! anti-message waits in a heap until the two meet at the front.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use bytesize::ByteSize;

use crate::allocation::size_of_many;
use crate::event_list::{Crowd, EventList, FirstEvents};
use crate::model::event::{Event, EventId, Key, Moment};
use crate::process::burst::Front;

/// Fewer cancelled events than this are never worth a rebuild of the list.
const LEAST_LITTER: usize = 4096;

/// The ids of the cancelled events that are still in the list.
#[derive(Default)]
struct Cancelled(BinaryHeap<Reverse<EventId>>);

impl Cancelled {
    #[inline(always)]
    fn first(&self) -> Option<&EventId> {
        self.0.peek().map(|id| &id.0)
    }

    fn add(&mut self, id: EventId) {
        self.0.push(Reverse(id));
    }

    fn remove_first(&mut self) {
        self.0.pop();
    }

    /// Returns a test that is true of events that have not been cancelled. It compares whole ids,
    /// since a cancelled event and its replacement may differ only in their serials.
    fn sieve(&self) -> Box<dyn Fn(&EventId) -> bool> {
        let mut ids: Vec<EventId> = self.0.iter().map(|id| id.0).collect();
        ids.sort_unstable();
        Box::new(move |id| ids.binary_search(id).is_err())
    }
}

pub(super) struct Pending<E> {
    list: EventList<E>,
    cancelled: Cancelled,
}

impl<E> Pending<E> {
    pub fn new(events: FirstEvents<E>) -> Self {
        Self { list: events.into_list(), cancelled: Cancelled::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        self.list.push(event);
    }

    #[inline(always)]
    pub fn push_all(&mut self, events: &mut Vec<Event<E>>) {
        self.list.push_all(events);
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

    /// Cancels an event, which must be in the list.
    pub fn cancel(&mut self, id: EventId) {
        self.cancelled.add(id);
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        if self.cancelled.first().is_some() {
            self.annihilate();
        }
        self.list.peek()
    }

    /// The earliest event, if its key is < `limit`. It is then at the [`front`](Self::front).
    #[inline(always)]
    pub fn peek_before(&mut self, limit: &Key) -> Option<&EventId> {
        while self.cancelled.first().is_some_and(|anti| Some(anti) == self.list.peek_before(limit))
        {
            self.discard_front();
        }
        self.list.peek_before(limit)
    }

    /// The key of the earliest event, or [`Key::MAX`].
    #[inline(always)]
    pub fn next_key(&mut self) -> Key {
        self.peek().map_or(Key::MAX, |id| id.key)
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        self.annihilate();
        self.list.pop()
    }

    pub fn len(&self) -> usize {
        self.list.len() - self.cancelled.0.len()
    }

    /// The number of events in the list, cancelled or not.
    pub fn stored(&self) -> usize {
        self.list.len()
    }

    /// Whether the list holds so many cancelled events that it is worth purging.
    pub fn is_littered(&self) -> bool {
        self.cancelled.0.len() > LEAST_LITTER.max(self.list.len() / 4)
    }

    /// Frees the cancelled events now.
    #[cold]
    pub fn purge(&mut self) {
        if self.cancelled.first().is_some() {
            self.list.retain(&*self.cancelled.sieve());
            self.cancelled.0.clear();
        }
    }

    /// Frees the cancelled events, and the room that the list no longer needs.
    pub fn trim(&mut self) {
        self.purge();
        self.list.trim();
        self.cancelled = Cancelled::default();
    }

    /// The memory that it holds beyond its stored events.
    pub fn slack(&self) -> ByteSize {
        self.list.slack() + size_of_many::<EventId>(self.cancelled.0.capacity())
    }

    pub fn crowd(&self) -> Crowd {
        self.list.crowd()
    }

    pub fn slack_to_come(&self) -> ByteSize {
        self.list.slack_to_come()
    }

    /// All the stored events in no order, cancelled ones included.
    pub fn sample(&self) -> impl Iterator<Item = &Event<E>> {
        self.list.iter()
    }

    /// Calls `visit` with each event that has not been cancelled, in no order.
    pub fn visit<'p>(&'p self, visit: &mut dyn FnMut(&'p Event<E>)) {
        self.any(&mut |event| {
            visit(event);
            false
        });
    }

    /// Whether `test` holds for any event that has not been cancelled.
    #[inline(never)]
    pub fn any<'p>(&'p self, test: &mut dyn FnMut(&'p Event<E>) -> bool) -> bool {
        let is_live = self.cancelled.sieve();
        self.list.iter().any(|event| is_live(&event.id) && test(event))
    }

    /// Where a burst up to `limit` must stop, so as not to meet a cancelled event.
    #[inline(always)]
    pub fn barrier(&self, limit: &Key) -> Moment {
        self.cancelled.first().map_or(limit.moment(), |anti| anti.key.moment().min(limit.moment()))
    }

    #[inline(always)]
    pub fn front(&mut self, most: usize) -> Front<'_, E> {
        self.list.front(most)
    }

    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.list.advance(emptied);
    }

    #[inline(never)]
    fn annihilate(&mut self) {
        while self.cancelled.first().is_some_and(|anti| Some(anti) == self.list.peek()) {
            self.discard_front();
        }
    }

    #[cold]
    fn discard_front(&mut self) {
        self.cancelled.remove_first();
        self.list.pop();
    }
}
