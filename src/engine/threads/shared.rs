//! What the threads of a run have in common.

use std::mem;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_channel::{Receiver, Sender};

use crate::coordinator::{EpochEnd, Stopwatch};
use crate::engine::time_spent::TimeSpent;
use crate::engine::worker::Mail;
use crate::error::Error;
use crate::executor::{Lines, Nanoseconds};
use crate::model::event::Key;

/// Detects the end of an epoch. A worker that is given work leaves the count of those at rest before it
/// sends anything, so when all are at rest, `in_transit` is exact.
#[derive(Default)]
pub(super) struct Termination {
    pub at_rest: usize,
    /// Batches of work sent minus batches received, as of when each worker last came to rest.
    pub in_transit: i64,
    pub ending: Option<EpochEnd>,
    /// When the last worker began this epoch.
    pub began: Nanoseconds,
    pub ended: Nanoseconds,
}

pub(super) struct Shared {
    pub mailboxes: Vec<Sender<Mail>>,
    pub inboxes: Vec<Receiver<Mail>>,
    /// Each worker's committed output, and the key below which it will emit nothing more.
    pub outputs: Vec<Mutex<(Lines, Key)>>,
    pub termination: Mutex<Termination>,
    pub spent: Mutex<TimeSpent>,
    pub stopwatch: Stopwatch,
    pub error: Mutex<Option<Error>>,
    /// The bytes of all the LPs, as they were when they were built.
    pub built: AtomicU64,
    /// The bytes that all workers hold in this epoch.
    pub held: AtomicI64,
    /// Whether there are more workers than cores.
    pub crowded: bool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    pub fn new(workers: usize, stopwatch: Stopwatch) -> Self {
        let (mailboxes, inboxes) = (0..workers).map(|_| crossbeam_channel::unbounded()).unzip();
        let outputs = (0..workers).map(|_| Mutex::new((Lines::new(), Key::MIN))).collect();
        let (termination, spent, error, built, held) = Default::default();
        let crowded = std::thread::available_parallelism().is_ok_and(|cores| cores.get() < workers);
        Self {
            mailboxes,
            inboxes,
            outputs,
            termination,
            spent,
            stopwatch,
            error,
            built,
            held,
            crowded,
        }
    }

    pub fn now(&self) -> Nanoseconds {
        self.stopwatch.elapsed().into()
    }

    pub fn broadcast(&self, workers: usize, mail: impl Fn() -> Mail) {
        self.mailboxes[..workers].iter().for_each(|mailbox| _ = mailbox.send(mail()));
    }

    /// Ends the epoch for all, unless it has ended already.
    pub fn stop(&self, workers: usize, termination: &mut Termination, ending: EpochEnd) {
        if termination.ending.is_none() {
            (termination.ending, termination.ended) = (Some(ending), self.now());
            self.broadcast(workers, || Mail::Stop);
        }
    }

    /// Ends the epoch for all, if `work` fails or panics.
    pub fn guard(&self, workers: usize, work: impl FnOnce() -> Result<(), Error>) {
        if let Err(error) = Error::catching(work) {
            lock(&self.error).get_or_insert(error);
            self.stop(workers, &mut lock(&self.termination), EpochEnd::Interrupted);
        }
    }

    pub fn take_outputs(&self, workers: usize) -> impl Iterator<Item = (Lines, Key)> {
        let outputs = self.outputs[..workers].iter().map(lock);
        outputs.map(|mut output| (mem::take(&mut output.0), output.1))
    }
}
