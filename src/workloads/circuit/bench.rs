//! Reads `.bench` netlists: those of the ISCAS suites, with what Berkeley ABC adds to them.

use std::collections::HashMap;

use super::draft::{Cell, Draft, NetId};
use super::gate::Function;
use super::netlist::{Netlist, SignalDriver};
use crate::input::{InputError, Source, alternatives, suggestion};

/// The gates that an error offers. Their other spellings are left out.
const GATES: [&str; 15] = [
    "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "INV", "BUF", "BUFF", "VDD", "GND", "MUX",
    "DFF", "LUT",
];

/// ABC takes any gate whose name starts with one of these, such as a library's `BUFX2`, for that
/// gate. `DFF1` comes before `DFF`, which it would also match.
const STEMS: [&str; 6] = ["DFF1", "DFF", "BUF", "MUX", "VDD", "GND"];

struct BenchReader<'a> {
    source: &'a Source,
    draft: Draft<'a>,
    nets: HashMap<&'a str, NetId>,
    /// The first gate that was known only by each of the [`STEMS`].
    guesses: [Option<&'a str>; STEMS.len()],
}

pub(super) fn read(source: &Source) -> Result<Netlist, InputError> {
    let (draft, nets, guesses) = (Draft::new(source), HashMap::new(), Default::default());
    let mut reader = BenchReader { source, draft, nets, guesses };
    source.statements().try_for_each(|statement| reader.statement(statement))?;
    let BenchReader { mut draft, guesses, .. } = reader;
    if draft.outputs.is_empty() {
        return Err(source.error("the netlist has no output: expected a line `OUTPUT(name)`"));
    }
    for (kind, stem) in guesses.into_iter().zip(STEMS) {
        if let Some(kind) = kind {
            let remark =
                format!("and its like are taken as `{stem}`: write `{stem}` if that is so");
            draft.warn(kind, remark);
        }
    }
    for (net, name) in draft.undriven() {
        if is_ground(name) || name.eq_ignore_ascii_case("vdd") {
            draft.tie(net, !is_ground(name))?;
        }
    }
    draft.finish("DFF")
}

impl<'a> BenchReader<'a> {
    fn statement(&mut self, text: &'a str) -> Result<(), InputError> {
        if let Some((name, expression)) = text.split_once('=') {
            let (name, (kind, mut operands)) = (self.name(name)?, self.call(expression)?);
            if kind.eq_ignore_ascii_case("DFFRSE") {
                self.drop_idle_controls(kind, &mut operands)?;
            }
            let driver = self.driver(kind, operands.len())?;
            let operands = operands.into_iter().map(|operand| self.net(operand)).collect();
            let output = self.net(name);
            return self.draft.add_cell(Cell { name, output, driver, operands });
        }
        let (keyword, names) = self.call(text)?;
        match (keyword.to_ascii_uppercase().as_str(), &names[..]) {
            ("INPUT", &[name]) => {
                let net = self.net(name);
                self.draft.add_input(name, net)
            }
            ("OUTPUT", &[name]) => {
                let net = self.net(name);
                self.draft.outputs.push(net);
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
        if list.trim().is_empty() {
            return Ok((head.trim(), Vec::new()));
        }
        let names = list.split(',').map(|name| self.name(name));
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

    fn net(&mut self, name: &'a str) -> NetId {
        *self.nets.entry(name).or_insert_with(|| self.draft.add_net(name))
    }

    /// Leaves only the data operand of ABC's `DFFRSE(d, gnd, gnd, gnd, gnd)`. ABC gives the other
    /// four no meaning, so a file that uses them cannot be simulated rightly.
    fn drop_idle_controls(&self, kind: &str, operands: &mut Vec<&str>) -> Result<(), InputError> {
        let used = operands.iter().skip(1).find(|control| !is_ground(control));
        if used.is_some() || operands.len() != 5 {
            let why = "a flip-flop has no set, reset or enable: \
                       expected `DFFRSE(d, gnd, gnd, gnd, gnd)`, with any such logic in `d`";
            return Err(self.source.error_at(used.unwrap_or(&kind), why));
        }
        operands.truncate(1);
        Ok(())
    }

    fn driver(&mut self, kind: &'a str, operands: usize) -> Result<SignalDriver, InputError> {
        let blame = |why: String| self.source.error_at(kind, why);
        let upper = kind.to_ascii_uppercase();
        if let Some(table) = upper.strip_prefix("LUT") {
            return Function::table(table.trim(), operands).map(SignalDriver::Gate).map_err(blame);
        }
        let by_stem = || {
            let is_one_word = upper.chars().all(|c| c.is_alphanumeric() || c == '_');
            let stem = STEMS.iter().position(|stem| is_one_word && upper.starts_with(stem))?;
            self.guesses[stem].get_or_insert(kind);
            named(STEMS[stem], operands)
        };
        let Some((driver, arity)) = named(&upper, operands).or_else(by_stem) else {
            let (list, near) = (alternatives(GATES), suggestion(kind, GATES));
            return Err(blame(format!("unknown gate `{kind}`: expected {list}{near}")));
        };
        match arity {
            Some(wanted) if wanted != operands => {
                let wanted = match wanted {
                    0 => "no operand".into(),
                    1 => "one operand".into(),
                    _ => format!("{wanted} operands"),
                };
                Err(blame(format!("`{kind}`: expected {wanted}, found {operands}")))
            }
            None if operands == 0 => Err(blame(format!("expected operands, as in `{kind}(a, b)`"))),
            _ => Ok(driver),
        }
    }
}

/// The driver with this upper-case name, and the number of operands that it requires, if that is
/// fixed.
fn named(name: &str, operands: usize) -> Option<(SignalDriver, Option<usize>)> {
    let (function, arity) = match name {
        "AND" => (Function::and(operands), None),
        "NAND" => (Function::and(operands).inverse(), None),
        "OR" => (Function::or(), None),
        "NOR" => (Function::or().inverse(), None),
        "XOR" => (Function::xor(), None),
        "XNOR" | "NXOR" => (Function::xor().inverse(), None),
        "BUF" | "BUFF" => (Function::and(1), Some(1)),
        "NOT" | "INV" => (Function::and(1).inverse(), Some(1)),
        "VDD" | "GND" => (Function::constant(name == "VDD"), Some(0)),
        "MUX" => (Function::multiplexer(), Some(3)),
        "DFF" | "DFF0" | "DFF1" | "DFFRSE" => {
            return Some((SignalDriver::FlipFlop { starts_high: name == "DFF1" }, Some(1)));
        }
        _ => return None,
    };
    Some((SignalDriver::Gate(function), arity))
}

fn is_ground(name: &str) -> bool {
    name.eq_ignore_ascii_case("gnd")
}
