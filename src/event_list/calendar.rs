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

pub(crate) struct EventList<E> {
    current: CurrentBucket<E>,
    pub(super) wheel: Wheel<E>,
    far: BinaryHeap<Earliest<E>>,
    /// Events from outside the year, on their way to `current` or `far`.
    strays: Vec<Event<E>>,
    pub(super) shape: Shape,
    /// The first bucket that has not begun.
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

    /// With one place where an event is written, it need not pass through the stack.
    #[inline(always)]
    fn place_for(&mut self, bucket: u64, this_year: bool) -> &mut Vec<Event<E>> {
        if this_year {
            return self.wheel.room_in(bucket);
        }
        self.current.interrupt();
        &mut self.strays
    }

    /// Pushes those of `events` that are for `slots`, and moves the others to `elsewhere`.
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

    /// The earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        if !self.current.is_ready() {
            self.prepare();
        }
        self.current.peek()
    }

    /// The place of the earliest event, or [`Key::MAX`].
    pub fn next_key(&mut self) -> Key {
        self.peek().map_or(Key::MAX, |id| id.key)
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        self.peek()?;
        let event = self.front(1)[0].take();
        self.advance(1);
        event
    }

    /// After a [`peek`](Self::peek) that found an event: up to `most` of the earliest, in order.
    #[inline(always)]
    pub fn front(&mut self, most: usize) -> &mut [Option<Event<E>>] {
        self.current.front(most)
    }

    /// Passes over the first places of [`front`](Self::front), which must have been emptied.
    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.len -= emptied;
        self.current.advance(emptied);
    }

    /// The receivers of the events that are now within a burst of the front, each given once.
    #[inline(always)]
    pub fn approaching(&mut self) -> impl Iterator<Item = Slot> {
        self.current.approaching(BURST + BURST / 4).iter().flatten().map(|event| event.id.to)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let far = self.far.iter().map(|far| &far.0);
        self.current.iter().chain(&self.strays).chain(far).chain(self.wheel.iter())
    }

    /// Brings the earliest event to the front of current, turning the bucket if need be.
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

    /// Moves far events from before the bucket `until` to the wheel.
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

    /// It takes as long as filing every event.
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
