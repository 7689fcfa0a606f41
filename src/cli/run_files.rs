//! The files that `run` writes, and what becomes of them when it does not finish.

use std::io::{self, Write};

use super::console::{remark, warn};
use super::run_arguments::RunArguments;
use super::shared_file::SharedFile;
use crate::error::Error;
use crate::output_file::{Claims, OutputFile};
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

/// Gives an unfinished run's file the suffix `.partial`, so that it never replaces a whole run's.
fn placed(mut file: OutputFile, is_partial: bool) -> OutputFile {
    if let Some(path) = is_partial.then(|| file.set_aside()).flatten() {
        remark(&format!("what has committed so far goes to {}", path.display()));
    }
    file
}

impl Committed {
    fn take(&self) -> impl Iterator<Item = OutputFile> {
        [&self.output, &self.log].into_iter().filter_map(SharedFile::take)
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
        let RunArguments { output, log, adjustments, trace, checkpoint, resume, .. } = arguments;
        let mut claims = Claims::of_command();
        claims.resume(resume, checkpoint);
        claims.write_or_set_aside("--output", output)?;
        claims.write_or_set_aside("--log", &log.file)?;
        claims.write_or_set_aside("--adjustments", adjustments)?;
        claims.write_or_set_aside("--trace", trace)?;
        claims.write_option("--checkpoint", checkpoint)?;
        let interrupted = setup.interrupt.as_ref().filter(|_| checkpoint.is_some());
        let shared =
            |path| OutputFile::optional(path).map(|file| SharedFile::new(file, interrupted));
        Ok(Self {
            committed: Committed { output: shared(output)?, log: shared(&log.file)? },
            adjustments: OutputFile::optional(adjustments)?,
            trace: OutputFile::optional(trace)?
                .map(|file| (file, Recording::new(simulation, setup, TRACE_ROOM))),
        })
    }

    /// Puts the files of a run that has an outcome in place.
    pub fn keep(mut self, outcome: &mut Outcome) -> Result<(), Error> {
        let is_partial = outcome.interrupted_at.is_some();
        let adjustments = self.adjustments.map(|file| (file, report::adjustments(outcome)));
        outcome.adjustments.clear();
        // This drops a pipe whose reader the interrupt has ended. Any other failure comes again below.
        _ = (self.committed.output.flush(), self.committed.log.flush());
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
