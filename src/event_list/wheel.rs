//! The unsorted buckets of the coming year, in a circular array.
//!
//! A bucket is a chain of chunks from a common pool. Memory use therefore follows the number of
//! events, not the largest size that each bucket has ever had, and a reused chunk is likely to be
//! in the cache. All chunks lie in one array, so that a single index says where a bucket's next event goes.

use std::ops::Range;

use bytesize::ByteSize;

use super::chunks::{Chunks, Place};
use super::sizing::Shape;
use crate::allocation::{Allocation, pour_backwards};
use crate::model::event::{Event, EventId};

/// The index just past a bucket's last event, or zero if it has none.
type Tail = usize;

pub(super) struct Wheel<E> {
    /// The places of all the chunks. Those that belong to no bucket are empty.
    places: Vec<Place<E>>,
    tails: Vec<Tail>,
    /// For each chunk, the tail that its bucket had before the chunk was added.
    earlier: Vec<Tail>,
    /// One bit for each bucket, which is set if the bucket has events.
    occupied: Vec<u64>,
    /// The first place of each chunk that belongs to no bucket.
    spare: Vec<usize>,
    /// The number of places in a chunk, less one. It masks an index down to its offset in the chunk.
    offsets: usize,
    /// A buffer for the chunks of the bucket that is being drained.
    draining: Vec<Range<usize>>,
    last_search: Option<Search>,
}

/// The earliest event that a bucket had when its tail was `tail`.
#[derive(Clone, Copy)]
struct Search {
    bucket: u64,
    tail: Tail,
    earliest: EventId,
}

impl<E> Wheel<E> {
    pub fn new(shape: Shape) -> Self {
        let buckets = shape.buckets as usize;
        Self {
            places: Vec::new(),
            tails: vec![0; buckets],
            earlier: Vec::new(),
            occupied: vec![0; buckets / 64],
            spare: Vec::new(),
            offsets: shape.chunk - 1,
            draining: Vec::new(),
            last_search: None,
        }
    }

    /// The index of a bucket in the circular array.
    #[inline(always)]
    fn position(&self, bucket: u64) -> usize {
        bucket as usize & (self.tails.len() - 1)
    }

    /// Adds a place to `bucket`, which the caller must fill.
    #[inline(always)]
    pub fn place_in(&mut self, bucket: u64) -> &mut Place<E> {
        let position = self.position(bucket);
        let mut tail = self.tails[position];
        self.tails[position] = tail + 1;
        if tail & self.offsets == 0 {
            tail = self.add_chunk(position, tail);
        }
        prefetch_index::prefetch_index(&self.places, tail + 2);
        &mut self.places[tail]
    }

    /// Gives a new chunk to the bucket whose last one ended at `full`, and takes its first place.
    #[cold]
    #[inline(never)]
    fn add_chunk(&mut self, position: usize, full: Tail) -> usize {
        let first = self.spare.pop().unwrap_or_else(|| {
            let first = self.places.len();
            self.places.resize_with(first + self.offsets + 1, || None);
            self.earlier.push(0);
            first
        });
        let chunk = self.chunk_of(first);
        self.earlier[chunk] = full;
        self.tails[position] = first + 1;
        self.occupied[position / 64] |= 1 << (position % 64);
        first
    }

    #[inline(always)]
    fn chunk_of(&self, place: usize) -> usize {
        place >> self.offsets.trailing_ones()
    }

    /// The first bucket that has events, in the year that starts with the bucket `from`.
    #[inline]
    pub fn next_occupied(&self, from: u64) -> Option<u64> {
        let mut bucket = from;
        while bucket < from + self.tails.len() as u64 {
            let position = self.position(bucket);
            match self.occupied[position / 64] >> (position % 64) {
                0 => bucket += 64 - bucket % 64,
                later => return Some(bucket + u64::from(later.trailing_zeros())),
            }
        }
        None
    }

    /// The earliest event of a bucket. Asked again about the same one, it looks only at what is new.
    pub fn earliest_in(&mut self, bucket: u64) -> Option<&EventId> {
        let known = self.last_search.filter(|search| search.bucket == bucket);
        let (searched, newest) =
            (known.map_or(0, |known| known.tail), self.tails[self.position(bucket)]);
        let mut earliest = match &known {
            Some(known) => &known.earliest,
            None => &self.places[newest.checked_sub(1)?].as_ref()?.id,
        };
        let mut tail = newest;
        while tail != searched {
            let first = (tail - 1) & !self.offsets;
            let is_partly_known = first < searched && searched < tail;
            let from = if is_partly_known { searched } else { first };
            for Event { id, .. } in self.places[from..tail].iter().flatten() {
                if id.key.time <= earliest.key.time && id.precedes(earliest) {
                    earliest = id;
                }
            }
            tail = if is_partly_known { searched } else { self.earlier[self.chunk_of(first)] };
        }
        Some(
            &self.last_search.insert(Search { bucket, tail: newest, earliest: *earliest }).earliest,
        )
    }

    /// Passes a bucket's chunks to `empty`, oldest first, and it must take all their events. The
    /// chunks then return to the pool.
    #[inline]
    pub fn drain(&mut self, bucket: u64, empty: impl FnOnce(Chunks<'_, E>)) {
        let position = self.position(bucket);
        self.occupied[position / 64] &= !(1 << (position % 64));
        let mut tail = std::mem::take(&mut self.tails[position]);
        self.draining.clear();
        self.last_search.take_if(|search| search.bucket == bucket);
        while tail > 0 {
            let first = (tail - 1) & !self.offsets;
            self.draining.push(first..tail);
            self.spare.push(first);
            tail = self.earlier[self.chunk_of(first)];
        }
        self.draining.reverse();
        empty(Chunks::new(&mut self.places, &self.draining));
    }

    /// How many events it has room for.
    pub fn places(&self) -> usize {
        self.places.len()
    }

    /// The memory of the tables by which it finds a bucket's chunks.
    pub fn index_weight(&self) -> ByteSize {
        self.tails.allocated() + self.earlier.allocated() + self.spare.allocated()
    }

    /// The events in every `stride`th place.
    pub fn sample(&self, stride: usize) -> impl Iterator<Item = &Event<E>> {
        self.places.iter().step_by(stride).flatten()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        let chunks = self.places.chunks(self.offsets + 1);
        chunks.flat_map(|chunk| chunk.iter().map_while(Option::as_ref))
    }

    /// Gives up the events, and frees their memory as it goes, so that moving them to another wheel
    /// does not need room for two.
    pub fn into_events(self) -> impl Iterator<Item = Event<E>> {
        pour_backwards(self.places).flatten()
    }
}
