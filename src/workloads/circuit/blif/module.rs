//! One `.model` of a BLIF file. It is called a module here, since a model is what Spectrum runs.

use std::collections::HashMap;

use crate::workloads::circuit::draft::{Cell, NetId};

/// Every [`NetId`] in a module is an index into its own `nets`.
#[derive(Default)]
pub(super) struct Module<'a> {
    /// The name after `.model`, or the first word of a module that has none.
    pub name: &'a str,
    pub nets: Vec<LocalNet<'a>>,
    ids: HashMap<&'a str, NetId>,
    pub inputs: Vec<NetId>,
    pub outputs: Vec<NetId>,
    pub cells: Vec<Cell<'a>>,
    pub clocks: Vec<Clock<'a>>,
    pub instances: Vec<Instance<'a>>,
    /// The `.blackbox` or `.start_kiss` that may stand in place of the module's logic.
    pub stand_in: Option<&'a str>,
}

pub(super) struct LocalNet<'a> {
    /// The name where it is first mentioned.
    pub name: &'a str,
    pub port: Option<Direction>,
    /// Whether it is an input or the output of one of the module's own cells.
    pub is_driven: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    In,
    Out,
}

/// What one latch says that it is clocked by.
#[derive(Clone, Copy)]
pub(super) struct Clock<'a> {
    pub name: &'a str,
    pub net: NetId,
    pub on_rising_edge: bool,
}

/// A `.subckt` line.
pub(super) struct Instance<'a> {
    pub module: &'a str,
    pub connections: Vec<Connection<'a>>,
}

/// A `port=signal` of an instance.
pub(super) struct Connection<'a> {
    pub port: &'a str,
    pub signal: &'a str,
    /// The signal's net, in the module that has the instance.
    pub net: NetId,
}

impl<'a> Module<'a> {
    pub fn new(name: &'a str) -> Self {
        Self { name, ..Self::default() }
    }

    /// The net of this name, which is added if it is new.
    pub fn net(&mut self, name: &'a str) -> NetId {
        self.ids.get(name).copied().unwrap_or_else(|| {
            let net = self.hidden_net(name);
            self.ids.insert(name, net);
            net
        })
    }

    /// A new net that the file cannot refer to. Its `name` serves only in errors.
    pub fn hidden_net(&mut self, name: &'a str) -> NetId {
        self.nets.push(LocalNet { name, port: None, is_driven: false });
        NetId(self.nets.len() as u32 - 1)
    }

    /// A net that is both an input and an output counts as an input, since it is driven from outside.
    pub fn add_port(&mut self, name: &'a str, direction: Direction) -> NetId {
        let net = self.net(name);
        let port = &mut self.nets[net.index()].port;
        *port = port.filter(|&known| known == Direction::In).or(Some(direction));
        net
    }

    pub fn port(&self, name: &str) -> Option<NetId> {
        self.ids.get(name).copied().filter(|net| self.nets[net.index()].port.is_some())
    }
}
