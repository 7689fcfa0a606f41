//! What the threads of a run have in common.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicI64};

use bytesize::ByteSize;

use super::cores::Cores;
use super::lock::lock;
use super::post::{Address, Mailbox, PIPE, mailbox};
use crate::allocation::UNCOUNTED;
use crate::coordinator::{Built, EpochEnd, Stopwatch};
use crate::engine::ledger::Readings;
use crate::engine::worker::Mail;
use crate::error::Error;
use crate::executor::{Lines, Nanoseconds};
use crate::model::event::Key;
use crate::setup::cores;

/// If more threads than this share too few cores, they use no pipes, since there would be very many.
const MOST_CROWDED_WITH_PIPES: usize = 16;

/// Nor do they if a pipe for each pair would take more than the memory limit divided by this.
const SHARE_FOR_PIPES: u64 = 16;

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
    pub addresses: Vec<Address>,
    /// Each is held by its worker for the length of an epoch.
    pub mailboxes: Vec<Mutex<Mailbox>>,
    /// Each worker's committed output, and the key below which it will emit nothing more.
    pub outputs: Vec<Mutex<(Lines, Key)>>,
    pub termination: Mutex<Termination>,
    pub readings: Mutex<Readings>,
    pub stopwatch: Stopwatch,
    pub error: Mutex<Option<Error>>,
    pub built: Built,
    /// The bytes that all workers hold in this epoch.
    pub held: AtomicI64,
    /// Whether this epoch has only one worker.
    pub has_lone_worker: AtomicBool,
    /// Whether there are more workers than cores.
    pub crowded: bool,
    /// It is `None` if the workers cannot each have a core, or there is only one.
    pub cores: Option<Cores>,
}

impl Shared {
    pub fn new(workers: usize, stopwatch: Stopwatch, memory_limit: ByteSize) -> Self {
        let outputs = (0..workers).map(|_| Mutex::new((Lines::new(), Key::MIN))).collect();
        let (termination, error, built, held, has_lone_worker) = Default::default();
        let readings =
            Readings { side_by_side: vec![Default::default(); workers], ..Readings::default() };
        let crowded = (cores() as usize) < workers;
        let pipes_fit = PIPE * (workers * workers) as u64
            <= ByteSize(memory_limit.0 / SHARE_FOR_PIPES).max(UNCOUNTED);
        let has_pipes = pipes_fit && !(crowded && workers > MOST_CROWDED_WITH_PIPES);
        let (addresses, mailboxes) = (0..workers)
            .map(|_| mailbox(if has_pipes { workers } else { 0 }))
            .map(|(address, mailbox)| (address, Mutex::new(mailbox)))
            .unzip();
        Self {
            addresses,
            mailboxes,
            outputs,
            termination,
            readings: Mutex::new(readings),
            stopwatch,
            error,
            built,
            held,
            has_lone_worker,
            crowded,
            cores: (!crowded && workers > 1).then(|| Cores::new(workers)),
        }
    }

    pub fn now(&self) -> Nanoseconds {
        self.stopwatch.elapsed().into()
    }

    pub fn broadcast(&self, workers: usize, mail: impl Fn() -> Mail) {
        self.addresses[..workers].iter().for_each(|address| address.send(mail()));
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
