//! Chooses the length of a bucket and of a year.
//!
//! A bucket is a small part of the median delay, so few events are sent into the bucket that has begun.
//! A year is many median delays, so few fall outside it. The median is of the events that run, not
//! of those that wait, so idle timers and outliers do not distort it.

use crate::model::Time;
use crate::model::event::Event;

/// With more buckets than this in use, the ends of their buckets leave the cache.
const MOST_BUCKETS_A_DELAY: usize = 128;
pub(super) const ENOUGH_FOR_LARGEST_SHAPE: usize = (2 * MOST_BUCKETS_A_DELAY).pow(2);
const DELAYS_A_YEAR: u64 = 16;
const LEAST_REVIEW_INTERVAL: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// A bucket lasts two to this power of ticks.
    width_bits: u32,
    /// Days in a year. A power of two, and at least one word of the wheel's bitmap.
    pub buckets: u64,
    /// Events in one piece of a bucket's bucket.
    pub chunk: usize,
}

impl Shape {
    pub const SMALLEST: Self = Self { width_bits: 0, buckets: 64, chunk: 4 };

    /// `delay_bits` is the logarithm of the median delay.
    fn suited_to(delay_bits: u32, len: usize) -> Self {
        // Turning a bucket has a cost, and so has a latecomer. The root balances the two.
        let wanted = (len.isqrt() / 2).clamp(4, MOST_BUCKETS_A_DELAY).ilog2();
        let split = wanted.min(delay_bits);
        Self {
            width_bits: delay_bits - split,
            buckets: (DELAYS_A_YEAR << wanted).max(Self::SMALLEST.buckets),
            chunk: (len >> wanted).clamp(Self::SMALLEST.chunk, 64).next_power_of_two(),
        }
    }

    #[inline]
    pub fn bucket_of(self, time: Time) -> u64 {
        time.ticks() >> self.width_bits
    }

    /// A bucket's first and last tick.
    pub fn ticks_of(self, bucket: u64) -> (u64, u64) {
        (bucket << self.width_bits, ((bucket + 1) << self.width_bits) - 1)
    }

    /// A factor of two is tolerated, so that a list near a boundary is not rebuilt over and over.
    fn is_near(self, other: Self) -> bool {
        self.width_bits.abs_diff(other.width_bits) <= 1
            && self.buckets.ilog2().abs_diff(other.buckets.ilog2()) <= 1
    }
}

#[derive(Clone)]
pub(super) struct Sizing {
    /// Events seen since the last review, by the logarithm of their delay.
    delays: [usize; 64],
    seen: usize,
    /// How many of those were sent with a delay, and yet into a bucket that had begun.
    late_inserts: usize,
    /// Reviews are as far apart as the list is long, which pays for rebuilding it.
    interval: usize,
}

impl Default for Sizing {
    fn default() -> Self {
        Self { delays: [0; 64], seen: 0, late_inserts: 0, interval: LEAST_REVIEW_INTERVAL }
    }
}

impl Sizing {
    /// Lets `event` stand for `weight` events.
    pub fn observe<E>(&mut self, event: &Event<E>, weight: usize) {
        if let Some(bits) = event.id.key.delay().ticks().checked_ilog2() {
            self.delays[bits as usize] += weight;
            self.seen += weight;
        }
    }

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

    /// Puts off a review if the list has grown. The first events out of a list have the shortest
    /// delays, so a small part of them would mislead.
    pub fn postpone_for(&mut self, len: usize) -> bool {
        self.interval = len.max(LEAST_REVIEW_INTERVAL);
        2 * self.seen < len
    }

    /// The shape to rebuild the list in, if that would pay. Starts a new period of observation.
    pub fn review(&mut self, current: Shape, len: usize) -> Option<Shape> {
        let fresh = Self { interval: len.max(LEAST_REVIEW_INTERVAL), ..Self::default() };
        let Self { delays, seen, late_inserts, .. } = std::mem::replace(self, fresh);
        let mut below = 0;
        let median = delays.iter().position(|&count| {
            below += count;
            2 * below > seen
        })?;
        let suited = Shape::suited_to(median as u32, len);
        // A shard that peeks at a distant event turns to that bucket, and then all that arrives is
        // late for it. Rebuilding turns back.
        let ahead_of_itself = 2 * late_inserts > seen && len > LEAST_REVIEW_INTERVAL;
        (ahead_of_itself || !current.is_near(suited)).then_some(suited)
    }
}
