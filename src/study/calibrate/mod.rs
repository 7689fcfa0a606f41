//! A machine for this computer and one model, from short runs that each time one mechanism.
//!
//! A cost is the price of a mechanism: an event, a copy, a message, a step, a rollback. None belongs to a
//! protocol. How often a protocol pays each, and how long it waits, is left for the virtual engine to find.
//! `computer` has the costs that are the same for every model, and `model` adds the others.

mod computer;
mod model;
mod probe;

use crate::error::Error;
use crate::setup::{Machine, Setup};
use crate::simulation::Simulation;
pub(crate) use computer::Computer;

/// Measures this computer's costs for the model of `simulation`, on one and two threads. It takes a few
/// seconds however long the simulation is, since it runs only a short stretch, many times.
pub fn calibrate(simulation: &Simulation) -> Result<Machine, Error> {
    Computer::probe(&simulation.watch)?.machine_for(simulation, &Setup::sequential())
}
