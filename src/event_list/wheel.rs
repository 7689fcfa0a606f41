//! The days of the coming year, each an unsorted bucket.
//!
//! A bucket is made of chunks from a common pool. Memory then follows the number of events, not
//! the fullest that each bucket has ever been, and the chunk taken next is still in the cache.

use std::mem;

use super::Shape;
use crate::model::event::Event;

type Chunk<E> = Vec<Event<E>>;

pub(super) struct Wheel<E> {
    /// For each day, the chunk that is being filled. It has no capacity if the day is empty.
    open: Vec<Chunk<E>>,
    full: Vec<Vec<Chunk<E>>>,
    /// A bit for each day that has events.
    occupied: Vec<u64>,
    spare: Vec<Chunk<E>>,
    chunk: usize,
}

impl<E> Wheel<E> {
    pub fn new(shape: Shape) -> Self {
        let days = shape.days as usize;
        Self {
            open: (0..days).map(|_| Vec::new()).collect(),
            full: (0..days).map(|_| Vec::new()).collect(),
            occupied: vec![0; days / 64],
            spare: Vec::new(),
            chunk: shape.chunk,
        }
    }

    #[inline(always)]
    fn bucket(&self, day: u64) -> usize {
        day as usize & (self.open.len() - 1)
    }

    /// A chunk of that day with room for one more event, which must follow.
    #[inline(always)]
    pub fn room_on(&mut self, day: u64) -> &mut Chunk<E> {
        let bucket = self.bucket(day);
        if self.open[bucket].len() == self.open[bucket].capacity() {
            self.open_chunk(bucket);
        }
        let open = &mut self.open[bucket];
        prefetch_index::prefetch_index(&*open, open.len() + 2);
        open
    }

    #[inline(never)]
    fn open_chunk(&mut self, bucket: usize) {
        let fresh = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(self.chunk));
        let filled = mem::replace(&mut self.open[bucket], fresh);
        if filled.is_empty() {
            self.occupied[bucket / 64] |= 1 << (bucket % 64);
        } else {
            self.full[bucket].push(filled);
        }
    }

    /// The first day with events, in the year that starts on the day `from`.
    pub fn next_day(&self, from: u64) -> Option<u64> {
        let mut day = from;
        while day < from + self.open.len() as u64 {
            let bucket = self.bucket(day);
            match self.occupied[bucket / 64] >> (bucket % 64) {
                0 => day += 64 - day % 64,
                later => return Some(day + u64::from(later.trailing_zeros())),
            }
        }
        None
    }

    /// Lends a day's chunks to `empty`, which takes their events.
    pub fn drain(&mut self, day: u64, empty: impl FnOnce(&mut [Chunk<E>])) {
        let bucket = self.bucket(day);
        self.occupied[bucket / 64] &= !(1 << (bucket % 64));
        let first = self.spare.len();
        self.spare.append(&mut self.full[bucket]);
        self.spare.push(mem::take(&mut self.open[bucket]));
        empty(&mut self.spare[first..]);
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event<E>> {
        self.full.iter().flatten().chain(&self.open).flatten()
    }

    pub fn take_all(&mut self) -> Vec<Chunk<E>> {
        let full = self.full.iter_mut().flat_map(mem::take);
        full.chain(self.open.iter_mut().map(mem::take)).collect()
    }
}
