//! The events of the day that has begun, in order.

use std::collections::BinaryHeap;
use std::mem;

use super::Earliest;
use crate::model::Time;
use crate::model::event::{Event, EventId};

/// A bin with more events than this is not left to insertion sort.
const CROWDED: u32 = 24;

pub(super) struct Today<E> {
    /// Ascending from `next` to `end`. Every other place is empty.
    sorted: Vec<Option<Event<E>>>,
    next: usize,
    end: usize,
    /// The events from `next` to here precede every latecomer.
    ready: usize,
    /// Latecomers that have not yet had to be put in order, and the earliest of them. Zero-delay
    /// events gather here, and are sorted together.
    gathered: Vec<Event<E>>,
    earliest_gathered: Option<EventId>,
    /// Latecomers that fall among the sorted events.
    interleaved: BinaryHeap<Earliest<E>>,
    bins: Vec<u32>,
}

impl<E> Default for Today<E> {
    fn default() -> Self {
        Self {
            sorted: Vec::new(),
            next: 0,
            end: 0,
            ready: 0,
            gathered: Vec::new(),
            earliest_gathered: None,
            interleaved: BinaryHeap::new(),
            bins: Vec::new(),
        }
    }
}

#[inline(always)]
fn id_of<E>(place: &Option<Event<E>>) -> Option<&EventId> {
    place.as_ref().map(|event| &event.id)
}

impl<E> Today<E> {
    /// Whether [`peek`](Self::peek) and [`pop`](Self::pop) give the earliest event.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.next < self.ready
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&EventId> {
        id_of(self.sorted.get(self.next)?)
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Event<E>> {
        self.next += 1;
        self.sorted[self.next - 1].take()
    }

    pub fn push(&mut self, event: Event<E>) {
        if self.earliest_gathered.is_none_or(|earliest| event.id < earliest) {
            self.earliest_gathered = Some(event.id);
            self.ready = self.first_after(&event.id, self.ready);
        }
        self.gathered.push(event);
    }

    /// The first sorted place, up to `limit`, whose event does not precede `id`.
    fn first_after(&self, id: &EventId, limit: usize) -> usize {
        let candidates = self.sorted.get(self.next..limit).unwrap_or_default();
        self.next + candidates.partition_point(|place| id_of(place) < Some(id))
    }

    /// Makes the day ready, and says whether it has any event left.
    pub fn settle(&mut self) -> bool {
        if self.next == self.end && self.interleaved.is_empty() {
            if self.earliest_gathered.take().is_none() {
                return false;
            }
            let mut gathered = [mem::take(&mut self.gathered)];
            self.begin(&mut gathered);
            [self.gathered] = gathered;
            return true;
        }
        self.earliest_gathered = None;
        self.interleaved.extend(self.gathered.drain(..).map(Earliest));
        let leads = |late: &Earliest<E>| self.peek().is_none_or(|sorted| late.0.id < *sorted);
        if self.interleaved.peek().is_some_and(leads) {
            self.make_room_in_front();
            self.next -= 1;
            self.sorted[self.next] = self.interleaved.pop().map(|late| late.0);
        }
        self.ready = match self.interleaved.peek() {
            Some(late) => self.first_after(&late.0.id, self.end),
            None => self.end,
        };
        true
    }

    fn make_room_in_front(&mut self) {
        if self.next == 0 {
            let room = self.end / 2 + 1;
            self.sorted.truncate(self.end);
            self.sorted.splice(..0, (0..room).map(|_| None));
            (self.next, self.end) = (room, self.end + room);
        }
    }

    /// Takes the events of `chunks` as the new day. A counting sort by time leaves them nearly in
    /// order, with none of the unpredictable branches of a comparison sort.
    pub fn begin(&mut self, chunks: &mut [Vec<Event<E>>]) {
        let len: usize = chunks.iter().map(Vec::len).sum();
        let (mut first, mut last) = (Time::NEVER, Time::ZERO);
        for event in chunks.iter().flatten() {
            (first, last) = (first.min(event.time()), last.max(event.time()));
        }
        let span = (last - first).ticks();
        let shift = (u64::BITS - span.leading_zeros()).saturating_sub(len.ilog2() + 2);
        let bin_of = |event: &Event<E>| ((event.time() - first).ticks() >> shift) as usize;

        self.bins.clear();
        self.bins.resize((span >> shift) as usize + 1, 0);
        chunks.iter().flatten().for_each(|event| self.bins[bin_of(event)] += 1);
        let (mut start, mut fullest) = (0, 0);
        for bin in &mut self.bins {
            fullest = fullest.max(*bin);
            start += mem::replace(bin, start);
        }
        if self.sorted.len() < len {
            self.sorted.resize_with(len, || None);
        }
        for chunk in chunks {
            for event in chunk.drain(..) {
                let bin = &mut self.bins[bin_of(&event)];
                self.sorted[*bin as usize] = Some(event);
                *bin += 1;
            }
        }
        (self.next, self.ready, self.end) = (0, len, len);
        if fullest > CROWDED {
            self.sort_bins();
        } else {
            insertion_sort(&mut self.sorted[..len]);
        }
    }

    fn sort_bins(&mut self) {
        let mut start = 0;
        for &end in &self.bins {
            self.sorted[start..end as usize].sort_unstable_by(|a, b| id_of(a).cmp(&id_of(b)));
            start = end as usize;
        }
    }

    /// An event of a day that has just begun, chosen by `salt`.
    pub fn sample(&self, salt: u64) -> Option<&Event<E>> {
        let scattered = salt.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        self.sorted[((scattered * self.end as u64) >> 32) as usize].as_ref()
    }

    pub fn len(&self) -> usize {
        self.end - self.next + self.gathered.len() + self.interleaved.len()
    }

    pub fn take_all(&mut self) -> Vec<Event<E>> {
        let Self { sorted, mut gathered, interleaved, .. } = mem::take(self);
        gathered.extend(sorted.into_iter().flatten());
        gathered.extend(interleaved.into_iter().map(|late| late.0));
        gathered
    }
}

fn insertion_sort<E>(events: &mut [Option<Event<E>>]) {
    for unsorted in 1..events.len() {
        let mut at = unsorted;
        while at > 0 && id_of(&events[at]) < id_of(&events[at - 1]) {
            events.swap(at, at - 1);
            at -= 1;
        }
    }
}
