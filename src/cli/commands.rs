//! The commands that run simulations.

use std::path::Path;
use std::time::Duration;

use similar::TextDiff;

use super::output_file::OutputFile;
use super::{Models, Status, arguments, find_protocol, print, warn};
use crate::input::Source;
use crate::study::{self, Snapshot, Trial};
use crate::{Error, Protocol, Setup, report, workloads};

const COMPARE_SCENARIO: &str = include_str!("../../examples/scenarios/torus.ron");
const USUAL_TIME_LIMIT: Duration = Duration::from_secs(30);
/// Between them, they rely on all that a model can offer.
const VERIFY_PROTOCOLS: [&str; 6] =
    ["cmb", "appointments", "time-warp", "time-warp-lazy", "time-warp-reverse", "auto"];

pub(super) fn run(arguments: &arguments::Run, models: &Models<'_>) -> Result<Status, Error> {
    let arguments::Run { engine, settings, .. } = arguments;
    let protocol = find_protocol(&arguments.protocol)?;
    let simulation = settings.seeded(models.load(&arguments.scenario)?);
    let workers = arguments.workers.unwrap_or_else(|| engine.default_workers());
    let setup = settings.applier()?(Setup::new(engine.engine(), &protocol, workers));
    let log = arguments.adjustments.as_deref().map(OutputFile::create).transpose()?;
    let setup = if log.is_some() { setup.log_adjustments() } else { setup };
    let prepared = simulation.prepare(&setup)?;
    warn(&arguments.protocol, prepared.warnings());
    let mut outcome = match &arguments.output {
        Some(path) => OutputFile::create(path)?.fill(|file| prepared.run(file, None))?,
        None => prepared.run(&mut std::io::sink(), None)?,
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

pub(super) fn compare(
    arguments: &arguments::Compare,
    models: &Models<'_>,
) -> Result<Status, Error> {
    let runs = &arguments.runs;
    let simulation = runs.settings.seeded(match &arguments.scenario {
        Some(path) => models.load(path)?,
        None if models.bundled => workloads::from_ron(COMPARE_SCENARIO)?,
        None => return Err(Error::Invalid("`compare` needs the path of a scenario".into())),
    });
    let apply = runs.settings.applier()?;
    let reference = apply(Setup::sequential().time_limit(USUAL_TIME_LIMIT));
    let comparison =
        study::compare(&simulation, &reference, &setups(runs, Protocol::core(), apply)?)?;
    print(&report::comparison(&comparison, runs.format))?;
    Ok(if comparison.trials.iter().any(Trial::is_failure) {
        Status::Failure
    } else {
        Status::Success
    })
}

pub(super) fn verify(arguments: &arguments::Verify, models: &Models<'_>) -> Result<Status, Error> {
    let runs = &arguments.runs;
    let simulation = runs.settings.seeded(models.load(&arguments.scenario)?);
    let usual = VERIFY_PROTOCOLS.into_iter().map(Protocol::named).collect::<Result<_, _>>()?;
    let time_limit = runs.settings.time_limit.unwrap_or(USUAL_TIME_LIMIT);
    let setups = setups(runs, usual, runs.settings.applier()?)?;
    let found = study::verify(&simulation, &setups, Some(time_limit))?;
    print(&report::verification(&found, runs.format))?;
    Ok(if found.passed() { Status::Success } else { Status::Failure })
}

/// Each protocol on each number of workers.
fn setups(
    runs: &arguments::Runs,
    usual: Vec<Protocol>,
    apply: impl Fn(Setup) -> Setup,
) -> Result<Vec<Setup>, Error> {
    let protocols = match &runs.protocols[..] {
        [] => usual,
        named => named.iter().map(|name| find_protocol(name.trim())).collect::<Result<_, _>>()?,
    };
    let workers = match &runs.workers[..] {
        [] => &[runs.engine.default_workers()],
        listed => listed,
    };
    let engine = runs.engine.engine();
    let each = workers
        .iter()
        .flat_map(|&workers| protocols.iter().map(move |p| Setup::new(engine, p, workers)));
    Ok(each.map(|setup| apply(setup.time_limit(USUAL_TIME_LIMIT))).collect())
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
