//! The bucket from which events are being taken, which is the only one that is sorted.
//!
//! It is sorted once, when it begins. A late insert goes straight to its place if few events have to
//! move for it. The others are kept beside the sorted events, and are merged in only when one of them is the earliest.

use std::collections::BinaryHeap;
use std::mem;

use super::chunks::{Chunks, Place};
use super::counting_sort::CountingSort;
use super::earliest::Earliest;
use crate::model::event::{Event, EventId};
use crate::process::burst::Front;

/// Moving this many bytes of events costs about as much as keeping a late insert beside them.
const MOST_SHIFTED: usize = 8 << 10;

pub(super) struct CurrentBucket<E> {
    /// `sorted[next..end]` holds events in ascending order. Every other place is `None`.
    sorted: Vec<Place<E>>,
    /// The index of the earliest sorted event.
    next: usize,
    /// The index just past the last sorted event.
    end: usize,
    /// The events in `sorted[next..ready]` precede every late insert, so they can be taken at once.
    ready: usize,
    /// Late inserts that follow all the sorted events, as zero-delay events usually do. They are sorted
    /// together when those run out.
    gathered: Vec<Place<E>>,
    /// Late inserts that belong deep among the sorted events.
    interleaved: BinaryHeap<Earliest<E>>,
    sorter: CountingSort,
}

impl<E> Default for CurrentBucket<E> {
    fn default() -> Self {
        Self {
            sorted: Vec::new(),
            next: 0,
            end: 0,
            ready: 0,
            gathered: Vec::new(),
            interleaved: BinaryHeap::new(),
            sorter: CountingSort::default(),
        }
    }
}

#[inline(always)]
fn id_of<E>(place: &Place<E>) -> Option<&EventId> {
    place.as_ref().map(|event| &event.id)
}

#[inline(always)]
fn leads<E>(place: &Place<E>, other: &EventId) -> bool {
    id_of(place).is_some_and(|id| id.precedes(other))
}

/// How many of the `sorted` events precede `other`.
#[inline(always)]
fn count_before<E>(sorted: &[Place<E>], other: &EventId) -> usize {
    // A search by time alone needs no branches, and is enough unless there is a tie.
    let is_earlier = |place: &Place<E>| id_of(place).is_some_and(|id| id.key.time < other.key.time);
    let earlier = sorted.partition_point(is_earlier);
    match sorted.get(earlier) {
        Some(tie) if leads(tie, other) => {
            earlier + sorted[earlier..].partition_point(|place| leads(place, other))
        }
        _ => earlier,
    }
}

impl<E> CurrentBucket<E> {
    /// Whether [`peek`](Self::peek) and [`front`](Self::front) give the earliest event.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.next < self.ready
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&EventId> {
        id_of(self.sorted.get(self.next)?)
    }

    #[inline(always)]
    pub fn front(&mut self, most: usize) -> Front<'_, E> {
        let ready = most.min(self.ready - self.next);
        Front { events: &mut self.sorted[self.next..self.end], ready, is_fresh: self.next == 0 }
    }

    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.next += emptied;
    }

    /// Notes that an event may have arrived ahead of the front. No event may be taken until
    /// [`make_ready`](Self::make_ready) has run.
    #[inline(always)]
    pub fn interrupt(&mut self) {
        self.ready = 0;
    }

    /// Adds a late insert.
    #[inline(always)]
    pub fn push(&mut self, event: Event<E>) {
        match self.sorted[self.next..self.end].last() {
            Some(last) if !leads(last, &event.id) => self.interleave(event),
            _ => self.gathered.push(Some(event)),
        }
    }

    #[inline(never)]
    fn interleave(&mut self, event: Event<E>) {
        let sorted = &self.sorted[self.next..self.end];
        let before = count_before(sorted, &event.id);
        let after = sorted.len() - before;
        let is_near = |events: usize| events * size_of::<Place<E>>() <= MOST_SHIFTED;
        if self.next > 0 && before < after && is_near(before) {
            self.next -= 1;
            self.sorted[self.next] = Some(event);
            self.sorted[self.next..=self.next + before].rotate_left(1);
        } else if is_near(after) {
            self.sorted.truncate(self.end);
            self.sorted.insert(self.next + before, Some(event));
            self.end += 1;
        } else {
            self.interleaved.push(Earliest(event));
        }
    }

    /// Sets `ready` to the end of the sorted events that precede every late insert.
    fn find_ready(&mut self) {
        self.ready = match self.interleaved.peek() {
            Some(late) => self.next + count_before(&self.sorted[self.next..self.end], &late.0.id),
            None => self.end,
        };
    }

    /// Puts the earliest event at the front. Returns false if the bucket is empty.
    pub fn make_ready(&mut self) -> bool {
        // Each interleaved event precedes a sorted one, so it is gone before those run out.
        if self.next == self.end {
            if self.gathered.is_empty() {
                return false;
            }
            let (all, mut gathered) = (0..self.gathered.len(), mem::take(&mut self.gathered));
            self.begin(Chunks::new(&mut gathered, std::slice::from_ref(&all)), None);
            gathered.clear();
            self.gathered = gathered;
            return true;
        }
        self.find_ready();
        if !self.is_ready() {
            self.make_room_in_front();
            self.next -= 1;
            self.sorted[self.next] = self.interleaved.pop().map(|late| late.0);
            self.find_ready();
        }
        true
    }

    /// Ensures `next > 0`, so that a late insert can be put before the sorted events. The room
    /// grows with their number, which keeps the cost of shifting them constant for each insert on
    /// average.
    fn make_room_in_front(&mut self) {
        if self.next == 0 {
            let room = self.end / 2 + 1;
            self.sorted.truncate(self.end);
            self.sorted.splice(..0, (0..room).map(|_| None));
            (self.next, self.end) = (room, self.end + room);
        }
    }

    /// Takes the events of `chunks`, of which there must be at least one, as the sorted events.
    ///
    /// `ticks`, if given, is `(least, most)` with `least <= time <= most` for every event.
    pub fn begin(&mut self, chunks: Chunks<'_, E>, ticks: Option<(u64, u64)>) {
        let len = chunks.len();
        if self.sorted.len() < len {
            self.sorted.resize_with(len, || None);
        }
        (self.next, self.ready, self.end) = (0, len, len);
        // A sparse model has one event in most buckets, and that needs no sorting.
        if len == 1 {
            chunks.move_to(&mut self.sorted, |_| 0);
        } else {
            self.sorter.sort(chunks, ticks, &mut self.sorted[..len]);
        }
    }

    /// An event picked pseudo-randomly by `salt`. The bucket must have just begun.
    pub fn sample(&self, salt: u64) -> Option<&Event<E>> {
        let scattered = salt.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        self.sorted[((scattered * self.end as u64) >> 32) as usize].as_ref()
    }

    pub fn len(&self) -> usize {
        self.end - self.next + self.gathered.len() + self.interleaved.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let interleaved = self.interleaved.iter().map(|late| &late.0);
        self.sorted[self.next..self.end].iter().chain(&self.gathered).flatten().chain(interleaved)
    }

    pub fn into_events(self) -> impl Iterator<Item = Event<E>> {
        let interleaved = self.interleaved.into_iter().map(|late| late.0);
        self.sorted.into_iter().chain(self.gathered).flatten().chain(interleaved)
    }

    /// How many events it has room for.
    pub fn places(&self) -> usize {
        self.sorted.len() + self.gathered.capacity() + self.interleaved.capacity()
    }
}
