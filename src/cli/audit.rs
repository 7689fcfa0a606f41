//! `audit`.

use super::arguments::AuditArguments;
use super::console::{Status, print, remark};
use super::inputs::Inputs;
use super::{progress, signals};
use crate::error::Error;
use crate::report::{self, Format};
use crate::study::{Audit, AuditCase};

pub(super) fn audit(arguments: &AuditArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    let (protocol, watch) = (inputs.protocol(&arguments.protocol)?, &inputs.watch);
    let given: Option<AuditCase> = arguments.case.as_deref().map(str::parse).transpose()?;
    let count = if given.is_some() { 1 } else { arguments.cases };
    let numbers = (0..u64::from(count)).map(|offset| arguments.seed.wrapping_add(offset));
    let mut cases = numbers.map(|number| given.unwrap_or_else(|| AuditCase::numbered(number)));
    signals::hear_interrupts(watch);
    let found = progress::shown(watch, "auditing", || {
        watch.expect_runs(count as usize);
        Audit::watched(&protocol, &mut cases, watch)
    })?;
    // Custom components exist only in the user's own program, so the command must name that.
    let program = std::env::args_os().next().unwrap_or("spectrum".into());
    let command =
        format!("{} audit {}", quoted(&program.to_string_lossy()), quoted(&arguments.protocol));
    let report = |format| report::audit(protocol.name(), &found, &command, format);
    print(&report(arguments.format))?;
    if arguments.format == Format::Csv && found.counter_example.is_some() {
        remark(report(Format::Table).trim_end());
    }
    Ok(Status::failure_if(found.counter_example.is_some()))
}

/// A word as a shell would take it literally.
fn quoted(word: &str) -> String {
    match word.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
