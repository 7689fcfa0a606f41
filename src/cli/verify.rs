//! `verify`.

use super::console::{Status, print};
use super::inputs::Inputs;
use super::{arguments, progress};
use crate::error::Error;
use crate::report;
use crate::study;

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
