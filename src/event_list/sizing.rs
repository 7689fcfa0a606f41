//! Chooses the width of a bucket and the length of a year.
//!
//! A bucket spans a small part of the median delay, so that few events are late inserts. A year
//! spans many median delays, so that few fall beyond it. The median is taken over the events that
//! run, not those that wait, so idle timers and outliers do not distort it.

use crate::model::Time;
use crate::model::event::Event;

/// The most buckets into which one median delay is divided. Pushes are spread over about this many
/// buckets, and with more the ends that they write to would not stay in the cache.
const MOST_BUCKETS_A_DELAY: usize = 128;
/// The number of events at which a list reaches [`MOST_BUCKETS_A_DELAY`].
pub(super) const ENOUGH_FOR_LARGEST_SHAPE: usize = (3 * MOST_BUCKETS_A_DELAY).pow(2);
const DELAYS_A_YEAR: u64 = 16;
const LEAST_REVIEW_INTERVAL: usize = 128;
/// Reviews grow rarer up to this interval. Only one delay is sampled from each bucket, so with fewer events
/// a short list would take chance for change, and be rebuilt again and again.
const STEADY_REVIEW_INTERVAL: usize = 2048;

/// The dimensions of a calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// A bucket is `1 << width_bits` ticks wide.
    width_bits: u32,
    /// The number of buckets in a year. It is a power of two, and `buckets >= 64` so that the
    /// wheel's bitmap is made of whole words. The least is enough for a clock cycle of unit gate delays.
    pub buckets: u64,
    /// The number of events that fit in one chunk of a bucket on the wheel.
    pub chunk: usize,
}

impl Shape {
    pub const SMALLEST: Self = Self { width_bits: 0, buckets: 256, chunk: 4 };

    /// The shape for a list of `len` events whose median delay is about `1 << delay_bits` ticks.
    /// Its partly filled chunks should waste no more than `margin` places, or an eighth of `len`.
    fn suited_to(delay_bits: u32, len: usize, margin: usize) -> Self {
        // Narrower buckets mean more buckets to begin, and wider ones more late inserts. About
        // `sqrt(len) / 3` buckets to a median delay balances the two costs.
        let wanted = (len.isqrt() / 3).clamp(4, MOST_BUCKETS_A_DELAY).ilog2();
        let split = wanted.min(delay_bits);
        // Some eight median delays of buckets have events, and each has a chunk that is half empty.
        let thrifty = margin.max(len / 8) >> (wanted + 2);
        Self {
            width_bits: delay_bits - split,
            buckets: (DELAYS_A_YEAR << wanted).max(Self::SMALLEST.buckets),
            chunk: (len >> wanted).min(thrifty).clamp(Self::SMALLEST.chunk, 64).next_power_of_two(),
        }
    }

    #[inline]
    pub fn bucket_of(self, time: Time) -> u64 {
        time.ticks() >> self.width_bits
    }

    /// The first and the last tick of a bucket.
    pub fn ticks_of(self, bucket: u64) -> (u64, u64) {
        (bucket << self.width_bits, ((bucket + 1) << self.width_bits) - 1)
    }

    /// Whether the widths, and the numbers of buckets, are within a factor of two. The tolerance
    /// keeps a list that lies between two shapes from being rebuilt over and over.
    fn is_near(self, other: Self) -> bool {
        self.width_bits.abs_diff(other.width_bits) <= 1
            && self.buckets.ilog2().abs_diff(other.buckets.ilog2()) <= 1
    }
}

/// Statistics of the events that have left the list lately, from which its shape is reviewed.
#[derive(Clone)]
pub(super) struct Sizing {
    /// A histogram of the positive delays seen since the last review, indexed by `ilog2(ticks)`.
    delays: [usize; 64],
    /// The sum of `delays`.
    seen: usize,
    /// How many of the events in `seen` were late inserts.
    late_inserts: usize,
    /// The next review is due when `seen >= interval`. The interval follows the list's length, so
    /// that an O(n) rebuild costs O(1) for each event.
    interval: usize,
    /// How many places the list may have beyond its events, before the memory limit counts them.
    pub margin: usize,
}

impl Sizing {
    pub fn new(margin: usize) -> Self {
        Self { delays: [0; 64], seen: 0, late_inserts: 0, interval: LEAST_REVIEW_INTERVAL, margin }
    }

    /// Counts the delay of `event` `weight` times. A zero delay is ignored, since it makes a late
    /// insert at any bucket width.
    pub fn observe<E>(&mut self, event: &Event<E>, weight: usize) {
        if let Some(bits) = event.id.key.delay().ticks().checked_ilog2() {
            self.delays[bits as usize] += weight;
            self.seen += weight;
        }
    }

    /// Counts a bucket of `len` events as if all had the delay of `sample`.
    pub fn observe_bucket<E>(&mut self, sample: Option<&Event<E>>, len: usize) {
        sample.into_iter().for_each(|event| self.observe(event, len));
    }

    pub fn observe_late_insert<E>(&mut self, event: &Event<E>) {
        let before = self.seen;
        self.observe(event, 1);
        self.late_inserts += self.seen - before;
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.seen >= self.interval
    }

    /// Says whether to put off a review because the list has grown, to `len > 2 * seen`. The first
    /// events out of a list have the shortest delays, so a small part of them would mislead.
    pub fn postpone_for(&mut self, len: usize) -> bool {
        self.interval = len.max(self.interval.min(STEADY_REVIEW_INTERVAL));
        2 * self.seen < len
    }

    /// The shape to rebuild the list in, if that would pay. Starts a new period of observation.
    pub fn review(&mut self, current: Shape, len: usize) -> Option<Shape> {
        let interval = len.max((2 * self.interval).min(STEADY_REVIEW_INTERVAL));
        let fresh = Self { interval, ..Self::new(self.margin) };
        let Self { delays, seen, late_inserts, .. } = std::mem::replace(self, fresh);
        let mut below = 0;
        let median = delays.iter().position(|&count| {
            below += count;
            2 * below > seen
        })?;
        let suited = Shape::suited_to(median as u32, len, self.margin);
        // Once a shard has speculated on a distant event, every earlier event that arrives is a
        // late insert. A rebuild moves the year back to the earliest event.
        let ahead_of_itself = 2 * late_inserts > seen && len > LEAST_REVIEW_INTERVAL;
        (ahead_of_itself || !current.is_near(suited)).then_some(suited)
    }
}
