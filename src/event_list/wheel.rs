//! The unsorted buckets of the coming year, in a circular array.
//!
//! A bucket is made of chunks from a common pool. Memory use therefore follows the number of
//! events, not the largest size that each bucket has ever had, and a reused chunk is likely to be
//! in the cache.

use std::mem;

use super::sizing::Shape;
use crate::model::event::Event;

type Chunk<E> = Vec<Event<E>>;

pub(super) struct Wheel<E> {
    /// For each bucket, the chunk that is being filled. It has no capacity if the bucket is empty.
    open: Vec<Chunk<E>>,
    /// For each bucket, the chunks that have been filled.
    full: Vec<Vec<Chunk<E>>>,
    /// One bit for each bucket, which is set if the bucket has events.
    occupied: Vec<u64>,
    /// The pool of empty chunks.
    spare: Vec<Chunk<E>>,
    /// The capacity of a new chunk, in events.
    chunk: usize,
}

impl<E> Wheel<E> {
    pub fn new(shape: Shape) -> Self {
        let buckets = shape.buckets as usize;
        Self {
            open: (0..buckets).map(|_| Vec::new()).collect(),
            full: (0..buckets).map(|_| Vec::new()).collect(),
            occupied: vec![0; buckets / 64],
            spare: Vec::new(),
            chunk: shape.chunk,
        }
    }

    /// The index of a bucket in the circular array.
    #[inline(always)]
    fn position(&self, bucket: u64) -> usize {
        bucket as usize & (self.open.len() - 1)
    }

    /// A chunk of `bucket` with room for one more event. The caller must push one, since the bucket
    /// is marked as occupied.
    #[inline(always)]
    pub fn room_in(&mut self, bucket: u64) -> &mut Chunk<E> {
        let position = self.position(bucket);
        if self.open[position].len() == self.open[position].capacity() {
            self.open_chunk(position);
        }
        let open = &mut self.open[position];
        prefetch_index::prefetch_index(&*open, open.len() + 2);
        open
    }

    #[inline(never)]
    fn open_chunk(&mut self, position: usize) {
        let fresh = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(self.chunk));
        let filled = mem::replace(&mut self.open[position], fresh);
        if filled.is_empty() {
            self.occupied[position / 64] |= 1 << (position % 64);
        } else {
            self.full[position].push(filled);
        }
    }

    /// The first bucket that has events, in the year that starts with the bucket `from`.
    #[inline]
    pub fn next_occupied(&self, from: u64) -> Option<u64> {
        let mut bucket = from;
        while bucket < from + self.open.len() as u64 {
            let position = self.position(bucket);
            match self.occupied[position / 64] >> (position % 64) {
                0 => bucket += 64 - bucket % 64,
                later => return Some(bucket + u64::from(later.trailing_zeros())),
            }
        }
        None
    }

    /// Passes a bucket's chunks to `empty`, which must take all their events. The chunks then
    /// return to the pool.
    #[inline]
    pub fn drain(&mut self, bucket: u64, empty: impl FnOnce(&mut [Chunk<E>])) {
        let position = self.position(bucket);
        self.occupied[position / 64] &= !(1 << (position % 64));
        let first = self.spare.len();
        if !self.full[position].is_empty() {
            self.spare.append(&mut self.full[position]);
        }
        self.spare.push(mem::take(&mut self.open[position]));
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
