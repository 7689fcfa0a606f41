//! The calendar queue itself, which moves events between its three stores.

use std::ops::Range;

use bytesize::ByteSize;

use super::chunks::{Place, fill};
use super::crowd::{self, Crowd};
use super::current_bucket::CurrentBucket;
use super::far_future::FarFuture;
use super::sizing::{Shape, Sizing};
use super::wheel::Wheel;
use crate::allocation::{Allocation, UNCOUNTED, is_worth_shrinking, pour, size_of_many};
use crate::model::Time;
use crate::model::event::{Event, EventId, Key};
use crate::process::burst::Front;

/// A priority queue of events, in order of [`EventId`].
pub(crate) struct EventList<E> {
    current: CurrentBucket<E>,
    pub(super) wheel: Wheel<E>,
    far: FarFuture<E>,
    /// Newly pushed events that do not belong on the wheel. The next [`peek`](Self::peek) moves
    /// them to `current` or `far`, which keeps that work out of `push`.
    strays: Vec<Place<E>>,
    pub(super) shape: Shape,
    /// The number of the first bucket that has not begun. The coming year starts with it.
    next_bucket: u64,
    sizing: Sizing,
    len: usize,
}

impl<E> EventList<E> {
    /// A list whose shape suits `sample`, and which holds those events. Its year starts at `start`.
    /// It is one of so many `lists` of a run, which share a margin of memory.
    pub(super) fn sized_for(sample: Vec<Event<E>>, start: Time, lists: u32) -> Self {
        let margin = UNCOUNTED.0 as usize / size_of::<Place<E>>() / lists as usize;
        let mut sizing = Sizing::new(margin);
        sample.iter().step_by(sample.len() / 1024 + 1).for_each(|event| sizing.observe(event, 1));
        let shape = sizing.review(Shape::SMALLEST, sample.len()).unwrap_or(Shape::SMALLEST);
        let mut list = Self::shaped(shape, start, sizing);
        pour(sample).for_each(|event| list.push(event));
        list
    }

    /// An empty list of this shape, whose year starts with the bucket of `first`.
    fn shaped(shape: Shape, first: Time, sizing: Sizing) -> Self {
        Self {
            current: CurrentBucket::default(),
            wheel: Wheel::new(shape),
            far: FarFuture::new(),
            strays: Vec::new(),
            shape,
            next_bucket: shape.bucket_of(first),
            sizing,
            len: 0,
        }
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        self.len += 1;
        let place = self.place_for(event.time(), self.shape, self.next_bucket);
        *place = Some(event);
    }

    /// Adds a place for an event at `time`. The other arguments are copies of the list's own fields,
    /// which a loop can then keep in registers.
    #[inline(always)]
    fn place_for(&mut self, time: Time, shape: Shape, next_bucket: u64) -> &mut Place<E> {
        let bucket = shape.bucket_of(time);
        if bucket.wrapping_sub(next_bucket) < shape.buckets {
            return self.wheel.place_in(bucket);
        }
        self.current.interrupt();
        self.strays.push(None);
        self.strays.last_mut().expect("a place has just been added")
    }

    /// Moves all of `events` to this list.
    #[inline(never)]
    pub fn push_all(&mut self, events: &mut Vec<Event<E>>) {
        let (shape, next_bucket) = (self.shape, self.next_bucket);
        self.len += events.len();
        // An event is only looked at until its place is known, so it is copied once and not via the stack.
        let mut events = events.drain(..);
        while let Some(time) = events.as_slice().first().map(Event::time) {
            let place = self.place_for(time, shape, next_bucket);
            fill(place, events.next());
        }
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
        let mut events = events.drain(..);
        while let Some(&Event { id, .. }) = events.as_slice().first() {
            if id.to.0.wrapping_sub(slots.start) < count {
                let place = self.place_for(id.key.time, shape, next_bucket);
                fill(place, events.next());
            } else if let Some(event) = events.next() {
                elsewhere.push(event);
            }
        }
        self.len = all - elsewhere.len();
    }

    fn file_strays(&mut self) {
        let Self { strays, shape, next_bucket, sizing, current, far, .. } = self;
        let file = |event: Event<E>| {
            if shape.bucket_of(event.time()) < *next_bucket {
                sizing.observe_late_insert(&event);
                current.push(event);
            } else {
                far.push(event);
            }
        };
        // After a start or a rebuild the strays may be most of the list, and must not be in memory twice.
        if is_worth_shrinking::<Place<E>>(strays.len(), 0) {
            pour_into(std::mem::take(strays), &mut { file });
        } else {
            strays.drain(..).flatten().for_each(file);
        }
    }

    /// The id of the earliest event.
    ///
    /// This begins no bucket. A shard that waits will be sent more events, and those for a bucket that had
    /// begun, or for any before it, would all be late inserts.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        if self.current.is_ready() || self.tidy() { self.current.peek() } else { self.peek_ahead() }
    }

    /// The id of the earliest event, if its key is < `limit`. It is then at the [`front`](Self::front).
    #[inline(always)]
    pub fn peek_before(&mut self, limit: &Key) -> Option<&EventId> {
        if !self.current.is_ready() && !self.tidy() && !self.begin_bucket_before(limit) {
            return None;
        }
        self.current.peek().filter(|first| first.key < *limit)
    }

    /// The key of the earliest event, or [`Key::MAX`] if the list is empty.
    pub fn next_key(&mut self) -> Key {
        self.peek().map_or(Key::MAX, |id| id.key)
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        self.peek_before(&Key::MAX)?;
        let event = self.front(1).events[0].take();
        self.advance(1);
        event
    }

    /// The earliest events, of which at least one and at most `most` are ready. The caller takes those that
    /// it runs, and then calls [`advance`](Self::advance). It is valid only straight after a
    /// [`peek_before`](Self::peek_before) that found an event.
    #[inline(always)]
    pub fn front(&mut self, most: usize) -> Front<'_, E> {
        self.current.front(most)
    }

    /// Removes the first `emptied` places of [`front`](Self::front), whose events the caller has
    /// taken.
    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.len -= emptied;
        self.current.advance(emptied);
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Every pending event, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let far = self.far.sample(1);
        self.current.iter().chain(self.strays.iter().flatten()).chain(far).chain(self.wheel.iter())
    }

    /// Brings the earliest event to the front of the current bucket. Returns false if that is empty.
    #[inline(never)]
    fn tidy(&mut self) -> bool {
        if !self.strays.is_empty() {
            self.file_strays();
        }
        if self.sizing.is_due() {
            self.resize();
        }
        self.current.make_ready()
    }

    /// The earliest event outside the current bucket.
    #[inline(never)]
    fn peek_ahead(&mut self) -> Option<&EventId> {
        match self.wheel.next_occupied(self.next_bucket) {
            Some(bucket) => self.wheel.earliest_in(bucket),
            None => self.far.peek().map(|far| &far.id),
        }
    }

    /// Makes the earliest bucket that has events the current one, and moves the year on. Returns false,
    /// and does nothing, if the bucket lies wholly at or past `limit`.
    #[inline(never)]
    fn begin_bucket_before(&mut self, limit: &Key) -> bool {
        let beyond = || self.far.peek().map(|far| self.shape.bucket_of(far.time()));
        let Some(bucket) = self.wheel.next_occupied(self.next_bucket).or_else(beyond) else {
            return false;
        };
        if self.shape.ticks_of(bucket).0 >= limit.time.ticks()
            && self.peek_ahead().is_none_or(|first| first.key >= *limit)
        {
            return false;
        }
        self.admit_far(bucket + self.shape.buckets);
        self.wheel
            .drain(bucket, |chunks| self.current.begin(chunks, Some(self.shape.ticks_of(bucket))));
        self.next_bucket = bucket + 1;
        self.admit_far(self.next_bucket + self.shape.buckets);
        self.sizing.observe_bucket(self.current.sample(bucket), self.current.len());
        true
    }

    /// Moves to the wheel each far event with `bucket < until`.
    fn admit_far(&mut self, until: u64) {
        while let Some(far) = self.far.peek() {
            let bucket = self.shape.bucket_of(far.time());
            if bucket >= until {
                break;
            }
            *self.wheel.place_in(bucket) = self.far.pop();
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

    /// The memory that it holds beyond its events, most of which it has needed at some time.
    pub fn slack(&self) -> ByteSize {
        let places = self.current.places() + self.wheel.places() + self.far.places();
        let empty = size_of_many::<Place<E>>(places.saturating_sub(self.len));
        empty + self.strays.allocated() + self.wheel.index_weight()
    }

    /// An estimate of its fullest bucket, wherever those events lie now.
    pub fn crowd(&self) -> Crowd {
        if self.len <= self.sizing.margin {
            return Crowd::default();
        }
        let stride = crowd::stride_for(self.len);
        let strays = self.strays.iter().step_by(stride).flatten();
        let sample = self.wheel.sample(stride).chain(self.far.sample(stride)).chain(strays);
        let buckets = sample.map(|event| self.shape.bucket_of(event.time())).collect();
        let fullest = crowd::fullest(buckets, stride).max(self.current.len());
        Crowd::of::<Place<E>>(fullest).without(self.sizing.margin)
    }

    /// What sorting its [`crowd`](Self::crowd) will add to its [`slack`](Self::slack).
    pub fn slack_to_come(&self) -> ByteSize {
        self.crowd().without(self.current.places()).sorting_room()
    }

    /// Frees its slack, if that is large enough to be worth a rebuild.
    pub fn trim(&mut self) {
        if self.slack() > size_of_many::<Place<E>>(self.sizing.margin.max(self.len / 4)) {
            self.retain(|_| true);
            self.strays = Vec::new();
        }
    }

    /// Drops the events that fail `keep`. This rebuilds the list, so it takes O(n) time.
    pub fn retain(&mut self, keep: impl Fn(&EventId) -> bool) {
        self.rebuild(self.shape, keep);
    }

    fn rebuild(&mut self, shape: Shape, keep: impl Fn(&EventId) -> bool) {
        let kept = self.iter().filter(|event| keep(&event.id));
        let first = kept.map(Event::time).min().unwrap_or_default();
        let empty = Self::shaped(shape, first, self.sizing.clone());
        let Self { current, wheel, far, strays, .. } = std::mem::replace(self, empty);
        let others = pour(strays).flatten().chain(far.into_events());
        for event in wheel.into_events().chain(current.into_events()).chain(others) {
            if keep(&event.id) {
                self.push(event);
            }
        }
        self.file_strays();
    }
}

#[cold]
#[inline(never)]
fn pour_into<E>(places: Vec<Place<E>>, take: &mut dyn FnMut(Event<E>)) {
    pour(places).flatten().for_each(take);
}
