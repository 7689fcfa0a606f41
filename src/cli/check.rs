//! The `check` command.

use std::path::Path;

use super::arguments::CheckArguments;
use super::console::{Status, complain, print, warn};
use super::inputs::Inputs;
use crate::error::Error;
use crate::input::{Source, suggestion};
use crate::setup::{Machine, Setup};
use crate::simulation::Simulation;
use crate::workloads::circuit::Netlist;
use crate::workloads::file_kind::FileKind;
use crate::workloads::graph::{Graph, Import, Purpose};

/// Reports on every file, even after one has failed.
pub(super) fn check(arguments: &CheckArguments, inputs: &Inputs<'_>) -> Result<Status, Error> {
    let simulation = arguments.scenario.as_ref().map(|path| inputs.load(path)).transpose()?;
    let mut status = Status::Success;
    for file in &arguments.files {
        status =
            status.max(match check_file(file, inputs, simulation.as_ref(), arguments.workers) {
                Ok(verdict) => print(&format!("{file}: ok, {verdict}\n"))?,
                Err(error) => complain(&error),
            });
    }
    Ok(status)
}

fn check_file(
    file: &str,
    inputs: &Inputs<'_>,
    simulation: Option<&Simulation>,
    workers: u32,
) -> Result<String, Error> {
    let path = Path::new(file);
    if path.is_file() {
        let source = Source::read(path)?;
        match FileKind::of(&source)? {
            FileKind::Bench | FileKind::Blif => {
                warn(file, &Netlist::read(&source)?.warnings);
                return Ok("a netlist".into());
            }
            FileKind::Graph(format) => {
                let graph = Graph::read(&source, format, &Import::default(), Purpose::Links)?;
                warn(file, &graph.reading.guesses);
                return Ok(graph.describe(format, Purpose::Links));
            }
            FileKind::Ron => {}
        }
        // A misspelt `Scenario` or `Machine` still goes to that kind's reader, whose error then
        // points at the misspelling.
        let resembles = |kind| !suggestion(source.ron_kind(), [kind]).is_empty();
        if resembles("Scenario") {
            let scenario = inputs.load(path)?;
            let files: String = scenario.understood.iter().map(|it| format!(", on {it}")).collect();
            return Ok(format!("a scenario of {} LPs{files}", scenario.lps()));
        } else if resembles("Machine") {
            return Machine::load(path).map(|_| "a machine".into());
        }
    }
    let protocol = inputs.protocol(file)?;
    let kind = if protocol.is_accurate() { "an accurate protocol" } else { "an inexact protocol" };
    let Some(simulation) = simulation else { return Ok(kind.into()) };
    warn(file, simulation.check(&Setup::virtual_machine(&protocol, workers))?);
    Ok(format!("{kind} that can run the scenario on {workers} workers"))
}
