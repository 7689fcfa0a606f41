//! Reads the Berkeley Logic Interchange Format, as the EPFL and MCNC suites use it.
//!
//! A file is a list of models, which may use each other in any order. Each is first read on its
//! own, with nets that are local to it. The size of the whole circuit is then known before any
//! subcircuit is copied, so a small file that would expand without bound is refused at once.

mod cover;
mod hierarchy;
mod module;
mod parser;

use super::draft::Draft;
use super::netlist::Netlist;
use crate::input::{InputError, Source};

pub(super) fn read(source: &Source) -> Result<Netlist, InputError> {
    let mut draft = Draft::new(source);
    let modules = parser::parse(source, &mut draft)?;
    hierarchy::flatten(source, &modules, &mut draft)?;
    draft.finish("`.latch`")
}
