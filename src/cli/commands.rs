//! `run`, `verify` and `snapshot`.

use std::io::{self, Write};
use std::path::Path;

use similar::TextDiff;

use super::options::EngineName;
use super::output_file::OutputFile;
use super::{Models, Status, arguments, find_protocol, find_protocols, print, progress, warn};
use crate::input::Source;
use crate::study::recording::Recording;
use crate::study::{self, Snapshot};
use crate::{Engine, Error, report};

/// Steps, events and batches. Such a trace is some tens of megabytes.
const TRACE_ROOM: usize = 200_000;
/// Between them, they rely on all that a model can offer.
const VERIFY_PROTOCOLS: [&str; 6] =
    ["cmb", "appointments", "time-warp", "time-warp-lazy", "time-warp-reverse", "auto"];

pub(super) fn run(arguments: &arguments::Run, models: &Models<'_>) -> Result<Status, Error> {
    let arguments::Run { engine, settings, trace, .. } = arguments;
    let engine =
        engine.unwrap_or(if trace.is_some() { EngineName::Virtual } else { EngineName::Threads });
    if trace.is_some() && engine.engine() != Engine::Virtual {
        return Err(Error::Invalid("only the virtual engine can write a `--trace`".into()));
    }
    let protocol = find_protocol(&arguments.protocol)?;
    let simulation = settings.seeded(models.load(&arguments.scenario)?);
    let workers = arguments.workers.unwrap_or_else(|| engine.default_workers());
    let setup = settings.setup(engine.engine(), workers)?.under(&protocol);
    let log = OutputFile::optional(&arguments.adjustments)?;
    let mut trace = OutputFile::optional(trace)?
        .map(|file| (file, Recording::new(&simulation, &setup, TRACE_ROOM)));
    let setup = if log.is_some() { setup.log_adjustments() } else { setup };
    let prepared = simulation.prepare(&setup)?;
    warn(&arguments.protocol, prepared.warnings());
    progress::hear_interrupts(&models.watch);
    let mut run = |output: &mut dyn Write| {
        let observer = trace.as_mut().map(|(_, recording)| recording as _);
        progress::shown(&models.watch, "running", || prepared.run(output, observer))
    };
    let mut outcome = match &arguments.output {
        Some(path) => OutputFile::create(path)?.fill(run)?,
        None => run(&mut io::sink())?,
    };
    if let Some(log) = log {
        log.put(&report::adjustments(&outcome))?;
        outcome.adjustments.clear();
    }
    if let Some((file, recording)) = trace {
        let steps = recording
            .cut_short
            .then(|| format!("it holds only the first {} steps", recording.steps.len()));
        warn("the trace", steps);
        file.put(&report::trace(&recording))?;
    }
    if !outcome.exact {
        let late = outcome.counters.late_events;
        warn(&arguments.protocol, [format!("the result is inexact: {late} events ran late")]);
    }
    print(&report::run(&outcome, arguments.format))
}

pub(super) fn verify(arguments: &arguments::Verify, models: &Models<'_>) -> Result<Status, Error> {
    let runs = &arguments.runs;
    let simulation = runs.settings.seeded(models.load(&arguments.scenario)?);
    let setups = runs.setups(&find_protocols(&runs.protocol_names(VERIFY_PROTOCOLS))?)?;
    let verify = || study::verify(&simulation, &setups, setups[0].time_limit);
    let found = progress::shown(&models.watch, "verifying", verify)?;
    print(&report::verification(&found, runs.format))?;
    Ok(Status::failure_if(!found.passed()))
}

pub(super) fn snapshot(
    arguments: &arguments::Snapshot,
    models: &Models<'_>,
) -> Result<Status, Error> {
    let settings = &arguments.settings;
    let simulation = arguments.scenario.as_ref().map(|path| models.load(path)).transpose()?;
    let mut snapshot = Snapshot::of(&find_protocol(&arguments.protocol)?);
    snapshot = simulation.into_iter().fold(snapshot, Snapshot::simulation);
    snapshot = settings.seed.into_iter().fold(snapshot, Snapshot::seed);
    snapshot = arguments.workers.into_iter().fold(snapshot, Snapshot::workers);
    snapshot = settings.machine()?.into_iter().fold(snapshot, Snapshot::machine);
    snapshot = settings.time_limit.into_iter().fold(snapshot, Snapshot::time_limit);
    snapshot = if settings.shard_per_lp { snapshot.shard_per_lp() } else { snapshot };
    let (placer, trial_events) = settings.placement()?;
    let text =
        snapshot.placement(placer, trial_events).schedule_seed(settings.schedule_seed).text()?;
    match &arguments.check {
        Some(path) => show_changes(path, &text),
        None => print(&text),
    }
}

fn show_changes(path: &Path, now: &str) -> Result<Status, Error> {
    let stored = Source::read(path)?.text().trim_end().to_owned() + "\n";
    if stored == now {
        return Ok(Status::Success);
    }
    let diff = TextDiff::from_lines(stored.as_str(), now);
    print(&diff.unified_diff().header(&path.display().to_string(), "now").to_string())?;
    Ok(Status::Failure)
}
