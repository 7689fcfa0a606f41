//! The events that lie beyond the coming year, in a heap that gives its memory back as they leave.

use std::collections::BinaryHeap;

use super::earliest::Earliest;
use crate::allocation::{is_worth_shrinking, pour};
use crate::model::event::Event;

pub(super) struct FarFuture<E> {
    heap: BinaryHeap<Earliest<E>>,
    /// The most events that the heap has held since it last shrank. Its capacity beyond them was never
    /// written to, and so takes no memory.
    most: usize,
}

impl<E> FarFuture<E> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), most: 0 }
    }

    pub fn push(&mut self, event: Event<E>) {
        self.heap.push(Earliest(event));
        self.most = self.most.max(self.heap.len());
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&Event<E>> {
        self.heap.peek().map(|earliest| &earliest.0)
    }

    pub fn pop(&mut self) -> Option<Event<E>> {
        if is_worth_shrinking::<Event<E>>(self.most, self.heap.len()) {
            self.heap.shrink_to_fit();
            self.most = self.heap.len();
        }
        self.heap.pop().map(|earliest| earliest.0)
    }

    /// How many events it has room for.
    pub fn places(&self) -> usize {
        self.most
    }

    /// Every `stride`th event, in no particular order.
    pub fn sample(&self, stride: usize) -> impl Iterator<Item = &Event<E>> {
        self.heap.as_slice().iter().step_by(stride).map(|earliest| &earliest.0)
    }

    /// Gives up the events, and frees their memory as it goes.
    pub fn into_events(self) -> impl Iterator<Item = Event<E>> {
        pour(self.heap.into_vec()).map(|earliest| earliest.0)
    }
}
