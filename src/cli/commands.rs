//! `verify` and `snapshot`.

use std::path::Path;

use similar::TextDiff;

use super::console::{Status, print, warn};
use super::inputs::Inputs;
use super::{arguments, progress};
use crate::error::Error;
use crate::input::Source;
use crate::report;
use crate::study::{self, Snapshot};

/// The protocols that `verify` runs by default. Between them, they rely on all that a model can
/// offer.
const VERIFY_PROTOCOLS: [&str; 6] =
    ["cmb", "appointments", "time-warp", "time-warp-lazy", "time-warp-reverse", "auto"];

pub(super) fn verify(
    arguments: &arguments::VerifyArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let runs = &arguments.runs;
    let simulation = runs.settings.seeded(inputs.load(&arguments.scenario)?);
    let setups =
        runs.setups(&inputs.protocols(&runs.protocol_names(VERIFY_PROTOCOLS))?, &simulation)?;
    let verify = || study::verify(&simulation, &setups, setups[0].time_limit);
    let found = progress::shown(&inputs.watch, "verifying", verify)?;
    print(&report::verification(&found, runs.format))?;
    Ok(Status::failure_if(!found.passed()))
}

pub(super) fn snapshot(
    arguments: &arguments::SnapshotArguments,
    inputs: &Inputs<'_>,
) -> Result<Status, Error> {
    let settings = &arguments.settings;
    let simulation = arguments.scenario.as_ref().map(|path| inputs.load(path)).transpose()?;
    let mut snapshot = Snapshot::of(&inputs.protocol(&arguments.protocol)?);
    snapshot = simulation.into_iter().fold(snapshot, Snapshot::simulation);
    snapshot = settings.seed.into_iter().fold(snapshot, Snapshot::seed);
    snapshot = arguments.workers.into_iter().fold(snapshot, Snapshot::workers);
    snapshot = settings.machine(snapshot.subject())?.into_iter().fold(snapshot, Snapshot::machine);
    warn(
        "--machine here",
        settings.is_here().then_some(
            "its costs differ each time: for a test, use a file from `calibrate --save`",
        ),
    );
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
