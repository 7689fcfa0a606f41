//! What carries a worker's mail.

use std::time::{Duration, Instant};
use std::{hint, thread};

use bytesize::ByteSize;

use crate::coordinator::EpochEnd;
use crate::error::Error;
use crate::executor::{Lines, Parcel};
use crate::model::event::Key;

/// A waiting worker looks at its mail this many times, then yields for a while, then sleeps.
const SPINS: u32 = 1000;
/// How long a waiting worker yields before it sleeps. This is longer than it takes to wake a parked
/// thread on a busy host. Otherwise the worker that woke it parks meanwhile, and the two take turns
/// to sleep for the rest of the run.
pub(in crate::engine) const YIELDING: Duration = Duration::from_millis(10);

pub(in crate::engine) enum Mail {
    /// A batch, and the weight that it was counted at when it was sent.
    Batch(Parcel, ByteSize),
    /// A shard has met a fault at this key.
    EndBefore(Key),
    Stop,
}

/// Carries mail between workers. Mail from one worker to another arrives in order, and a send never
/// waits.
pub(in crate::engine) trait Transport {
    fn send(&mut self, worker: usize, batch: Parcel, weight: ByteSize) -> Result<(), Error>;

    fn announce_fault(&mut self, key: Key) -> Result<(), Error>;

    /// Ends the epoch for all, this worker included.
    fn stop(&mut self, ending: EpochEnd) -> Result<(), Error>;

    fn receive(&mut self) -> Result<Option<Mail>, Error>;

    /// Like `receive`, but waits up to `longest` for mail without using the core.
    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail>, Error>;

    /// Declares whether this worker is at rest, that is, will send no more work unless it is sent
    /// some. The epoch is complete when all are at rest and no work is in transit.
    fn set_at_rest(&mut self, at_rest: bool);

    /// Takes committed output. All that this worker emits later has a key ≥ `bound`.
    fn hand_over(&mut self, lines: Lines, bound: Key) -> Result<(), Error>;

    /// The memory that the whole process holds, given that this worker's shards hold `own`.
    fn weigh(&mut self, own: ByteSize) -> ByteSize;

    /// Whether there are more workers than cores, so that none may spin, or speculate for long.
    fn is_crowded(&self) -> bool;
}

/// Calls `look` until it finds something, for a while, without going to sleep.
pub(in crate::engine) fn spin<T>(crowded: bool, mut look: impl FnMut() -> Option<T>) -> Option<T> {
    if crowded {
        // Letting the others go first means that more mail has come by the next step.
        thread::yield_now();
    }
    for _ in 0..if crowded { 0 } else { SPINS } {
        if let Some(item) = look() {
            return Some(item);
        }
        hint::spin_loop();
    }
    let since = Instant::now();
    loop {
        match look() {
            None if since.elapsed() < YIELDING => thread::yield_now(),
            found => return found,
        }
    }
}
