//! What the threads of a run have in common.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{hint, mem, thread};

use crossbeam_channel::{Receiver, Sender, TryRecvError};

use crate::engine::Stopwatch;
use crate::executor::{Lines, Nanoseconds, Parcel};
use crate::model::event::Key;
use crate::{Error, TimeSpent};

/// A waiting worker looks at its mail this many times, then yields for a while, then parks.
const SPINS: u32 = 1000;
/// Longer than it takes to wake a parked thread on a busy host. Otherwise the worker that woke it
/// parks meanwhile, and the two take turns to sleep for the rest of the run.
const YIELDING: Duration = Duration::from_millis(10);

pub(super) enum Mail<E> {
    Batch(Parcel<E>),
    /// A shard has met a fault here.
    EndBefore(Key),
    Stop,
}

/// Detects termination. A worker that is given work leaves the count of those at rest before it
/// sends anything, so when all are at rest, `in_transit` is exact.
#[derive(Default)]
pub(super) struct Census {
    pub at_rest: usize,
    pub in_transit: i64,
    /// When the last worker began this leg, and when the leg was over.
    pub began: Nanoseconds,
    pub ended: Nanoseconds,
}

pub(super) struct Shared<E> {
    pub mailboxes: Vec<Sender<Mail<E>>>,
    pub inboxes: Vec<Receiver<Mail<E>>>,
    /// Each worker's committed output, and its bound.
    pub outputs: Vec<Mutex<(Lines, Key)>>,
    pub census: Mutex<Census>,
    pub spent: Mutex<TimeSpent>,
    pub stopwatch: Stopwatch,
    pub error: Mutex<Option<Error>>,
    /// There are more workers than cores, so none may spin, or speculate for long.
    pub crowded: bool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<E> Shared<E> {
    pub fn now(&self) -> Nanoseconds {
        self.stopwatch.start.elapsed().into()
    }

    pub fn post(&self, to: usize, mail: Mail<E>) {
        _ = self.mailboxes[to].send(mail);
    }

    pub fn broadcast(&self, mail: impl Fn() -> Mail<E>) {
        (0..self.mailboxes.len()).for_each(|to| self.post(to, mail()));
    }

    /// Ends the leg for all, if `work` fails or panics.
    pub fn guard(&self, work: impl FnOnce() -> Result<(), Error>) {
        if let Err(error) = Error::catching(work) {
            lock(&self.error).get_or_insert(error);
            self.broadcast(|| Mail::Stop);
        }
    }

    pub fn take_outputs(&self, workers: usize) -> impl Iterator<Item = (Lines, Key)> {
        let outputs = self.outputs[..workers].iter().map(lock);
        outputs.map(|mut output| (mem::take(&mut output.0), output.1))
    }

    /// Waits for a while without giving up the core.
    pub fn spin_for<T>(&self, channel: &Receiver<T>) -> Option<T> {
        if self.crowded {
            // Letting the others go first means that more mail has come by the next step.
            thread::yield_now();
        }
        for _ in 0..if self.crowded { 0 } else { SPINS } {
            if let Ok(item) = channel.try_recv() {
                return Some(item);
            }
            hint::spin_loop();
        }
        let since = Instant::now();
        loop {
            match channel.try_recv() {
                Err(TryRecvError::Empty) if since.elapsed() < YIELDING => thread::yield_now(),
                result => return result.ok(),
            }
        }
    }

    pub fn await_next<T>(&self, channel: &Receiver<T>) -> Option<T> {
        self.spin_for(channel).or_else(|| channel.recv().ok())
    }
}
