//! Turns the lines of a BLIF file into modules.

use super::cover::Cover;
use super::module::{Clock, Connection, Direction, Instance, Module};
use crate::input::{InputError, Source, alternatives, suggestion};
use crate::workloads::circuit::draft::{Cell, Draft, NetId, defined_twice};
use crate::workloads::circuit::gate::Function;
use crate::workloads::circuit::netlist::SignalDriver;

/// The commands that an error offers.
const COMMANDS: [&str; 7] =
    [".model", ".inputs", ".outputs", ".names", ".latch", ".subckt", ".end"];

/// These give timing, loads, labels and state codes, none of which changes the logic.
const ANNOTATIONS: [&str; 24] = [
    ".and_gate_delay",
    ".area",
    ".attr",
    ".attrib",
    ".clock_event",
    ".cname",
    ".code",
    ".cycle",
    ".default_input_arrival",
    ".default_input_drive",
    ".default_max_input_load",
    ".default_output_load",
    ".default_output_required",
    ".delay",
    ".input_arrival",
    ".input_drive",
    ".latch_order",
    ".max_input_load",
    ".no_merge",
    ".output_load",
    ".output_required",
    ".param",
    ".wire",
    ".wire_load_slope",
];

struct BlifParser<'a> {
    source: &'a Source,
    module: Module<'a>,
    /// The `.names` whose rows are being read.
    cover: Option<Cover<'a>>,
    /// The first latch whose starting value is unknown.
    unset_latch: Option<&'a str>,
}

pub(super) fn parse<'a>(
    source: &'a Source,
    draft: &mut Draft<'a>,
) -> Result<Vec<Module<'a>>, InputError> {
    let mut parser =
        BlifParser { source, module: Module::default(), cover: None, unset_latch: None };
    let (mut lines, mut modules) = (lines(source).peekable(), Vec::new());
    while let Some(first) = lines.peek() {
        let has_heading = is(first, ".model");
        if !has_heading && !modules.is_empty() {
            // Some writers close the don't-care network and its model with an `.end` each.
            if lines.next_if(|line| is(line, ".end")).is_some() {
                continue;
            }
            let stray = lines.peek().map_or("", |line| line[0]);
            return Err(source.error_at(stray, "expected `.model`, or nothing, after `.end`"));
        }
        let name = if has_heading { first.get(1).unwrap_or(&first[0]) } else { first[0] };
        parser.module = Module::new(name);
        lines.next_if(|_| has_heading);
        // What follows `.exdc` says for which inputs the outputs do not matter, and is no logic.
        let (mut is_ended, mut in_dont_cares) = (false, false);
        while !is_ended && let Some(line) = lines.next_if(|line| !is(line, ".model")) {
            is_ended = is(&line, ".end");
            in_dont_cares |= is(&line, ".exdc");
            if is(&line, ".start_kiss") {
                parser.module.stand_in = Some(line[0]);
                let unclosed = || source.error_at(line[0], "expected `.end_kiss` after this");
                lines.find(|line| is(line, ".end_kiss")).ok_or_else(unclosed)?;
            } else if !is_ended && !in_dont_cares {
                parser.line(&line)?;
            }
        }
        if !is_ended && lines.peek().is_none() {
            draft.warn(name, "has no `.end`: add one, unless the file has been cut short");
        }
        parser.close_cover();
        modules.push(std::mem::take(&mut parser.module));
    }
    if let Some(latch) = parser.unset_latch {
        let remark = "starts at 0, as does any latch whose first value is unknown: \
                      end its line with 0 or 1 to settle that";
        draft.warn(latch, remark);
    }
    Ok(modules)
}

/// The words of each line that has any. A backslash at the end of a line continues it.
fn lines(source: &Source) -> impl Iterator<Item = Vec<&str>> {
    let mut lines = source.text().lines().map(|line| line.split('#').next().unwrap_or(line).trim());
    std::iter::from_fn(move || {
        let mut words = Vec::new();
        for line in &mut lines {
            let continued = line.strip_suffix('\\');
            words.extend(continued.unwrap_or(line).split_whitespace());
            if continued.is_none() && !words.is_empty() {
                break;
            }
        }
        (!words.is_empty()).then_some(words)
    })
}

fn is(line: &[&str], command: &str) -> bool {
    line[0].eq_ignore_ascii_case(command)
}

impl<'a> BlifParser<'a> {
    fn line(&mut self, words: &[&'a str]) -> Result<(), InputError> {
        let (source, command, arguments) = (self.source, words[0], &words[1..]);
        if let Some(cover) = self.cover.as_mut().filter(|_| !command.starts_with('.')) {
            return cover.add_row(source, &words[..words.len() - 1], words[words.len() - 1]);
        }
        self.close_cover();
        let refuse = |why: &str| Err(source.error_at(command, why));
        match (command.to_ascii_lowercase().as_str(), arguments) {
            (".inputs", names) => {
                for name in names {
                    self.drive(name)?;
                    let net = self.module.add_port(name, Direction::In);
                    self.module.inputs.push(net);
                }
            }
            (".outputs", names) => {
                for name in names {
                    let net = self.module.add_port(name, Direction::Out);
                    self.module.outputs.push(net);
                }
            }
            (".clock", names) => {
                names.iter().for_each(|name| _ = self.module.add_port(name, Direction::In))
            }
            (".names", [inputs @ .., name]) => {
                let inputs = inputs.iter().map(|input| self.module.net(input)).collect();
                self.cover = Some(Cover::new(name, self.drive(name)?, inputs));
            }
            (".names", []) => return refuse("expected inputs and an output, as in `.names a b y`"),
            (".conn" | ".barbuf", [input, name]) => {
                self.add_cell(input, name, SignalDriver::Gate(Function::and(1)))?;
            }
            (".conn" | ".barbuf", _) => return refuse("expected an input and an output"),
            (".latch", [input, name, options @ ..]) if options.len() <= 3 => {
                self.latch(input, name, options)?;
            }
            (".latch", _) => {
                return refuse(
                    "expected `.latch d q`, then perhaps `re clock`, then perhaps 0 or 1",
                );
            }
            (".subckt" | ".subcircuit", [module, connections @ ..]) => {
                self.instance(module, connections)?;
            }
            (".subckt" | ".subcircuit", []) => {
                return refuse("expected a model and its ports, as in `.subckt adder a=x y=z`");
            }
            (".blackbox", _) => self.module.stand_in = Some(command),
            (".gate" | ".mlatch", _) => {
                return refuse(
                    "this netlist is mapped to a cell library, which is not read: convert it with \
                     ABC's `read_library FILE; read FILE; unmap; write_blif FILE`",
                );
            }
            (".search", _) => {
                return refuse("other files are not read: put every model in this one");
            }
            (other, _) if ANNOTATIONS.contains(&other) => {}
            (other, _) if other.starts_with('.') => {
                let (list, near) = (alternatives(COMMANDS), suggestion(command, COMMANDS));
                return refuse(&format!("unknown command `{command}`: expected {list}{near}"));
            }
            _ => return refuse("expected a command that starts with `.`, or a row under `.names`"),
        }
        Ok(())
    }

    fn close_cover(&mut self) {
        if let Some(cover) = self.cover.take() {
            cover.add_gates_to(&mut self.module);
        }
    }

    /// The net of this name, which nothing else in the module may drive.
    fn drive(&mut self, name: &'a str) -> Result<NetId, InputError> {
        let net = self.module.net(name);
        if std::mem::replace(&mut self.module.nets[net.index()].is_driven, true) {
            return Err(defined_twice(self.source, name));
        }
        Ok(net)
    }

    fn add_cell(
        &mut self,
        input: &'a str,
        name: &'a str,
        driver: SignalDriver,
    ) -> Result<(), InputError> {
        let (operands, output) = (vec![self.module.net(input)], self.drive(name)?);
        self.module.cells.push(Cell { name, output, driver, operands });
        Ok(())
    }

    fn latch(
        &mut self,
        input: &'a str,
        name: &'a str,
        options: &[&'a str],
    ) -> Result<(), InputError> {
        let (clocking, start) = options.split_at(options.len() / 2 * 2);
        if let &[kind, clock] = clocking {
            let on_rising_edge = match kind.to_ascii_lowercase().as_str() {
                "re" => true,
                "fe" => false,
                "ah" | "al" | "as" => {
                    let why = "only flip-flops are simulated, and this latch is not triggered by \
                               an edge: expected `re` or `fe`";
                    return Err(self.source.error_at(kind, why));
                }
                _ => return Err(self.source.error_at(kind, "expected `re` or `fe`, and a clock")),
            };
            if clock != "NIL" {
                let net = self.module.net(clock);
                self.module.clocks.push(Clock { name: clock, net, on_rising_edge });
            }
        }
        match start {
            ["0" | "1" | "2"] => {}
            [] | ["3"] => _ = self.unset_latch.get_or_insert(name),
            _ => {
                let why = "expected a first value: 0, 1, 2 for either, or 3 for unknown";
                return Err(self.source.error_at(start[0], why));
            }
        }
        self.add_cell(input, name, SignalDriver::FlipFlop { starts_high: start == ["1"] })
    }

    fn instance(&mut self, module: &'a str, words: &[&'a str]) -> Result<(), InputError> {
        let connection = |word: &&'a str| match word.split_once('=') {
            Some((port, signal)) if !port.is_empty() && !signal.is_empty() => {
                Ok(Connection { port, signal, net: self.module.net(signal) })
            }
            _ => Err(self.source.error_at(word, "expected `port=signal`, with no spaces")),
        };
        let connections = words.iter().map(connection).collect::<Result<_, _>>()?;
        self.module.instances.push(Instance { module, connections });
        Ok(())
    }
}
