//! The pending events of a shard, or of a whole sequential run: a calendar that sizes itself.
//!
//! Time is cut into days. An event lies in one of three places:
//!
//! - [`Today`], which is sorted, if its day has begun;
//! - the [`Wheel`], unsorted, if its day is in the coming year;
//! - a heap, if it is further off. A few outliers therefore cost a few logarithms.
//!
//! The length of a day follows the delays of the events that pass through: see [`Sizing`].

mod first_events;
mod sizing;
#[cfg(test)]
mod tests;
mod today;
mod wheel;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use crate::model::Time;
use crate::model::event::{Event, EventId, Key, Slot};
use crate::process::burst::BURST;
pub(crate) use first_events::FirstEvents;
use sizing::{Shape, Sizing};
use today::Today;
use wheel::Wheel;

pub(crate) struct EventList<E> {
    today: Today<E>,
    wheel: Wheel<E>,
    far: BinaryHeap<Earliest<E>>,
    /// Events from outside the year, on their way to `today` or `far`.
    strays: Vec<Event<E>>,
    shape: Shape,
    /// The first day that has not begun.
    tomorrow: u64,
    sizing: Sizing,
    len: usize,
}

/// Makes a max-heap yield the earliest event.
struct Earliest<E>(Event<E>);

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

impl<E> EventList<E> {
    /// A list whose shape suits `sample`, and which holds those events.
    fn sized_for(sample: Vec<Event<E>>) -> Self {
        let mut sizing = Sizing::default();
        sample.iter().step_by(sample.len() / 1024 + 1).for_each(|event| sizing.observe(event, 1));
        let shape = sizing.review(Shape::SMALLEST, sample.len()).unwrap_or(Shape::SMALLEST);
        Self::shaped(shape, Time::ZERO, sizing, vec![sample])
    }

    fn shaped(shape: Shape, first: Time, sizing: Sizing, events: Vec<Vec<Event<E>>>) -> Self {
        let mut list = Self {
            today: Today::default(),
            wheel: Wheel::new(shape),
            far: BinaryHeap::new(),
            strays: Vec::new(),
            shape,
            tomorrow: shape.day_of(first),
            sizing,
            len: 0,
        };
        events.into_iter().flatten().for_each(|event| list.push(event));
        list
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        let day = self.shape.day_of(event.time());
        self.len += 1;
        self.place_for(day, day.wrapping_sub(self.tomorrow) < self.shape.days).push(event);
    }

    /// With one place where an event is written, it need not pass through the stack.
    #[inline(always)]
    fn place_for(&mut self, day: u64, this_year: bool) -> &mut Vec<Event<E>> {
        if this_year {
            return self.wheel.room_on(day);
        }
        self.today.interrupt();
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
        let (shape, tomorrow, count) = (self.shape, self.tomorrow, slots.len() as u32);
        let all = self.len + events.len() + elsewhere.len();
        for event in events.drain(..) {
            let here = event.id.to.0.wrapping_sub(slots.start) < count;
            let day = shape.day_of(event.time());
            let place = if here {
                self.place_for(day, day.wrapping_sub(tomorrow) < shape.days)
            } else {
                &mut *elsewhere
            };
            place.push(event);
        }
        self.len = all - elsewhere.len();
    }

    fn file_strays(&mut self) {
        for event in self.strays.drain(..) {
            if self.shape.day_of(event.time()) < self.tomorrow {
                self.sizing.observe_latecomer(&event);
                self.today.push(event);
            } else {
                self.far.push(Earliest(event));
            }
        }
    }

    /// The earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&EventId> {
        if !self.today.is_ready() {
            self.prepare();
        }
        self.today.peek()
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
        self.today.front(most)
    }

    /// Passes over the first places of [`front`](Self::front), which must have been emptied.
    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.len -= emptied;
        self.today.advance(emptied);
    }

    /// The receivers of the events that are now within a burst of the front, each given once.
    #[inline(always)]
    pub fn approaching(&mut self) -> impl Iterator<Item = Slot> {
        self.today.approaching(BURST + BURST / 4).iter().flatten().map(|event| event.id.to)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let far = self.far.iter().map(|far| &far.0);
        self.today.iter().chain(&self.strays).chain(far).chain(self.wheel.iter())
    }

    /// Brings the earliest event to the front of today, turning the day if need be.
    #[inline(never)]
    fn prepare(&mut self) {
        self.file_strays();
        if self.sizing.is_due() {
            self.resize();
        }
        if !self.today.settle() {
            self.turn_day();
        }
    }

    fn turn_day(&mut self) {
        let beyond = || self.far.peek().map(|far| self.shape.day_of(far.0.time()));
        let Some(day) = self.wheel.next_day(self.tomorrow).or_else(beyond) else {
            return;
        };
        self.admit_far(day + self.shape.days);
        self.wheel.drain(day, |chunks| self.today.begin(chunks, Some(self.shape.ticks_of(day))));
        self.tomorrow = day + 1;
        self.admit_far(self.tomorrow + self.shape.days);
        self.sizing.observe_day(self.today.sample(day), self.today.len());
    }

    /// Moves far events from before the day `until` to the wheel.
    fn admit_far(&mut self, until: u64) {
        while let Some(far) = self.far.peek_mut() {
            let day = self.shape.day_of(far.0.time());
            if day >= until {
                break;
            }
            self.wheel.room_on(day).push(PeekMut::pop(far).0);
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
        events.extend([self.today.take_all(), std::mem::take(&mut self.strays)]);
        events.push(self.far.drain().map(|far| far.0).collect());
        events.iter_mut().for_each(|chunk| chunk.retain(|event| keep(&event.id)));
        let first = events.iter().flatten().map(Event::time).min().unwrap_or_default();
        *self = Self::shaped(shape, first, self.sizing.clone(), events);
        self.file_strays();
    }
}
