//! The calendar queue itself, which moves events between its three stores.

use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::current_bucket::CurrentBucket;
use super::earliest::Earliest;
use super::sizing::{Shape, Sizing};
use super::wheel::Wheel;
use crate::model::Time;
use crate::model::event::{Event, EventId, Key, Slot};
use crate::process::burst::BURST;

/// A priority queue of events, in order of [`EventId`].
pub(crate) struct EventList<E> {
    current: CurrentBucket<E>,
    pub(super) wheel: Wheel<E>,
    /// The events that lie beyond the coming year.
    far: BinaryHeap<Earliest<E>>,
    /// Newly pushed events that do not belong on the wheel. The next [`peek`](Self::peek) moves
    /// them to `current` or `far`, which keeps that work out of `push`.
    strays: Vec<Event<E>>,
    pub(super) shape: Shape,
    /// The number of the first bucket that has not begun. The coming year starts with it.
    next_bucket: u64,
    sizing: Sizing,
    len: usize,
}

impl<E> EventList<E> {
    /// A list whose shape suits `sample`, and which holds those events.
    pub(super) fn sized_for(sample: Vec<Event<E>>) -> Self {
        let mut sizing = Sizing::default();
        sample.iter().step_by(sample.len() / 1024 + 1).for_each(|event| sizing.observe(event, 1));
        let shape = sizing.review(Shape::SMALLEST, sample.len()).unwrap_or(Shape::SMALLEST);
        Self::shaped(shape, Time::ZERO, sizing, vec![sample])
    }

    /// A list of this shape that holds `events`, and whose year starts with the bucket of `first`.
    fn shaped(shape: Shape, first: Time, sizing: Sizing, events: Vec<Vec<Event<E>>>) -> Self {
        let mut list = Self {
            current: CurrentBucket::default(),
            wheel: Wheel::new(shape),
            far: BinaryHeap::new(),
            strays: Vec::new(),
            shape,
            next_bucket: shape.bucket_of(first),
            sizing,
            len: 0,
        };
        events.into_iter().flatten().for_each(|event| list.push(event));
        list
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        let bucket = self.shape.bucket_of(event.time());
        self.len += 1;
        self.place_for(bucket, bucket.wrapping_sub(self.next_bucket) < self.shape.buckets)
            .push(event);
    }

    /// The vector to which an event of `bucket` must be pushed. Returning the vector leaves the
    /// caller a single `push`, so the compiler can write the event in place and not copy it via the
    /// stack.
    #[inline(always)]
    fn place_for(&mut self, bucket: u64, this_year: bool) -> &mut Vec<Event<E>> {
        if this_year {
            return self.wheel.room_in(bucket);
        }
        self.current.interrupt();
        &mut self.strays
    }

    /// Empties `events`. Those whose receiver is in `slots` join this list, and the others are
    /// appended to `elsewhere`.
    #[inline(never)]
    pub fn file(
        &mut self,
        events: &mut Vec<Event<E>>,
        slots: Range<u32>,
        elsewhere: &mut Vec<Event<E>>,
    ) {
        let (shape, next_bucket, count) = (self.shape, self.next_bucket, slots.len() as u32);
        let all = self.len + events.len() + elsewhere.len();
        for event in events.drain(..) {
            let here = event.id.to.0.wrapping_sub(slots.start) < count;
            let bucket = shape.bucket_of(event.time());
            let place = if here {
                self.place_for(bucket, bucket.wrapping_sub(next_bucket) < shape.buckets)
            } else {
                &mut *elsewhere
            };
            place.push(event);
        }
        self.len = all - elsewhere.len();
    }

    fn file_strays(&mut self) {
        for event in self.strays.drain(..) {
            if self.shape.bucket_of(event.time()) < self.next_bucket {
                self.sizing.observe_late_insert(&event);
                self.current.push(event);
            } else {
                self.far.push(Earliest(event));
            }
        }
    }

    /// The id of the earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        if !self.current.is_ready() {
            self.prepare();
        }
        self.current.peek()
    }

    /// The key of the earliest event, or [`Key::MAX`] if the list is empty.
    pub fn next_key(&mut self) -> Key {
        self.peek().map_or(Key::MAX, |id| id.key)
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        self.peek()?;
        let event = self.front(1)[0].take();
        self.advance(1);
        event
    }

    /// The earliest events in order, at least one and at most `most`. The caller takes those that
    /// it runs, and then calls [`advance`](Self::advance). It is valid only straight after a
    /// [`peek`](Self::peek) that found an event.
    #[inline(always)]
    pub fn front(&mut self, most: usize) -> &mut [Option<Event<E>>] {
        self.current.front(most)
    }

    /// Removes the first `emptied` places of [`front`](Self::front), whose events the caller has
    /// taken.
    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.len -= emptied;
        self.current.advance(emptied);
    }

    /// The receivers of the events that have come within about one burst of the front since the
    /// last call, so that the caller can prefetch their states.
    #[inline(always)]
    pub fn approaching(&mut self) -> impl Iterator<Item = Slot> {
        self.current.approaching(BURST + BURST / 4).iter().flatten().map(|event| event.id.to)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Every pending event, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let far = self.far.iter().map(|far| &far.0);
        self.current.iter().chain(&self.strays).chain(far).chain(self.wheel.iter())
    }

    /// Brings the earliest event to the front of the current bucket, and begins the next bucket if
    /// the current one is empty.
    #[inline(never)]
    fn prepare(&mut self) {
        self.file_strays();
        if self.sizing.is_due() {
            self.resize();
        }
        if !self.current.make_ready() {
            self.begin_next_bucket();
        }
    }

    /// Makes the earliest bucket that has events the current one, and moves the year on.
    fn begin_next_bucket(&mut self) {
        let beyond = || self.far.peek().map(|far| self.shape.bucket_of(far.0.time()));
        let Some(bucket) = self.wheel.next_occupied(self.next_bucket).or_else(beyond) else {
            return;
        };
        self.admit_far(bucket + self.shape.buckets);
        self.wheel
            .drain(bucket, |chunks| self.current.begin(chunks, Some(self.shape.ticks_of(bucket))));
        self.next_bucket = bucket + 1;
        self.admit_far(self.next_bucket + self.shape.buckets);
        self.sizing.observe_bucket(self.current.sample(bucket), self.current.len());
    }

    /// Moves to the wheel each far event with `bucket < until`.
    fn admit_far(&mut self, until: u64) {
        while let Some(far) = self.far.peek_mut() {
            let bucket = self.shape.bucket_of(far.0.time());
            if bucket >= until {
                break;
            }
            self.wheel.room_in(bucket).push(PeekMut::pop(far).0);
        }
    }

    #[cold]
    fn resize(&mut self) {
        let len = self.len();
        if self.sizing.postpone_for(len) {
            return;
        }
        let Some(shape) = self.sizing.review(self.shape, len) else {
            return;
        };
        self.rebuild(shape, |_| true);
    }

    /// Drops the events that fail `keep`. This rebuilds the list, so it takes O(n) time.
    pub fn retain(&mut self, keep: impl Fn(&EventId) -> bool) {
        self.rebuild(self.shape, keep);
    }

    fn rebuild(&mut self, shape: Shape, keep: impl Fn(&EventId) -> bool) {
        let mut events = self.wheel.take_all();
        events.extend([self.current.take_all(), std::mem::take(&mut self.strays)]);
        events.push(self.far.drain().map(|far| far.0).collect());
        events.iter_mut().for_each(|chunk| chunk.retain(|event| keep(&event.id)));
        let first = events.iter().flatten().map(Event::time).min().unwrap_or_default();
        *self = Self::shaped(shape, first, self.sizing.clone(), events);
        self.file_strays();
    }
}
