//! Replaces each `.subckt` with a copy of its model.

use std::collections::{HashMap, HashSet, VecDeque};

use super::module::{Clock, Connection, Direction, Instance, Module};
use crate::input::{InputError, Source, suggestion};
use crate::workloads::circuit::draft::{Cell, Draft, NetId, defined_twice};
use crate::workloads::circuit::netlist::SignalDriver;

/// The most levels of subcircuits below a model. It bounds the recursion that measures them.
const DEEPEST_NESTING: usize = 100;

/// The limit on the signals and connections that subcircuits add to a circuit. It allows about as
/// many gates as the largest flat file can hold.
const LARGEST_EXPANSION: u64 = 50_000_000;

/// A module's place in the file.
type ModuleIndex = usize;

/// An instance whose names have been looked up.
struct Placed {
    module: ModuleIndex,
    /// A port of that module, and the net that is joined to it from outside.
    connections: Vec<(NetId, NetId)>,
}

/// What lies below a module once it is flattened.
#[derive(Clone, Copy, Default)]
struct Extent {
    /// The signals and connections of all the copies.
    expansion: u64,
    levels: usize,
}

#[derive(Clone, Copy)]
enum Measurement {
    NotBegun,
    UnderWay,
    Done(Extent),
}

struct Hierarchy<'m, 'a> {
    source: &'a Source,
    modules: &'m [Module<'a>],
    /// The instances of each module, in the order of [`Module::instances`].
    placed: Vec<Vec<Placed>>,
    /// The signals and connections in one copy of each module, without its subcircuits.
    sizes: Vec<u64>,
}

pub(super) fn flatten<'a>(
    source: &'a Source,
    modules: &[Module<'a>],
    draft: &mut Draft<'a>,
) -> Result<(), InputError> {
    let hierarchy = Hierarchy::new(source, modules)?;
    let mut measurements = vec![Measurement::NotBegun; modules.len()];
    for module in 0..modules.len() {
        hierarchy.measure(module, 0, &mut measurements)?;
    }
    let used: HashSet<_> = hierarchy.placed.iter().flatten().map(|placed| placed.module).collect();
    let top = (0..modules.len()).find(|module| !used.contains(module));
    let Some(top) = top.filter(|&top| !modules[top].outputs.is_empty()) else {
        return Err(source.error("the netlist has no output: expected a line `.outputs name`"));
    };
    if top > 0 {
        let remark = "is taken as the circuit, as the first model that no other uses: \
                      put it first to settle that";
        draft.warn(modules[top].name, remark);
    }
    hierarchy.copy_all(top, draft)
}

impl<'m, 'a> Hierarchy<'m, 'a> {
    fn new(source: &'a Source, modules: &'m [Module<'a>]) -> Result<Self, InputError> {
        let mut by_name = HashMap::new();
        for (index, Module { name, .. }) in modules.iter().enumerate() {
            if by_name.insert(*name, index).is_some() {
                return Err(source.error_at(name, format!("there are two models named `{name}`")));
            }
        }
        let place = |instance: &Instance<'a>, is_driven: &mut [bool]| {
            let name = instance.module;
            let &module = by_name.get(name).ok_or_else(|| {
                let near = suggestion(name, modules.iter().map(|module| module.name));
                source.error_at(name, format!("expected a `.model {name}` in this file{near}"))
            })?;
            Ok(Placed {
                module,
                connections: connect(source, instance, &modules[module], is_driven)?,
            })
        };
        let placed = modules.iter().map(|module| {
            let mut is_driven = Vec::from_iter(module.nets.iter().map(|net| net.is_driven));
            module.instances.iter().map(|instance| place(instance, &mut is_driven)).collect()
        });
        let size = |module: &Module<'_>| {
            let operands = module.cells.iter().map(|cell| cell.operands.len());
            let ports = module.instances.iter().map(|instance| instance.connections.len());
            // An empty module counts as one, since even its copies take time.
            (1 + module.nets.len() + module.clocks.len() + operands.chain(ports).sum::<usize>())
                as u64
        };
        let (placed, sizes) =
            (placed.collect::<Result<_, InputError>>()?, modules.iter().map(size));
        Ok(Self { source, modules, placed, sizes: sizes.collect() })
    }

    /// Refuses a module that contains itself or is too large. It lies `depth` levels below the one
    /// that the caller began with.
    fn measure(
        &self,
        module: ModuleIndex,
        depth: usize,
        measurements: &mut [Measurement],
    ) -> Result<Extent, InputError> {
        if let Measurement::Done(extent) = measurements[module] {
            return Ok(extent);
        }
        measurements[module] = Measurement::UnderWay;
        let mut extent = Extent::default();
        for (placed, instance) in self.placed[module].iter().zip(&self.modules[module].instances) {
            let name = instance.module;
            let refuse = |why: String| Err(self.source.error_at(name, why));
            if matches!(measurements[placed.module], Measurement::UnderWay) {
                return refuse(format!("`{name}` contains itself, through this line"));
            }
            let below = (depth < DEEPEST_NESTING)
                .then(|| self.measure(placed.module, depth + 1, measurements))
                .transpose()?;
            let Some(below) = below.filter(|below| below.levels < DEEPEST_NESTING) else {
                return refuse(format!("subcircuits are nested more than {DEEPEST_NESTING} deep"));
            };
            extent.levels = extent.levels.max(below.levels + 1);
            extent.expansion += self.sizes[placed.module] + below.expansion;
            if extent.expansion > LARGEST_EXPANSION {
                return refuse(format!(
                    "the subcircuits expand to more than {LARGEST_EXPANSION} signals and connections"
                ));
            }
        }
        measurements[module] = Measurement::Done(extent);
        Ok(extent)
    }

    fn copy_all(&self, top: ModuleIndex, draft: &mut Draft<'a>) -> Result<(), InputError> {
        let mut waiting = VecDeque::from([Placed { module: top, connections: Vec::new() }]);
        let mut clocks = Vec::new();
        while let Some(Placed { module: index, connections }) = waiting.pop_front() {
            let module = &self.modules[index];
            self.require_logic(module)?;
            let mut joined = vec![None; module.nets.len()];
            connections.into_iter().for_each(|(port, outer)| joined[port.index()] = Some(outer));
            let nets: Vec<NetId> = std::iter::zip(joined, &module.nets)
                .map(|(outer, local)| outer.unwrap_or_else(|| draft.add_net(local.name)))
                .collect();
            let global = |local: &NetId| nets[local.index()];
            if index == top {
                for input in &module.inputs {
                    draft.add_input(module.nets[input.index()].name, global(input))?;
                }
                draft.outputs = module.outputs.iter().map(global).collect();
            }
            for Cell { name, output, driver, operands } in &module.cells {
                let (output, operands) = (global(output), operands.iter().map(global).collect());
                draft.add_cell(Cell { name, output, driver: driver.clone(), operands })?;
            }
            clocks.extend(
                module.clocks.iter().map(|clock| Clock { net: global(&clock.net), ..*clock }),
            );
            waiting.extend(self.placed[index].iter().map(|Placed { module, connections }| {
                Placed {
                    module: *module,
                    connections: connections
                        .iter()
                        .map(|(port, net)| (*port, global(net)))
                        .collect(),
                }
            }));
        }
        warn_of_other_clocks(&clocks, draft);
        Ok(())
    }

    fn require_logic(&self, module: &Module<'_>) -> Result<(), InputError> {
        match module.stand_in {
            Some(word) if module.cells.is_empty() && module.instances.is_empty() => {
                let name = module.name;
                let why = format!("`{name}` has `{word}` in place of its logic: expected `.names`");
                Err(self.source.error_at(word, why))
            }
            _ => Ok(()),
        }
    }
}

/// Looks up the ports of `module` that `instance` names. `is_driven` is for the nets around the
/// instance, and gains those that it drives.
fn connect(
    source: &Source,
    instance: &Instance<'_>,
    module: &Module<'_>,
    is_driven: &mut [bool],
) -> Result<Vec<(NetId, NetId)>, InputError> {
    let (mut joined, mut connections, owner) = (HashSet::new(), Vec::new(), module.name);
    for &Connection { port: name, signal, net } in &instance.connections {
        let port = module.port(name).ok_or_else(|| {
            let ports = module.nets.iter().filter(|net| net.port.is_some()).map(|net| net.name);
            let near = suggestion(name, ports);
            source.error_at(name, format!("`{owner}` has no input or output `{name}`{near}"))
        })?;
        if !joined.insert(port) {
            return Err(source.error_at(name, format!("expected `{name}` only once")));
        }
        if module.nets[port.index()].port == Some(Direction::Out)
            && std::mem::replace(&mut is_driven[net.index()], true)
        {
            return Err(defined_twice(source, signal));
        }
        connections.push((port, net));
    }
    if let Some(input) = module.inputs.iter().find(|input| !joined.contains(input)) {
        let name = module.nets[input.index()].name;
        let why = format!("expected `{name}=signal`, since `{name}` is an input of `{owner}`");
        return Err(source.error_at(instance.module, why));
    }
    Ok(connections)
}

/// Every flip-flop is clocked once a cycle. That is what the file means only if all share one edge
/// of one clock, which comes from outside the circuit.
fn warn_of_other_clocks(clocks: &[Clock<'_>], draft: &mut Draft<'_>) {
    let is_other = |clock: &&Clock<'_>| {
        (clock.net, clock.on_rising_edge) != (clocks[0].net, clocks[0].on_rising_edge)
            || !matches!(draft.driver(clock.net), None | Some(SignalDriver::Input(_)))
    };
    if let Some(clock) = clocks.iter().find(is_other) {
        let remark = "is a second clock, another edge or a clock that the circuit makes, and is \
                      ignored: all latches are clocked together, once a cycle";
        draft.warn(clock.name, remark);
    }
}
