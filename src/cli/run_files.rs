//! The files that `run` writes, and what becomes of them when it does not finish.

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::console::{remark, warn};
use super::files::{check_apart, place};
use super::run_arguments::RunArguments;
use crate::error::Error;
use crate::output_file::OutputFile;
use crate::report;
use crate::setup::Setup;
use crate::simulation::{Outcome, Simulation};
use crate::study::recording::Recording;

/// The most steps, events and batches in a trace, together. Such a trace is some tens of megabytes.
const TRACE_ROOM: usize = 200_000;

/// Under MPI, only the first rank has any.
#[derive(Default)]
pub(super) struct RunFiles {
    pub committed: Committed,
    adjustments: Option<OutputFile>,
    pub trace: Option<(OutputFile, Recording)>,
}

/// The files that are written as events commit. The watchdog has a handle on them too, since a run whose
/// handler is stuck cannot put them in place itself.
#[derive(Clone, Default)]
pub(super) struct Committed {
    pub output: SharedFile,
    pub log: SharedFile,
}

/// A file, or else nothing, which takes all writes.
#[derive(Clone, Default)]
pub(super) struct SharedFile(Option<Arc<Mutex<Option<OutputFile>>>>);

impl SharedFile {
    fn new(file: Option<OutputFile>) -> Self {
        Self(file.map(|file| Arc::new(Mutex::new(Some(file)))))
    }

    fn with<T>(&self, action: impl FnOnce(&mut Option<OutputFile>) -> Option<T>) -> Option<T> {
        action(&mut self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Write for SharedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|file| Some(file.as_mut()?.write(bytes))).unwrap_or(Ok(bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with(|file| Some(file.as_mut()?.flush())).unwrap_or(Ok(()))
    }
}

/// Gives an unfinished run's file the suffix `.partial`, so that it never replaces a whole run's.
fn placed(mut file: OutputFile, is_partial: bool) -> OutputFile {
    if let Some(path) = is_partial.then(|| file.set_aside(".partial")).flatten() {
        remark(&format!("what has committed so far goes to {}", path.display()));
    }
    file
}

impl Committed {
    fn take(&self) -> impl Iterator<Item = OutputFile> {
        [&self.output, &self.log].into_iter().filter_map(|shared| shared.with(Option::take))
    }

    /// Keeps whatever a run committed before it failed.
    pub fn salvage(&self) {
        for file in self.take().filter(|file| !file.is_empty()) {
            warn("what had committed", placed(file, true).keep().err());
        }
    }
}

impl RunFiles {
    pub fn create(
        arguments: &RunArguments,
        simulation: &Simulation,
        setup: &Setup,
    ) -> Result<Self, Error> {
        let RunArguments {
            protocol,
            output,
            log,
            adjustments,
            trace,
            checkpoint,
            resume,
            settings,
            ..
        } = arguments;
        // The checkpoint that a run resumes may be replaced, but only by a later one.
        let resumed =
            resume.as_deref().filter(|&path| checkpoint.as_deref().map(place) != Some(place(path)));
        let written = [
            ("--output", output),
            ("--log", &log.file),
            ("--adjustments", adjustments),
            ("--trace", trace),
            ("--checkpoint", checkpoint),
        ];
        let read = settings
            .files()
            .chain(simulation.files())
            .chain(protocol.iter().map(Path::new))
            .chain(resumed);
        check_apart(read, &written.map(|(option, path)| (option, path.as_ref())))?;
        let (output, log) = (OutputFile::optional(output)?, OutputFile::optional(&log.file)?);
        Ok(Self {
            committed: Committed { output: SharedFile::new(output), log: SharedFile::new(log) },
            adjustments: OutputFile::optional(adjustments)?,
            trace: OutputFile::optional(trace)?
                .map(|file| (file, Recording::new(simulation, setup, TRACE_ROOM))),
        })
    }

    /// Puts the files of a run that has an outcome in place.
    pub fn keep(self, outcome: &mut Outcome) -> Result<(), Error> {
        let is_partial = outcome.interrupted_at.is_some();
        let adjustments = self.adjustments.map(|file| (file, report::adjustments(outcome)));
        outcome.adjustments.clear();
        let kept: Vec<_> =
            self.committed.take().map(|file| placed(file, is_partial).keep()).collect();
        kept.into_iter().collect::<io::Result<()>>().map_err(Error::Output)?;
        adjustments.map_or(Ok(()), |(file, text)| placed(file, is_partial).put(&text))?;
        let Some((file, recording)) = self.trace else { return Ok(()) };
        let steps = recording.steps.len();
        warn(
            "the trace",
            recording.cut_short.then(|| format!("it holds only the first {steps} steps")),
        );
        placed(file, is_partial).put(&report::trace(&recording))
    }
}
