//! `run`.

use std::num::NonZeroU32;

use super::console::{Status, print, remark, warn};
use super::inputs::Inputs;
use super::log_filter::log_filter;
use super::options::EngineName;
use super::run_arguments::RunArguments;
use super::run_files::RunFiles;
use super::{progress, signals};
use crate::error::Error;
use crate::input::Source;
use crate::report;
use crate::setup::{Engine, Setup, cores};
use crate::simulation::Simulation;
use crate::study;
use crate::study::shortfall::Shortfall;

const USUAL_PROTOCOL: &str = "auto";

/// Nobody needs advice on the speed of a run whose threads worked for fewer seconds than this.
const WORTH_ADVICE: f64 = 0.01;

pub(super) fn run(arguments: &RunArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    if let Some(count) = arguments.replications {
        return replicate(count, arguments, inputs);
    }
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
    arguments: &RunArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let peers = engine.peers()?;
    let name = arguments.protocol.as_deref().unwrap_or(USUAL_PROTOCOL);
    let (simulation, setup, filter, mut files) = peers.check(|| {
        let (protocol, simulation) = (inputs.protocol(name)?, simulation(arguments, inputs)?);
        let filter = log_filter(&arguments.log, &simulation)?;
        let setup = setup(engine, workers, arguments, &simulation)?
            .under(&protocol)
            .interruptible(inputs.watch.interrupted.clone());
        let files = if peers.is_first() {
            RunFiles::create(arguments, &simulation, &setup)?
        } else {
            RunFiles::default()
        };
        Ok((simulation, setup, filter, files))
    })?;
    let prepared = simulation.prepare(&setup)?;
    warn(name, prepared.warnings());
    if engine == Engine::Mpi && setup.checkpoint.is_some() {
        remark(
            "to stop and save, send SIGUSR1 to `mpirun`: after Ctrl-C it may kill the ranks too soon",
        );
    }
    signals::hear_interrupts(&inputs.watch);
    let (mut committed, abandoned) = (files.committed.clone(), files.committed.clone());
    inputs.last_rites.set(move || abandoned.salvage());
    let log = arguments.log.file.as_ref().map(|_| (&filter, &mut committed.log as _));
    let observer = files.trace.as_mut().map(|(_, recording)| recording as _);
    let run = || prepared.run_and_save(&mut committed.output, log, observer);
    let (mut outcome, saved) =
        progress::shown(&inputs.watch, "running", run).inspect_err(|error| {
            // A file that could not be written is not worth keeping, and nothing runs on bad input.
            if !matches!(error, Error::Output(_)) && !error.is_bad_input() {
                files.committed.salvage();
            }
        })?;
    let kept = files.keep(&mut outcome);
    if !outcome.exact {
        let late = outcome.counters.late_events;
        warn(name, [format!("the result is inexact: {late} events ran late")]);
    }
    warn(&arguments.scenario.display().to_string(), &outcome.warnings);
    // The results of a long run are worth having even if a file could not be kept.
    print(&report::run(&outcome, setup.virtual_costs().as_ref(), arguments.format))?;
    let shortfall = Shortfall::if_notable(&outcome.readings, &outcome.counters, cores());
    let work = (outcome.readings.together() + outcome.readings.alone).busy().seconds;
    if let Some(shortfall) =
        shortfall.filter(|_| work >= WORTH_ADVICE && outcome.real_time.is_none())
    {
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

/// Unless the user names an engine or a protocol, each replication is a sequential run, and `--workers` says
/// how many run at once.
fn replicate(
    count: NonZeroU32,
    arguments: &RunArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let usual =
        if arguments.protocol.is_some() { EngineName::Threads } else { EngineName::Sequential };
    let (engine, name) = (
        arguments.engine.unwrap_or(usual),
        arguments.protocol.as_deref().unwrap_or(USUAL_PROTOCOL),
    );
    let (protocol, simulation) = (inputs.protocol(name)?, simulation(arguments, inputs)?);
    let workers = arguments.settings.default_workers(engine);
    let setup = setup(engine.engine(), workers, arguments, &simulation)?;
    setup.validate()?;
    let setup = setup.under(&protocol);
    signals::hear_interrupts(&inputs.watch);
    let found = progress::shown(&inputs.watch, "replicating", || {
        match arguments.workers.filter(|_| setup.engine == Engine::Sequential) {
            Some(at_once) => study::replicate_on(at_once.min(cores()), &simulation, &setup, count),
            None => study::replicate(&simulation, &setup, count),
        }
    })?;
    warn(&arguments.scenario.display().to_string(), &found.warnings);
    warn(
        name,
        (found.inexact > 0).then(|| format!("{} of the replications are inexact", found.inexact)),
    );
    print(&report::replications(&found, arguments.format))?;
    if found.count == count.get() as usize {
        return Ok(Status::Success);
    }
    remark(&format!("interrupted after {} of {count} replications", found.count));
    Ok(Status::Interrupted)
}

/// The scenario, with the changes that the options make.
fn simulation(arguments: &RunArguments, inputs: &Inputs<'_>) -> Result<Simulation, Error> {
    let blaming = |option: &'static str| move |why| Error::Invalid(format!("`{option}`: {why}"));
    let (scenario, end) = (Source::read(&arguments.scenario)?, ["end".to_owned()]);
    // A model may insist that its scenario has an end. Any will do, since `--end` then replaces it.
    let lacks_end = arguments.end.is_some() && !scenario.has_value(&end);
    let ended = lacks_end.then(|| scenario.with_value(&end, "0.0").ok()).flatten();
    let simulation =
        arguments.settings.seeded(inputs.announce(ended.as_ref().unwrap_or(&scenario))?);
    let simulation = arguments
        .end
        .into_iter()
        .try_fold(simulation, Simulation::until)
        .map_err(blaming("--end"))?;
    arguments
        .warm_up
        .into_iter()
        .try_fold(simulation, Simulation::warm_up)
        .map_err(blaming("--warm-up"))
}

fn setup(
    engine: Engine,
    workers: u32,
    arguments: &RunArguments,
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
        extends: arguments.end.is_some() || arguments.branch,
        branches: arguments.branch,
        real_time: arguments.real_time,
        ..arguments.settings.setup(engine, arguments.workers.unwrap_or(workers), simulation)?
    })
}
