//! What the threads of a run have in common.

use std::mem;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_channel::{Receiver, Sender};

use crate::engine::Stopwatch;
use crate::engine::legs::Ending;
use crate::engine::worker::Mail;
use crate::executor::{Lines, Nanoseconds};
use crate::model::event::Key;
use crate::{Error, TimeSpent};

/// Detects termination. A worker that is given work leaves the count of those at rest before it
/// sends anything, so when all are at rest, `in_transit` is exact.
#[derive(Default)]
pub(super) struct Census {
    pub at_rest: usize,
    pub in_transit: i64,
    pub ending: Option<Ending>,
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
    /// Bytes: of the LPs as they were built, and of all that is held in this leg.
    pub built: AtomicU64,
    pub held: AtomicI64,
    /// There are more workers than cores.
    pub crowded: bool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<E> Shared<E> {
    pub fn new(workers: usize, stopwatch: Stopwatch) -> Self {
        let (mailboxes, inboxes) = (0..workers).map(|_| crossbeam_channel::unbounded()).unzip();
        let outputs = (0..workers).map(|_| Mutex::new((Lines::new(), Key::MIN))).collect();
        let (census, spent, error, built, held) = Default::default();
        let crowded = std::thread::available_parallelism().is_ok_and(|cores| cores.get() < workers);
        Self { mailboxes, inboxes, outputs, census, spent, stopwatch, error, built, held, crowded }
    }

    pub fn now(&self) -> Nanoseconds {
        self.stopwatch.start.elapsed().into()
    }

    pub fn broadcast(&self, workers: usize, mail: impl Fn() -> Mail<E>) {
        self.mailboxes[..workers].iter().for_each(|mailbox| _ = mailbox.send(mail()));
    }

    /// The first ending of a leg holds.
    pub fn stop(&self, workers: usize, census: &mut Census, ending: Ending) {
        if census.ending.is_none() {
            (census.ending, census.ended) = (Some(ending), self.now());
            self.broadcast(workers, || Mail::Stop);
        }
    }

    /// Ends the leg for all, if `work` fails or panics.
    pub fn guard(&self, workers: usize, work: impl FnOnce() -> Result<(), Error>) {
        if let Err(error) = Error::catching(work) {
            lock(&self.error).get_or_insert(error);
            self.stop(workers, &mut lock(&self.census), Ending::Interrupted);
        }
    }

    pub fn take_outputs(&self, workers: usize) -> impl Iterator<Item = (Lines, Key)> {
        let outputs = self.outputs[..workers].iter().map(lock);
        outputs.map(|mut output| (mem::take(&mut output.0), output.1))
    }
}
