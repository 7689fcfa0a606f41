//! What gates compute.
//!
//! A gate's state is not its inputs' levels, but only the sum of the weights of those that are
//! high. Each weight is one, except in a look-up table, where input `i` weighs `1 << i` so that the
//! sum is the table's index.

const MOST_TABLE_INPUTS: usize = 16;

#[derive(Clone, Debug)]
pub(super) enum Function {
    /// The output is high if `sum & mask == target`, or the opposite if `inverted`. All the usual
    /// gates share this form, which avoids a branch on the kind of gate that the processor could
    /// not predict.
    Compare {
        mask: i32,
        target: i32,
        inverted: bool,
    },
    Table(Box<[bool]>),
}

impl Function {
    pub const NAMES: [&str; 12] =
        ["AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "INV", "BUF", "BUFF", "VDD", "GND"];

    /// The function of the gate with this upper-case name, and the number of operands that it
    /// requires, if that is fixed.
    pub fn named(name: &str, operands: usize) -> Option<(Self, Option<usize>)> {
        let (mask, target, arity) = match name {
            "AND" | "NAND" => (-1, operands as i32, None),
            "OR" | "NOR" => (-1, 0, None),
            "XOR" | "XNOR" => (1, 1, None),
            "BUF" | "BUFF" | "NOT" | "INV" => (-1, 1, Some(1)),
            "VDD" | "GND" => (0, 0, Some(0)),
            _ => return None,
        };
        let inverted = matches!(name, "NAND" | "OR" | "XNOR" | "NOT" | "INV" | "GND");
        Some((Self::Compare { mask, target, inverted }, arity))
    }

    /// A look-up table from its upper-case hexadecimal form, `0XE8`.
    pub fn table(text: &str, operands: usize) -> Result<Self, String> {
        if operands > MOST_TABLE_INPUTS {
            return Err(format!("expected at most {MOST_TABLE_INPUTS} operands, found {operands}"));
        }
        let digits: Vec<u32> = text
            .strip_prefix("0X")
            .filter(|hex| !hex.is_empty())
            .and_then(|hex| hex.chars().rev().map(|digit| digit.to_digit(16)).collect())
            .ok_or("expected a hexadecimal table, as in `LUT 0xe8 (a, b, c)`")?;
        let bit = |row: usize| digits.get(row / 4).is_some_and(|digit| digit >> (row % 4) & 1 == 1);
        let rows = 1 << operands;
        if (rows..digits.len() * 4).any(bit) {
            return Err(format!("expected a table of {rows} bits for {operands} operands"));
        }
        Ok(Self::Table((0..rows).map(bit).collect()))
    }

    pub fn weight(&self, operand: usize) -> i32 {
        match self {
            Self::Compare { .. } => 1,
            Self::Table(_) => 1 << operand,
        }
    }

    /// The output for this sum of inputs. During speculation `sum` may be one that no real inputs
    /// give, so it is masked before it indexes a table.
    #[inline]
    pub fn output(&self, sum: i32) -> bool {
        match self {
            Self::Compare { mask, target, inverted } => (sum & mask == *target) != *inverted,
            Self::Table(rows) => rows[sum as usize & (rows.len() - 1)],
        }
    }
}
