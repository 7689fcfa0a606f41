//! Reads `.bench` netlists.

use std::collections::HashMap;

use super::gate::Function;
use crate::input::{InputError, Source, alternatives, suggestion};
use crate::model::LpId;

/// What drives a signal.
#[derive(Clone, Debug)]
pub(super) enum SignalDriver {
    /// The primary input in this column of a vector.
    Input(usize),
    FlipFlop,
    Gate(Function),
}

pub(super) struct NetlistSignal {
    pub driver: SignalDriver,
    pub operands: Vec<LpId>,
}

/// A circuit. Its signals are numbered in the order of their definitions, and each becomes an LP.
pub(crate) struct Netlist {
    pub(super) signals: Vec<NetlistSignal>,
    pub(super) inputs: usize,
    pub(super) outputs: Vec<LpId>,
    /// The most gates on a path between inputs, flip-flops and outputs.
    pub(super) depth: u32,
}

/// A signal as its line gives it. The names are slices of the source, for errors to point at.
struct Definition<'a> {
    name: &'a str,
    driver: SignalDriver,
    operands: Vec<&'a str>,
}

struct NetlistParser<'a> {
    source: &'a Source,
    definitions: Vec<Definition<'a>>,
    ids: HashMap<&'a str, LpId>,
    inputs: usize,
    outputs: Vec<&'a str>,
}

impl Netlist {
    pub fn read(source: &Source) -> Result<Self, InputError> {
        let (definitions, outputs) = (Vec::new(), Vec::new());
        let mut parser =
            NetlistParser { source, definitions, ids: HashMap::new(), inputs: 0, outputs };
        source.statements().try_for_each(|statement| parser.statement(statement))?;
        if parser.outputs.is_empty() {
            return Err(source.error("the netlist has no output: expected a line `OUTPUT(name)`"));
        }
        let signal = |definition: &Definition<'_>| {
            let operands = parser.resolve(&definition.operands)?;
            Ok(NetlistSignal { driver: definition.driver.clone(), operands })
        };
        let signals: Vec<NetlistSignal> =
            parser.definitions.iter().map(signal).collect::<Result<_, InputError>>()?;
        let depth = depth(&signals).map_err(|ring| parser.combinational_loop(&ring))?;
        Ok(Self {
            signals,
            inputs: parser.inputs,
            outputs: parser.resolve(&parser.outputs)?,
            depth,
        })
    }
}

impl<'a> NetlistParser<'a> {
    fn statement(&mut self, text: &'a str) -> Result<(), InputError> {
        if let Some((name, expression)) = text.split_once('=') {
            let (name, (kind, operands)) = (self.name(name)?, self.call(expression)?);
            let driver = self.driver(kind, operands.len())?;
            return self.define(Definition { name, driver, operands });
        }
        let (keyword, names) = self.call(text)?;
        match (keyword.to_ascii_uppercase().as_str(), &names[..]) {
            ("INPUT", &[name]) => {
                let driver = SignalDriver::Input(self.inputs);
                self.inputs += 1;
                self.define(Definition { name, driver, operands: Vec::new() })
            }
            ("OUTPUT", &[name]) => {
                self.outputs.push(name);
                Ok(())
            }
            ("INPUT" | "OUTPUT", _) => Err(self.source.error_at(text, "expected one signal")),
            _ => {
                let expected = "expected `INPUT(name)`, `OUTPUT(name)` or `name = GATE(a, b)`";
                let near = suggestion(keyword, ["INPUT", "OUTPUT"]);
                Err(self.source.error_at(keyword, format!("{expected}{near}")))
            }
        }
    }

    /// Splits `head(a, b)`. The brackets are optional.
    fn call(&self, text: &'a str) -> Result<(&'a str, Vec<&'a str>), InputError> {
        let Some((head, rest)) = text.split_once('(') else { return Ok((text.trim(), Vec::new())) };
        let unclosed = || self.source.error_at(rest, "expected `)` at the end of the line");
        let list = rest.strip_suffix(')').ok_or_else(unclosed)?;
        let names = list.split(',').filter(|_| !list.trim().is_empty()).map(|name| self.name(name));
        Ok((head.trim(), names.collect::<Result<_, _>>()?))
    }

    fn name(&self, text: &'a str) -> Result<&'a str, InputError> {
        let name = text.trim();
        if name.is_empty() || name.contains(|c: char| c.is_whitespace() || "(),=".contains(c)) {
            let expected =
                "expected one signal's name, with no space, comma or round bracket in it";
            return Err(self.source.error_at(name, expected));
        }
        Ok(name)
    }

    fn driver(&self, kind: &'a str, operands: usize) -> Result<SignalDriver, InputError> {
        let blame = |why: String| self.source.error_at(kind, why);
        let upper = kind.to_ascii_uppercase();
        if let Some(table) = upper.strip_prefix("LUT") {
            return Function::table(table.trim(), operands).map(SignalDriver::Gate).map_err(blame);
        }
        let (driver, arity) = match Function::named(&upper, operands) {
            Some((function, arity)) => (SignalDriver::Gate(function), arity),
            None if upper == "DFF" => (SignalDriver::FlipFlop, Some(1)),
            None => {
                let known = || Function::NAMES.into_iter().chain(["DFF", "LUT"]);
                let (list, near) = (alternatives(known()), suggestion(kind, known()));
                return Err(blame(format!("unknown gate `{kind}`: expected {list}{near}")));
            }
        };
        match arity {
            Some(wanted) if wanted != operands => {
                let wanted = if wanted == 0 { "no operand" } else { "one operand" };
                Err(blame(format!("`{kind}`: expected {wanted}, found {operands}")))
            }
            None if operands == 0 => Err(blame(format!("expected operands, as in `{kind}(a, b)`"))),
            _ => Ok(driver),
        }
    }

    fn define(&mut self, definition: Definition<'a>) -> Result<(), InputError> {
        let name = definition.name;
        if self.ids.insert(name, LpId(self.definitions.len() as u32)).is_some() {
            let why = format!("`{name}` is defined twice: expected one driver for each signal");
            return Err(self.source.error_at(name, why));
        }
        self.definitions.push(definition);
        Ok(())
    }

    fn resolve(&self, names: &[&str]) -> Result<Vec<LpId>, InputError> {
        let undefined = |name: &str| {
            let near = suggestion(name, self.definitions.iter().map(|signal| signal.name));
            let why = format!("`{name}` is not defined: expected an input or a gate's name{near}");
            self.source.error_at(name, why)
        };
        names
            .iter()
            .map(|name| self.ids.get(name).copied().ok_or_else(|| undefined(name)))
            .collect()
    }

    fn combinational_loop(&self, ring: &[LpId]) -> InputError {
        let name = |signal: &LpId| self.definitions[signal.index()].name;
        let shown: Vec<&str> = ring.iter().take(8).map(name).collect();
        let (path, more) = (shown.join(" <- "), if ring.len() > 8 { " <- ..." } else { "" });
        let why = format!("combinational loop {path}{more} <- {}: expected a DFF in it", shown[0]);
        self.source.error_at(shown[0], why)
    }
}

/// The number of gates on the longest combinational path. The error holds the gates of a
/// combinational loop. The depth-first search keeps its own stack, since a long chain of gates
/// would overflow the thread's.
fn depth(signals: &[NetlistSignal]) -> Result<u32, Vec<LpId>> {
    let mut levels: Vec<Option<u32>> = signals
        .iter()
        .map(|signal| (!matches!(signal.driver, SignalDriver::Gate(_))).then_some(0))
        .collect();
    let mut entered = vec![false; signals.len()];
    let mut path: Vec<(LpId, usize)> = Vec::new();
    for root in 0..signals.len() {
        if levels[root].is_none() {
            path.push((LpId(root as u32), 0));
        }
        while let Some((gate, next)) = path.last_mut() {
            let operands = &signals[gate.index()].operands;
            entered[gate.index()] = true;
            *next += 1;
            match operands.get(*next - 1) {
                Some(operand) if levels[operand.index()].is_some() => {}
                Some(operand) if entered[operand.index()] => {
                    return Err(path
                        .iter()
                        .map(|at| at.0)
                        .skip_while(|at| at != operand)
                        .collect());
                }
                Some(&operand) => path.push((operand, 0)),
                None => {
                    let deepest = operands.iter().filter_map(|at| levels[at.index()]).max();
                    levels[gate.index()] = Some(deepest.unwrap_or(0) + 1);
                    path.pop();
                }
            }
        }
    }
    Ok(levels.into_iter().flatten().max().unwrap_or(0))
}
