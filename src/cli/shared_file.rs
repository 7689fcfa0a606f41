//! A file that a run writes as events commit, and that another thread may take away.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::console::warn;
use crate::output_file::OutputFile;

/// A closed terminal fails writes at once, but its SIGHUP may first have to pass through the shell.
const WAIT_FOR_SIGNAL: Duration = Duration::from_millis(500);
const BETWEEN_LOOKS: Duration = Duration::from_millis(5);

/// A file, or else nothing, which takes all writes.
#[derive(Clone, Default)]
pub(super) struct SharedFile {
    file: Option<Arc<Mutex<Option<OutputFile>>>>,
    /// The flag of an interrupt, if this is a device or a pipe of a run that would then save.
    interrupted: Option<Arc<AtomicBool>>,
}

impl SharedFile {
    /// `interrupted` is the flag that makes the run save a checkpoint, if it has one.
    pub fn new(file: Option<OutputFile>, interrupted: Option<&Arc<AtomicBool>>) -> Self {
        let is_stream = file.as_ref().is_some_and(|file| !file.is_replaceable());
        Self {
            file: file.map(|file| Arc::new(Mutex::new(Some(file)))),
            interrupted: interrupted.filter(|_| is_stream).cloned(),
        }
    }

    /// Takes the file away, so that later writes go nowhere.
    pub fn take(&self) -> Option<OutputFile> {
        self.with(Option::take)
    }

    fn with<T>(&self, action: impl FnOnce(&mut Option<OutputFile>) -> Option<T>) -> Option<T> {
        action(&mut self.file.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whatever interrupts a run often ends the reader of its output too. The run must still reach its
    /// checkpoint, which holds all the output, so it then goes on without the file.
    fn attempt(&self, action: impl FnOnce(&mut OutputFile) -> io::Result<()>) -> io::Result<()> {
        match self.with(|file| file.as_mut().map(action)) {
            Some(Err(error)) if self.is_soon_interrupted() => {
                self.take();
                warn("the rest of the output goes only to the checkpoint", [error]);
                Ok(())
            }
            other => other.unwrap_or(Ok(())),
        }
    }

    fn is_soon_interrupted(&self) -> bool {
        let (Some(interrupted), start) = (&self.interrupted, Instant::now()) else { return false };
        while !interrupted.load(Relaxed) && start.elapsed() < WAIT_FOR_SIGNAL {
            std::thread::sleep(BETWEEN_LOOKS);
        }
        interrupted.load(Relaxed)
    }
}

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(OutputFile::flush)
    }
}
