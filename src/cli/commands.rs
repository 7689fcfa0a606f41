//! The commands that run simulations.

use std::path::Path;
use std::time::Duration;

use similar::TextDiff;

use super::output_file::OutputFile;
use super::{Status, arguments, find_protocol, print, warn};
use crate::input::Source;
use crate::study::{self, Snapshot, Trial};
use crate::{Error, Protocol, Setup, report, workloads};

const COMPARE_SCENARIO: &str = include_str!("../../examples/scenarios/torus.ron");
const COMPARE_TIME_LIMIT: Duration = Duration::from_secs(30);

pub(super) fn run(arguments: &arguments::Run) -> Result<Status, Error> {
    let arguments::Run { engine, settings, .. } = arguments;
    let protocol = find_protocol(&arguments.protocol)?;
    let simulation = settings.seeded(workloads::load(&arguments.scenario)?);
    let workers = arguments.workers.unwrap_or_else(|| engine.default_workers());
    let setup = settings.applier()?(Setup::new(engine.engine(), &protocol, workers));
    warn(&arguments.protocol, simulation.check(&setup)?);
    let log = arguments.adjustments.as_deref().map(OutputFile::create).transpose()?;
    let setup = if log.is_some() { setup.log_adjustments() } else { setup };
    let mut outcome = match &arguments.output {
        Some(path) => {
            OutputFile::create(path)?.fill(|file| simulation.run_with_output(&setup, file))?
        }
        None => simulation.run(&setup)?,
    };
    if let Some(log) = log {
        log.fill(|file| {
            file.write_all(report::adjustments(&outcome).as_bytes()).map_err(Error::Output)
        })?;
        outcome.adjustments.clear();
    }
    if !outcome.exact {
        let late = outcome.counters.late_events;
        warn(&arguments.protocol, [format!("the result is inexact: {late} events ran late")]);
    }
    print(&report::run(&outcome, arguments.format))
}

pub(super) fn compare(arguments: &arguments::Compare) -> Result<Status, Error> {
    let arguments::Compare { engine, settings, .. } = arguments;
    let simulation = settings.seeded(match &arguments.scenario {
        Some(path) => workloads::load(path)?,
        None => workloads::from_ron(COMPARE_SCENARIO)?,
    });
    let protocols = match &arguments.protocols[..] {
        [] => Protocol::core(),
        named => named.iter().map(|name| find_protocol(name.trim())).collect::<Result<_, _>>()?,
    };
    let workers = match &arguments.workers[..] {
        [] => &[engine.default_workers()],
        listed => listed,
    };
    let apply = settings.applier()?;
    let configure = |setup: Setup| apply(setup.time_limit(COMPARE_TIME_LIMIT));
    let mut setups = Vec::new();
    for &workers in workers {
        setups.extend(protocols.iter().map(|p| configure(Setup::new(engine.engine(), p, workers))));
    }
    let comparison = study::compare(&simulation, &configure(Setup::sequential()), &setups)?;
    print(&report::comparison(&comparison, arguments.format))?;
    Ok(if comparison.trials.iter().any(Trial::is_failure) {
        Status::Failure
    } else {
        Status::Success
    })
}

pub(super) fn snapshot(arguments: &arguments::Snapshot) -> Result<Status, Error> {
    let settings = &arguments.settings;
    let simulation = arguments.scenario.as_ref().map(workloads::load).transpose()?;
    let mut snapshot = Snapshot::of(&find_protocol(&arguments.protocol)?);
    snapshot = simulation.into_iter().fold(snapshot, Snapshot::simulation);
    snapshot = settings.seed.into_iter().fold(snapshot, Snapshot::seed);
    snapshot = arguments.workers.into_iter().fold(snapshot, Snapshot::workers);
    snapshot = settings.machine()?.into_iter().fold(snapshot, Snapshot::machine);
    snapshot = settings.time_limit.into_iter().fold(snapshot, Snapshot::time_limit);
    snapshot = if settings.shard_per_lp { snapshot.shard_per_lp() } else { snapshot };
    let text = snapshot.schedule_seed(settings.schedule_seed).text()?;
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
