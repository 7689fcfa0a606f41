//! The bucket from which events are being taken, which is the only one that is sorted.
//!
//! It is sorted once, when it begins. Late inserts are kept beside the sorted events, since making
//! room for each would shift the rest, and are merged in only when one of them is the earliest.

use std::collections::BinaryHeap;
use std::mem;

use super::earliest::Earliest;
use crate::model::event::{Event, EventId};

/// If any bin of the counting sort has at least this many events, each bin is sorted on its own,
/// since insertion sort is quadratic. It must be a power of two, because it is compared with the
/// bitwise OR of all the counts.
const CROWDED: u32 = 32;

pub(super) struct CurrentBucket<E> {
    /// `sorted[next..end]` holds events in ascending order. Every other place is `None`.
    sorted: Vec<Option<Event<E>>>,
    /// The index of the earliest sorted event.
    next: usize,
    /// The index just past the last sorted event.
    end: usize,
    /// The events in `sorted[next..ready]` precede every late insert, so they can be taken at once.
    ready: usize,
    /// [`approaching`](Self::approaching) has already returned the events with `index < announced`.
    announced: usize,
    /// Late inserts, unsorted. Zero-delay events usually follow all the sorted ones, so they
    /// collect here and are sorted together when those run out.
    gathered: Vec<Event<E>>,
    /// The id of the earliest event in `gathered`.
    earliest_gathered: Option<EventId>,
    /// Late inserts that had to be ordered before the sorted events ran out.
    interleaved: BinaryHeap<Earliest<E>>,
    /// The counting sort's counters, kept to reuse their allocation.
    bins: Vec<u32>,
}

impl<E> Default for CurrentBucket<E> {
    fn default() -> Self {
        Self {
            sorted: Vec::new(),
            next: 0,
            end: 0,
            ready: 0,
            announced: 0,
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
    pub fn front(&mut self, most: usize) -> &mut [Option<Event<E>>] {
        &mut self.sorted[self.next..self.ready.min(self.next + most)]
    }

    #[inline(always)]
    pub fn advance(&mut self, emptied: usize) {
        self.next += emptied;
    }

    /// The events that have come within `distance` of the front since this was last called.
    #[inline(always)]
    pub fn approaching(&mut self, distance: usize) -> &[Option<Event<E>>] {
        let until = self.end.min(self.next + distance);
        let from = mem::replace(&mut self.announced, until).clamp(self.next, until);
        &self.sorted[from..until]
    }

    /// Notes that an event may have arrived ahead of the front. No event may be taken until
    /// [`make_ready`](Self::make_ready) has run.
    #[inline(always)]
    pub fn interrupt(&mut self) {
        self.ready = 0;
    }

    /// Adds a late insert.
    pub fn push(&mut self, event: Event<E>) {
        if self.earliest_gathered.is_none_or(|earliest| event.id.precedes(&earliest)) {
            self.earliest_gathered = Some(event.id);
        }
        self.gathered.push(event);
    }

    /// Sets `ready` to the end of the sorted events that precede every late insert.
    fn find_ready(&mut self) {
        let interleaved = self.interleaved.peek().map(|late| &late.0.id);
        let sorted = &self.sorted[self.next..self.end];
        self.ready = match self.earliest_gathered.iter().chain(interleaved).min() {
            Some(late) => {
                let leads =
                    |place: &Option<Event<E>>| id_of(place).is_some_and(|id| id.precedes(late));
                let all = sorted.last().is_some_and(leads);
                self.next + if all { sorted.len() } else { sorted.partition_point(leads) }
            }
            None => self.end,
        };
    }

    /// Puts the earliest event at the front. Returns false if the bucket is empty.
    pub fn make_ready(&mut self) -> bool {
        if self.next == self.end && self.interleaved.is_empty() {
            if self.earliest_gathered.take().is_none() {
                return false;
            }
            let mut gathered = [mem::take(&mut self.gathered)];
            self.begin(&mut gathered, None);
            [self.gathered] = gathered;
            return true;
        }
        self.find_ready();
        if !self.is_ready() {
            self.earliest_gathered = None;
            self.interleaved.extend(self.gathered.drain(..).map(Earliest));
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

    /// Takes the events of `chunks`, of which there must be at least one, as the sorted events. A
    /// counting sort leaves them nearly in order, with none of the unpredictable branches of a
    /// comparison sort. It sorts by time, or by sender if all the events share one moment.
    ///
    /// `ticks`, if given, is `(least, most)` with `least <= time <= most` for every event.
    pub fn begin(&mut self, chunks: &mut [Vec<Event<E>>], ticks: Option<(u64, u64)>) {
        if let ([chunk], Some(place)) = (&mut *chunks, self.sorted.first_mut())
            && chunk.len() == 1
        {
            // A sparse model has one event in most buckets, and that needs no sorting.
            *place = chunk.pop();
            (self.next, self.announced, self.ready, self.end) = (0, 0, 1, 1);
            return;
        }
        let mut moments = chunks.iter().flatten().map(|event| event.id.key.moment());
        if moments.next().is_some_and(|first| moments.all(|moment| moment == first)) {
            let source = |event: &Event<E>| u64::from(event.id.key.source.0);
            self.distribute(extremes(chunks, source), chunks, source);
        } else {
            let time = |event: &Event<E>| event.time().ticks();
            self.distribute(ticks.unwrap_or_else(|| extremes(chunks, time)), chunks, time);
        }
    }

    /// Counting-sorts the events into bins by the leading bits of `digit`, and then orders each
    /// bin. Every event must have `least <= digit <= most`.
    fn distribute(
        &mut self,
        (least, most): (u64, u64),
        chunks: &mut [Vec<Event<E>>],
        digit: impl Fn(&Event<E>) -> u64,
    ) {
        let (len, span) = (chunks.iter().map(Vec::len).sum::<usize>(), most - least);
        let shift = (u64::BITS - span.leading_zeros()).saturating_sub(len.ilog2() + 2);
        let bin_of = |event: &Event<E>| ((digit(event) - least) >> shift) as usize;

        self.bins.clear();
        self.bins.resize((span >> shift) as usize + 1, 0);
        if self.sorted.len() < len {
            self.sorted.resize_with(len, || None);
        }
        let (bins, sorted) = (&mut self.bins[..], &mut self.sorted[..]);
        for chunk in chunks.iter() {
            chunk.iter().for_each(|event| bins[bin_of(event)] += 1);
        }
        let fullest = bins.iter().fold(0, |all, count| all | count);
        bins.iter_mut().fold(0, |start, bin| start + mem::replace(bin, start));
        for chunk in chunks {
            for event in chunk.drain(..) {
                let bin = &mut bins[bin_of(&event)];
                sorted[*bin as usize] = Some(event);
                *bin += 1;
            }
        }
        (self.next, self.announced, self.ready, self.end) = (0, 0, len, len);
        if fullest >= CROWDED {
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
        self.sorted[self.next..self.end].iter().flatten().chain(&self.gathered).chain(interleaved)
    }

    pub fn take_all(&mut self) -> Vec<Event<E>> {
        let Self { sorted, mut gathered, interleaved, .. } = mem::take(self);
        gathered.extend(sorted.into_iter().flatten());
        gathered.extend(interleaved.into_iter().map(|late| late.0));
        gathered
    }
}

fn extremes<E>(chunks: &[Vec<Event<E>>], digit: impl Fn(&Event<E>) -> u64) -> (u64, u64) {
    let widen = |(least, most): (u64, u64), digit: u64| (least.min(digit), most.max(digit));
    chunks.iter().flatten().map(digit).fold((u64::MAX, 0), widen)
}

fn insertion_sort<E>(events: &mut [Option<Event<E>>]) {
    for unsorted in 1..events.len() {
        let mut at = unsorted;
        while let [.., Some(before), Some(event)] = &mut events[..=at]
            && event.id.precedes(&before.id)
        {
            mem::swap(before, event);
            at -= 1;
        }
    }
}
