//! `run`.

use std::io::{self, Write};

use super::console::{Status, print, remark, warn};
use super::files::{check_apart, place};
use super::inputs::Inputs;
use super::options::EngineName;
use super::{arguments, progress, watchdog};
use crate::error::Error;
use crate::output_file::OutputFile;

use crate::report;
use crate::setup::{Engine, Setup, cores};
use crate::simulation::{Outcome, Simulation};
use crate::study::recording::Recording;
use crate::study::shortfall::Shortfall;

/// The most steps, events and batches in a trace, together. Such a trace is some tens of megabytes.
const TRACE_ROOM: usize = 200_000;

/// Nobody needs advice on the speed of a run whose threads worked for fewer seconds than this.
const WORTH_ADVICE: f64 = 0.01;

/// The files that a run writes. Under MPI, only the first rank has any.
#[derive(Default)]
struct Files {
    output: Option<OutputFile>,
    log: Option<OutputFile>,
    trace: Option<(OutputFile, Recording)>,
}

pub(super) fn run(
    arguments: &arguments::RunArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let usual = if arguments.trace.is_some() { EngineName::Virtual } else { EngineName::Threads };
    let engine = arguments.engine.unwrap_or(usual);
    #[cfg(feature = "mpi")]
    if engine.engine() == Engine::Mpi {
        let ranks = crate::peers::Ranks::join()?;
        super::console::SILENT.store(!ranks.is_first(), std::sync::atomic::Ordering::Relaxed);
        // `mpirun` kills the other ranks once one exits with an error, so the error is printed
        // before any rank exits.
        let result = Error::catching(|| run_on(Engine::Mpi, ranks.count(), arguments, inputs));
        let status = result.unwrap_or_else(|error| super::console::complain(&error));
        return Engine::Mpi.peers()?.check(|| Ok(status));
    }
    if arguments.engine.is_none()
        && std::env::var("OMPI_COMM_WORLD_SIZE").is_ok_and(|ranks| ranks != "1")
    {
        return Err(Error::Invalid(
            "`mpirun` has started several ranks, and each would run it all: add `--engine mpi`"
                .into(),
        ));
    }
    run_on(engine.engine(), arguments.settings.default_workers(engine), arguments, inputs)
}

fn run_on(
    engine: Engine,
    workers: u32,
    arguments: &arguments::RunArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let peers = engine.peers()?;
    let (simulation, setup, mut files) = peers.check(|| {
        let protocol = inputs.protocol(&arguments.protocol)?;
        let simulation = arguments.settings.seeded(inputs.load(&arguments.scenario)?);
        let setup = setup(engine, workers, arguments, &simulation)?
            .under(&protocol)
            .interruptible(inputs.watch.interrupted.clone());
        let files = if peers.is_first() {
            Files::create(arguments, &simulation, &setup)?
        } else {
            Files::default()
        };
        Ok((simulation, setup, files))
    })?;
    let prepared = simulation.prepare(&setup)?;
    warn(&arguments.protocol, prepared.warnings());
    if engine == Engine::Mpi && setup.checkpoint.is_some() {
        remark(
            "to stop and save, send SIGUSR1 to `mpirun`: after Ctrl-C it may kill the ranks too soon",
        );
    }
    progress::hear_interrupts(&inputs.watch);
    let mut sink = io::sink();
    let output: &mut dyn Write = files.output.as_mut().map_or(&mut sink, |file| file);
    let observer = files.trace.as_mut().map(|(_, recording)| recording as _);
    let run =
        || progress::shown(&inputs.watch, "running", || prepared.run_and_save(output, observer));
    let (mut outcome, saved) = watchdog::guarded(&inputs.watch, setup.stall_limit, run)?;
    let kept = files.keep(&mut outcome);
    if !outcome.exact {
        let late = outcome.counters.late_events;
        warn(&arguments.protocol, [format!("the result is inexact: {late} events ran late")]);
    }
    // The results of a long run are worth having even if a file could not be kept.
    print(&report::run(&outcome, setup.virtual_costs().as_ref(), arguments.format))?;
    let shortfall = Shortfall::if_notable(&outcome.readings, &outcome.counters, cores());
    let work = (outcome.readings.together() + outcome.readings.alone).busy().seconds;
    if let Some(shortfall) = shortfall.filter(|_| work >= WORTH_ADVICE) {
        remark(&format!("note: {}", report::advice(&shortfall)));
    }
    saved.and(kept)?;
    let Some(time) = outcome.interrupted_at else { return Ok(Status::Success) };
    let advice = arguments
        .checkpoint
        .as_ref()
        .map(|path| format!("; go on with `--resume {}`", path.display()));
    remark(&format!("interrupted at time {time}{}", advice.unwrap_or_default()));
    Ok(Status::Interrupted)
}

fn setup(
    engine: Engine,
    workers: u32,
    arguments: &arguments::RunArguments,
    simulation: &Simulation,
) -> Result<Setup, Error> {
    if arguments.trace.is_some() && engine != Engine::Virtual {
        return Err(Error::Invalid("only the virtual engine can write a `--trace`".into()));
    }
    if engine == Engine::Virtual
        && arguments.settings.is_here()
        && simulation.traits.has_irreversible_lps
    {
        return Err(Error::Invalid(
            "`--machine here` would run the events of an irreversible LP many times".into(),
        ));
    }
    Ok(Setup {
        logs_adjustments: arguments.adjustments.is_some(),
        checkpoint: arguments.checkpoint.clone(),
        checkpoint_every: arguments.checkpoint_every,
        resume: arguments.resume.clone(),
        ..arguments.settings.setup(engine, arguments.workers.unwrap_or(workers), simulation)?
    })
}

impl Files {
    fn create(
        arguments: &arguments::RunArguments,
        simulation: &Simulation,
        setup: &Setup,
    ) -> Result<Self, Error> {
        let arguments::RunArguments {
            protocol,
            output,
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
            ("--adjustments", adjustments),
            ("--trace", trace),
            ("--checkpoint", checkpoint),
        ];
        let read =
            settings.files().chain(simulation.files()).chain([protocol.as_ref()]).chain(resumed);
        check_apart(read, &written.map(|(option, path)| (option, path.as_ref())))?;
        Ok(Self {
            output: OutputFile::optional(output)?,
            log: OutputFile::optional(adjustments)?,
            trace: OutputFile::optional(trace)?
                .map(|file| (file, Recording::new(simulation, setup, TRACE_ROOM))),
        })
    }

    /// Puts the finished files in place. An interrupted run's files get the suffix `.partial`, so
    /// that they never replace a whole run's.
    fn keep(self, outcome: &mut Outcome) -> Result<(), Error> {
        let partial = outcome.interrupted_at.is_some();
        let placed = |mut file: OutputFile| {
            if let Some(path) = partial.then(|| file.set_aside(".partial")).flatten() {
                remark(&format!("what has committed so far goes to {}", path.display()));
            }
            file
        };
        let adjustments = self.log.map(|log| (log, report::adjustments(outcome)));
        outcome.adjustments.clear();
        self.output.map(placed).map_or(Ok(()), OutputFile::keep).map_err(Error::Output)?;
        adjustments.map_or(Ok(()), |(log, text)| placed(log).put(&text))?;
        let Some((file, recording)) = self.trace else { return Ok(()) };
        warn(
            "the trace",
            recording
                .cut_short
                .then(|| format!("it holds only the first {} steps", recording.steps.len())),
        );
        placed(file).put(&report::trace(&recording))
    }
}
