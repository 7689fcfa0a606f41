//! The rows under a `.names` line, and the gates that compute them.

use super::module::Module;
use crate::input::{InputError, Source};
use crate::workloads::circuit::draft::{Cell, NetId};
use crate::workloads::circuit::gate::Function;
use crate::workloads::circuit::netlist::SignalDriver;

/// A cover with at most this many inputs becomes one look-up table. A table doubles with each
/// input, so a wider cover becomes a sum of products, whose size is that of its text.
const WIDEST_TABLE: usize = 8;

/// A function, as a list of the patterns of inputs for which it has one value.
pub(super) struct Cover<'a> {
    name: &'a str,
    output: NetId,
    inputs: Vec<NetId>,
    /// The rows, end to end. Each has the level that it demands of every input, if it demands one.
    literals: Vec<Option<bool>>,
    /// The output where a row matches, once there is a row.
    level: Option<bool>,
}

impl<'a> Cover<'a> {
    pub fn new(name: &'a str, output: NetId, inputs: Vec<NetId>) -> Self {
        Self { name, output, inputs, literals: Vec::new(), level: None }
    }

    /// Adds the row whose last word is `last`. Its pattern may be in several words, since a long
    /// one is continued on the next line.
    pub fn add_row(
        &mut self,
        source: &Source,
        pattern: &[&str],
        last: &str,
    ) -> Result<(), InputError> {
        let before = self.literals.len();
        for word in pattern {
            for (at, symbol) in word.char_indices() {
                if !matches!(symbol, '0' | '1' | '-') {
                    let symbol = &word[at..at + symbol.len_utf8()];
                    return Err(source.error_at(symbol, "expected 0, 1 or -"));
                }
                self.literals.push((symbol != '-').then_some(symbol == '1'));
            }
        }
        let (name, width) = (self.name, self.inputs.len());
        if self.literals.len() - before != width || !matches!(last, "0" | "1") {
            let why = match width {
                0 => format!("`{name}` has no inputs: expected a lone 0 or 1"),
                _ => format!(
                    "expected a 0, 1 or - for each input of `{name}`, which has {width}, \
                     then a space and a 0 or 1"
                ),
            };
            return Err(source.error_at(pattern.first().unwrap_or(&last), why));
        }
        if *self.level.get_or_insert(last == "1") != (last == "1") {
            let why = format!("expected the rows of `{name}` to end all in 1 or all in 0");
            return Err(source.error_at(last, why));
        }
        Ok(())
    }

    pub fn add_gates_to(self, module: &mut Module<'a>) {
        let (function, operands) = match self.level {
            // The inputs stay, so that a misspelt one is still found.
            None => (Function::constant(false), self.inputs.clone()),
            Some(level) => {
                let (matches, operands) = match self.inputs.len() {
                    0 => (Function::constant(true), Vec::new()),
                    1..=WIDEST_TABLE => (self.table(), self.inputs.clone()),
                    _ => {
                        (Function::or(), self.rows().map(|row| self.product(row, module)).collect())
                    }
                };
                (if level { matches } else { matches.inverse() }, operands)
            }
        };
        module.cells.push(self.gate(self.output, function, operands));
    }

    fn rows(&self) -> impl Iterator<Item = &[Option<bool>]> {
        self.literals.chunks(self.inputs.len())
    }

    /// The table that is high wherever a row matches.
    fn table(&self) -> Function {
        let mut table = vec![false; 1 << self.inputs.len()];
        for row in self.rows() {
            let inputs_at = |level: Option<bool>| {
                row.iter().rev().fold(0, |bits, &literal| bits << 1 | usize::from(literal == level))
            };
            let (high, free) = (inputs_at(Some(true)), inputs_at(None));
            // Counting down within the mask visits every setting of the free inputs.
            let settings =
                std::iter::successors(Some(free), |bits| Some(bits.checked_sub(1)? & free));
            settings.for_each(|bits| table[high | bits] = true);
        }
        Function::Table(table.into())
    }

    /// Adds the gates that tell whether `row` matches, and returns their output.
    fn product(&self, row: &[Option<bool>], module: &mut Module<'a>) -> NetId {
        let inputs_at = |level: bool| -> Vec<NetId> {
            let demands = self.inputs.iter().zip(row);
            demands.filter(|&(_, &literal)| literal == Some(level)).map(|(&net, _)| net).collect()
        };
        let mut add = |function, operands| {
            let output = module.hidden_net(self.name);
            module.cells.push(self.gate(output, function, operands));
            output
        };
        let (mut high, low) = (inputs_at(true), inputs_at(false));
        if !low.is_empty() {
            high.push(add(Function::or().inverse(), low));
        }
        match high[..] {
            [only] => only,
            _ => add(Function::and(high.len()), high),
        }
    }

    fn gate(&self, output: NetId, function: Function, operands: Vec<NetId>) -> Cell<'a> {
        Cell { name: self.name, output, driver: SignalDriver::Gate(function), operands }
    }
}
