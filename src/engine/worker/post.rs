//! What carries a worker's mail.

use std::time::{Duration, Instant};
use std::{hint, thread};

use bytesize::ByteSize;

use crate::Error;
use crate::engine::legs::Ending;
use crate::executor::{Lines, Parcel};
use crate::model::event::Key;

/// A waiting worker looks at its mail this many times, then yields for a while, then sleeps.
const SPINS: u32 = 1000;
/// Longer than it takes to wake a parked thread on a busy host. Otherwise the worker that woke it
/// parks meanwhile, and the two take turns to sleep for the rest of the run.
const YIELDING: Duration = Duration::from_millis(10);

pub(in crate::engine) enum Mail<E> {
    /// With what it was counted to weigh in transit.
    Batch(Parcel<E>, ByteSize),
    /// A shard has met a fault here.
    EndBefore(Key),
    Stop,
}

/// Mail from one worker to another arrives in order. A send never waits.
pub(in crate::engine) trait Post<E> {
    fn send(&mut self, worker: usize, batch: Parcel<E>, weight: ByteSize) -> Result<(), Error>;

    fn announce_fault(&mut self, key: Key) -> Result<(), Error>;

    /// Ends the leg for all, this worker included.
    fn stop(&mut self, ending: Ending) -> Result<(), Error>;

    fn receive(&mut self) -> Result<Option<Mail<E>>, Error>;

    /// The same, after waiting for up to `longest` with no use of the core.
    fn sleep(&mut self, longest: Duration) -> Result<Option<Mail<E>>, Error>;

    /// Whether this worker will send no more work unless it is sent some. The leg is complete when
    /// that holds for all, and no work is in transit.
    fn set_at_rest(&mut self, at_rest: bool);

    /// Committed output. This worker emits nothing more before `bound`.
    fn hand_over(&mut self, lines: Lines, bound: Key) -> Result<(), Error>;

    /// What the whole process holds, if this worker's shards hold `own`.
    fn weigh(&mut self, own: ByteSize) -> ByteSize;

    /// There are more workers than cores, so none may spin, or speculate for long.
    fn is_crowded(&self) -> bool;
}

/// Looks for a while without giving up the core.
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
