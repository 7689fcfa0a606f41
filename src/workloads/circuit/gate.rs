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
    pub fn constant(high: bool) -> Self {
        Self::Compare { mask: 0, target: 0, inverted: !high }
    }

    pub fn and(operands: usize) -> Self {
        Self::Compare { mask: -1, target: operands as i32, inverted: false }
    }

    pub fn or() -> Self {
        Self::Compare { mask: -1, target: 0, inverted: true }
    }

    pub fn xor() -> Self {
        Self::Compare { mask: 1, target: 1, inverted: false }
    }

    /// The output is the second operand if the first is high, and otherwise the third.
    pub fn multiplexer() -> Self {
        Self::Table((0..8).map(|row| row & if row & 1 == 1 { 2 } else { 4 } != 0).collect())
    }

    /// The function whose output is always the opposite.
    pub fn inverse(self) -> Self {
        match self {
            Self::Compare { mask, target, inverted } => {
                Self::Compare { mask, target, inverted: !inverted }
            }
            Self::Table(rows) => Self::Table(rows.iter().map(|high| !high).collect()),
        }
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
