//! The commands for those who write descriptors: `explain`, `diff` and `snapshot`.

use super::arguments::{DiffArguments, ExplainArguments, SnapshotArguments};
use super::console::{Status, print, warn};
use super::inputs::Inputs;
use super::options::{Settings, VIRTUAL_WORKERS};
use crate::error::Error;
use crate::input::Source;
use crate::protocol::Protocol;
use crate::report;
use crate::setup::Engine;
use crate::simulation::Simulation;
use crate::study::{Case, Divergence, Snapshot, Suite};

pub(super) fn explain(arguments: &ExplainArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    let protocol = inputs.protocol(&arguments.protocol)?;
    if arguments.ron {
        return print(&protocol.to_ron());
    }
    let plan = |path| {
        let setup = arguments
            .layout
            .setup(Engine::Virtual, arguments.workers.unwrap_or(VIRTUAL_WORKERS))?;
        inputs.load(path)?.explain(&setup.under(&protocol))
    };
    let plan = arguments.scenario.as_deref().map(plan).transpose()?;
    print(&report::explanation(&protocol, plan.as_deref(), arguments.format))
}

pub(super) fn diff(arguments: &DiffArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    let (first, second) = (inputs.protocol(&arguments.first)?, inputs.protocol(&arguments.second)?);
    // A descriptor and its edited copy often have one name, and then only their paths tell them apart.
    let names = match first.name() == second.name() {
        true => [arguments.first.as_str(), &arguments.second],
        false => [first.name(), second.name()],
    };
    let runs = |path| {
        let simulation = inputs.load(path)?;
        let snapshot = |protocol| {
            snapshot_of(protocol, Some(&simulation), arguments.workers, &arguments.settings)
        };
        Divergence::between(snapshot(&first)?, snapshot(&second)?)
    };
    let runs = match arguments.scenario.as_deref().map(runs).transpose() {
        Err(Error::Refused(refusal)) => {
            warn("the runs are left out", [refusal]);
            None
        }
        other => other?,
    };
    let differences = first.diff(&second);
    print(&report::difference(names, &differences, runs.as_ref(), arguments.format))?;
    Ok(Status::failure_if(!differences.is_empty()))
}

pub(super) fn snapshot(
    arguments: &SnapshotArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let SnapshotArguments { protocols, settings, .. } = arguments;
    if protocols.len() > 1 && arguments.dir.is_none() {
        return Err(Error::Invalid(
            "several protocols need a folder for their snapshots: add `--dir`".into(),
        ));
    }
    let drift = "its costs differ each time: for a test, use a file from `calibrate --save`";
    warn("--machine here", settings.is_here().then_some(drift));
    let simulation = arguments.scenario.as_ref().map(|path| inputs.load(path)).transpose()?;
    let snapshot = |protocol: &Protocol| {
        let whole = snapshot_of(protocol, simulation.as_ref(), arguments.workers, settings)?;
        let part = arguments.around.iter().fold(whole.skip(arguments.skip), Snapshot::around);
        Ok(arguments.steps.into_iter().fold(part, |part, steps| part.steps(steps as usize)))
    };
    let snapshots: Vec<_> =
        inputs.protocols(protocols)?.iter().map(snapshot).collect::<Result<_, Error>>()?;
    match (&arguments.dir, &arguments.check) {
        (Some(folder), _) => conclude(&Suite::run(folder, &snapshots)?, arguments.update),
        (_, Some(path)) => {
            // Here a missing file is a mistake in the command, and no failed test.
            Source::read_old_output(path)?;
            let case = Case::of(path.clone(), snapshots[0].text()?)?;
            print(&report::changes(&case)).map(|_| Status::failure_if(!case.passed()))
        }
        _ => print(&snapshots[0].text()?),
    }
}

fn conclude(suite: &Suite, updates: bool) -> Result<Status, Error> {
    if updates {
        suite.update()?;
    }
    for file in &suite.unclaimed {
        let advice = "no protocol of this command claims it: name its protocol, or remove it";
        warn(&file.display().to_string(), [advice]);
    }
    print(&report::suite(suite, updates))?;
    Ok(Status::failure_if(!updates && !suite.passed()))
}

fn snapshot_of(
    protocol: &Protocol,
    simulation: Option<&Simulation>,
    workers: Option<u32>,
    settings: &Settings,
) -> Result<Snapshot, Error> {
    let mut snapshot =
        simulation.cloned().into_iter().fold(Snapshot::of(protocol), Snapshot::simulation);
    snapshot = settings.seed.into_iter().fold(snapshot, Snapshot::seed);
    snapshot = workers.into_iter().fold(snapshot, Snapshot::workers);
    snapshot = settings.machine(snapshot.subject())?.into_iter().fold(snapshot, Snapshot::machine);
    snapshot = settings.time_limit.into_iter().fold(snapshot, Snapshot::time_limit);
    snapshot = if settings.layout.shard_per_lp { snapshot.shard_per_lp() } else { snapshot };
    let (placer, trial_events) = settings.layout.placement()?;
    Ok(snapshot.placement(placer, trial_events).schedule_seed(settings.schedule_seed))
}
