//! The machine that `--machine` names. `here` is measured when it is first needed.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::progress;
use crate::error::Error;
use crate::input::Source;
use crate::model::Time;
use crate::setup::{HERE, Machine, Setup};
use crate::simulation::Simulation;
use crate::study::Computer;

/// What has been measured of this computer, so that a command does it only once.
#[derive(Default)]
pub(super) struct Machines {
    computer: Cell<Option<Computer>>,
    /// The machine for each model, by the checksum of its description and by its end time.
    by_model: RefCell<HashMap<(u32, Option<Time>), Machine>>,
}

impl Machines {
    /// The text of a machine. For `here`, `simulation` is timed under the limits and the placement of `base`.
    pub fn source(
        &self,
        name: &str,
        simulation: &Simulation,
        base: &Setup,
    ) -> Result<Source, Error> {
        match name {
            HERE => Ok(Source::new(HERE, &self.here(simulation, base)?.to_ron())),
            _ => Ok(Machine::source(name)?),
        }
    }

    fn here(&self, simulation: &Simulation, base: &Setup) -> Result<Machine, Error> {
        let model = (simulation.description, simulation.end);
        if let Some(&known) = self.by_model.borrow().get(&model) {
            return Ok(known);
        }
        let machine = progress::shown(&simulation.watch, "calibrating", || {
            let computer =
                self.computer.get().map_or_else(|| Computer::probe(&simulation.watch), Ok)?;
            self.computer.set(Some(computer));
            computer.machine_for(simulation, base)
        })?;
        self.by_model.borrow_mut().insert(model, machine);
        Ok(machine)
    }
}
