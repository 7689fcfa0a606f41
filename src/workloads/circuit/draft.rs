//! A circuit while it is being read, and the checks that turn it into a [`Netlist`].

use std::collections::HashSet;
use std::fmt::Display;

use super::gate::Function;
use super::netlist::{Netlist, NetlistSignal, SignalDriver, depth};
use crate::input::{InputError, Source, suggestion};
use crate::model::LpId;

/// A wire. It may be used before anything drives it, so it is numbered apart from the LPs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NetId(pub u32);

impl NetId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A gate, a flip-flop or an input, and the nets that it joins.
pub(super) struct Cell<'a> {
    /// The output's name where the cell is defined. It is a slice of the source, as every name is,
    /// so that an error can point at it.
    pub name: &'a str,
    pub output: NetId,
    pub driver: SignalDriver,
    pub operands: Vec<NetId>,
}

struct Net<'a> {
    /// The name where it is first mentioned.
    name: &'a str,
    driver: Option<LpId>,
}

pub(super) struct Draft<'a> {
    source: &'a Source,
    nets: Vec<Net<'a>>,
    cells: Vec<Cell<'a>>,
    inputs: usize,
    pub outputs: Vec<NetId>,
    warnings: Vec<String>,
}

impl<'a> Draft<'a> {
    pub fn new(source: &'a Source) -> Self {
        let (nets, cells, outputs, warnings) = Default::default();
        Self { source, nets, cells, inputs: 0, outputs, warnings }
    }

    pub fn add_net(&mut self, name: &'a str) -> NetId {
        self.nets.push(Net { name, driver: None });
        NetId(self.nets.len() as u32 - 1)
    }

    pub fn add_cell(&mut self, cell: Cell<'a>) -> Result<(), InputError> {
        let id = LpId(self.cells.len() as u32);
        if self.nets[cell.output.index()].driver.replace(id).is_some() {
            return Err(defined_twice(self.source, cell.name));
        }
        self.cells.push(cell);
        Ok(())
    }

    /// Drives `output` from the next column of the vectors.
    pub fn add_input(&mut self, name: &'a str, output: NetId) -> Result<(), InputError> {
        let driver = SignalDriver::Input(self.inputs);
        self.inputs += 1;
        self.add_cell(Cell { name, output, driver, operands: Vec::new() })
    }

    /// Drives `output` with a constant.
    pub fn tie(&mut self, output: NetId, high: bool) -> Result<(), InputError> {
        let name = self.nets[output.index()].name;
        let driver = SignalDriver::Gate(Function::constant(high));
        self.add_cell(Cell { name, output, driver, operands: Vec::new() })
    }

    pub fn driver(&self, net: NetId) -> Option<&SignalDriver> {
        self.nets[net.index()].driver.map(|cell| &self.cells[cell.index()].driver)
    }

    /// The nets that a cell or an output reads and nothing drives, each once and with its name.
    pub fn undriven(&self) -> Vec<(NetId, &'a str)> {
        let read = self.cells.iter().flat_map(|cell| &cell.operands).chain(&self.outputs);
        let mut nets: Vec<NetId> =
            read.copied().filter(|&net| self.driver(net).is_none()).collect();
        nets.sort_unstable_by_key(|net| net.0);
        nets.dedup();
        nets.into_iter().map(|net| (net, self.nets[net.index()].name)).collect()
    }

    /// Adds a warning that starts with `word`, a slice of the source, and its place. Finding the
    /// line takes a pass over the file, so a reader warns only once of each kind of thing.
    pub fn warn(&mut self, word: &str, remark: impl Display) {
        let text = self.source.text();
        let before = &text[..word.as_ptr() as usize - text.as_ptr() as usize];
        let (path, line) = (self.source.path().display(), before.matches('\n').count() + 1);
        let warning = format!("{path}:{line}: `{word}` {remark}");
        self.warnings.push(warning.replace(char::is_control, " "));
    }

    /// Checks the whole circuit. `flip_flop` is the format's word for one.
    pub fn finish(mut self, flip_flop: &str) -> Result<Netlist, InputError> {
        self.tie_dead_nets()?;
        let Self { source, nets, cells, inputs, outputs, warnings } = self;
        let drivers = |read: Vec<NetId>| -> Vec<LpId> {
            let driver = |net: NetId| nets[net.index()].driver.expect("undriven nets are tied");
            read.into_iter().map(driver).collect()
        };
        let named_signal = |Cell { name, driver, operands, .. }| {
            (name, NetlistSignal { driver, operands: drivers(operands) })
        };
        let (names, signals): (Vec<&str>, Vec<_>) = cells.into_iter().map(named_signal).unzip();
        let depth = depth(&signals).map_err(|ring| {
            let mut ring: Vec<&str> = ring.iter().map(|signal| names[signal.index()]).collect();
            // The gates that make up one wide cover all bear its name.
            ring.dedup_by_key(|name| name.as_ptr());
            let path = ring[..ring.len().min(8)].join(" <- ");
            let (first, more) = (ring[0], if ring.len() > 8 { " <- ..." } else { "" });
            let why =
                format!("combinational loop {path}{more} <- {first}: expected a {flip_flop} in it");
            source.error_at(first, why)
        })?;
        Ok(Netlist { signals, inputs, outputs: drivers(outputs), depth, warnings })
    }

    /// Ties undriven nets low, as ABC does, but only if no output depends on them. Otherwise a
    /// misspelt name would change the results.
    fn tie_dead_nets(&mut self) -> Result<(), InputError> {
        let undriven = self.undriven();
        let Some(&(_, first)) = undriven.first() else { return Ok(()) };
        let is_live = self.live_nets();
        if let Some(&(_, name)) = undriven.iter().find(|(net, _)| is_live[net.index()]) {
            // Copies of a subcircuit repeat its names, and another model may have this very one.
            let (mut seen, names) = (HashSet::new(), self.cells.iter().map(|cell| cell.name));
            let near = suggestion(
                name,
                names.filter(|other| seen.insert(other.as_ptr()) && *other != name),
            );
            let why = format!("`{name}` is not defined: expected an input or a gate's name{near}");
            return Err(self.source.error_at(name, why));
        }
        let others = match undriven.len() - 1 {
            0 => String::new(),
            more => format!(" (undefined signals in all: {})", more + 1),
        };
        self.warn(
            first,
            format!("is not defined, and is taken as 0 since no output depends on it{others}"),
        );
        undriven.into_iter().try_for_each(|(net, _)| self.tie(net, false))
    }

    /// Whether some output depends on each net, in the same cycle or in a later one.
    fn live_nets(&self) -> Vec<bool> {
        let (mut is_live, mut reached) = (vec![false; self.nets.len()], self.outputs.clone());
        while let Some(net) = reached.pop() {
            if !std::mem::replace(&mut is_live[net.index()], true)
                && let Some(cell) = self.nets[net.index()].driver
            {
                reached.extend(&self.cells[cell.index()].operands);
            }
        }
        is_live
    }
}

pub(super) fn defined_twice(source: &Source, name: &str) -> InputError {
    source.error_at(name, format!("`{name}` is defined twice: expected one driver for each signal"))
}
