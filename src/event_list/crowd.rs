//! The memory that it takes to sort a bucket. Its events are then in memory twice, which matters only if they
//! are a *crowd*: a large part of a long list, as when most events are simultaneous.

use bytesize::ByteSize;

use crate::allocation::size_of_many;
use crate::cold_sort::ColdSort;

/// A sample of this many events finds a crowd's share of its list to within a few hundredths.
const SAMPLE: usize = 512;

/// The events of a list's fullest bucket.
#[derive(Clone, Copy, Default)]
pub(crate) struct Crowd {
    /// How many they are, beyond the list's margin.
    events: usize,
    /// What sorting takes for each.
    each: ByteSize,
}

impl Crowd {
    pub(super) fn of<Place>(events: usize) -> Self {
        Self { events, each: size_of_many::<(Place, u32)>(1) }
    }

    /// The crowd less so many events, which need no room or may never be sorted.
    pub fn without(self, events: usize) -> Self {
        Self { events: self.events.saturating_sub(events), ..self }
    }

    pub fn sorting_room(self) -> ByteSize {
        self.each * self.events as u64
    }
}

/// The distance between the sampled events of a list of `len`. It is odd, so that it does not fall into step
/// with chunks, whose sizes are powers of two.
pub(super) fn stride_for(len: usize) -> usize {
    (len / SAMPLE) | 1
}

/// An estimate of the events in the fullest bucket, from the `buckets` of every `stride`th one.
pub(super) fn fullest(mut buckets: Vec<u64>, stride: usize) -> usize {
    buckets.cold_sort_by_key(|&bucket| bucket);
    buckets.chunk_by(u64::eq).map(<[u64]>::len).max().unwrap_or(0) * stride
}
