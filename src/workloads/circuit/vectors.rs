//! The input values for each clock cycle.

use std::path::PathBuf;

use serde::Deserialize;

use crate::input::{InputError, Source};
use crate::model::Random;

/// The `vectors` field of a scenario: a file with a line for each cycle, or a number of random
/// cycles.
#[derive(Deserialize)]
pub(crate) enum VectorSource {
    File(PathBuf),
    Random(u32),
}

pub(super) enum Vectors {
    Listed(Vec<Vec<bool>>),
    Random { cycles: u32 },
}

impl Vectors {
    pub fn read(source: &Source, inputs: usize) -> Result<Self, InputError> {
        let vector = |line: &str| {
            let symbols = line.char_indices().filter(|(_, symbol)| !symbol.is_whitespace());
            let level = |(at, symbol): (usize, char)| match symbol {
                '0' | '1' => Ok(symbol == '1'),
                _ => Err(source.error_at(&line[at..at + symbol.len_utf8()], "expected 0 or 1")),
            };
            let levels: Vec<bool> = symbols.map(level).collect::<Result<_, _>>()?;
            if levels.len() != inputs {
                let why = format!("expected {inputs} digits, one an input, found {}", levels.len());
                return Err(source.error_at(line, why));
            }
            Ok(levels)
        };
        let vectors: Vec<_> = source.statements().map(vector).collect::<Result<_, _>>()?;
        if vectors.is_empty() {
            return Err(source.error("no vectors: expected a line of 0s and 1s for each cycle"));
        }
        Ok(Self::Listed(vectors))
    }

    pub fn cycles(&self) -> u64 {
        match self {
            Self::Listed(vectors) => vectors.len() as u64,
            Self::Random { cycles } => (*cycles).into(),
        }
    }

    pub fn level(&self, cycle: u64, input: usize, random: &mut Random) -> bool {
        match self {
            Self::Listed(vectors) => vectors[cycle as usize][input],
            Self::Random { .. } => random.chance(0.5),
        }
    }
}
