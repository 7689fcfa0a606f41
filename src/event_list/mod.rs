//! The pending events of a shard, or of a whole sequential run: a calendar that sizes itself.
//!
//! Time is cut into days. An event lies in one of three places:
//!
//! - [`Today`], which is sorted, if its day has begun;
//! - the [`Wheel`], unsorted, if its day is in the coming year;
//! - a heap, if it is further off. A few outliers therefore cost a few logarithms.
//!
//! The length of a day follows the delays of the events that pass through: see [`Sizing`].

mod sizing;
#[cfg(test)]
mod tests;
mod today;
mod wheel;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::model::event::{Event, EventId, Key};
use sizing::{Shape, Sizing};
use today::Today;
use wheel::Wheel;

pub(crate) struct EventList<E> {
    today: Today<E>,
    wheel: Wheel<E>,
    far: BinaryHeap<Earliest<E>>,
    shape: Shape,
    /// The first day that has not begun.
    tomorrow: u64,
    sizing: Sizing,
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
    /// A list that is sized for its first events.
    pub fn new(events: Vec<Event<E>>) -> Self {
        let mut sizing = Sizing::default();
        let stride = events.len() / 1024 + 1;
        events.iter().step_by(stride).for_each(|event| sizing.observe(event, 1));
        let shape = sizing.review(Shape::SMALLEST, events.len()).unwrap_or(Shape::SMALLEST);
        Self::shaped(shape, sizing, vec![events])
    }

    fn shaped(shape: Shape, sizing: Sizing, events: Vec<Vec<Event<E>>>) -> Self {
        let first = events.iter().flatten().map(Event::time).min().unwrap_or_default();
        let mut list = Self {
            today: Today::default(),
            wheel: Wheel::new(shape),
            far: BinaryHeap::new(),
            shape,
            tomorrow: shape.day_of(first),
            sizing,
        };
        events.into_iter().flatten().for_each(|event| list.push(event));
        list
    }

    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        let day = self.shape.day_of(event.time());
        if day.wrapping_sub(self.tomorrow) < self.shape.days {
            self.wheel.push(day, event);
        } else {
            self.push_outside_year(day, event);
        }
    }

    #[inline(never)]
    fn push_outside_year(&mut self, day: u64, event: Event<E>) {
        if day < self.tomorrow {
            self.sizing.observe_latecomer(&event);
            self.today.push(event);
        } else {
            self.far.push(Earliest(event));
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

    /// Removes the earliest event, if it lies before `limit`.
    #[inline(always)]
    pub fn pop_before(&mut self, limit: &Key) -> Option<Event<E>> {
        let key = &self.peek()?.key;
        if key.time < limit.time || key < limit { self.today.pop() } else { None }
    }

    fn len(&self) -> usize {
        self.today.len() + self.wheel.len() + self.far.len()
    }

    /// Brings the earliest event to the front of today, turning the day if need be.
    #[inline(never)]
    fn prepare(&mut self) {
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
        self.wheel.drain(day, |chunks| self.today.begin(chunks));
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
            self.wheel.push(day, std::collections::binary_heap::PeekMut::pop(far).0);
        }
    }

    #[cold]
    fn resize(&mut self) {
        let Some(shape) = self.sizing.review(self.shape, self.len()) else {
            return;
        };
        let mut events = self.wheel.take_all();
        events.push(self.today.take_all());
        events.push(self.far.drain().map(|far| far.0).collect());
        *self = Self::shaped(shape, self.sizing.clone(), events);
    }
}
