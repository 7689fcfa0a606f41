//! A grid of runs, each replicated over seeds.
//!
//! An axis changes a value in the text of a scenario, a descriptor or a machine file, which is then read
//! like any other. So every field can vary, a custom model's or component's too, and a bad value gets the
//! usual error. The whole grid is read before anything runs, so that a mistake costs no time. Only the
//! text of each scenario is kept, so that memory follows the runs in progress and not the size of the grid.

mod axis;
mod grid;
mod rows;
mod runs;
mod variants;
mod warm_ups;

pub(crate) use axis::{Axis, Target};
pub(crate) use grid::{Base, Grid};
pub(crate) use rows::{Row, Sweep};
