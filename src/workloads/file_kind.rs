//! Decides what a file is. Every command asks here, so `check` and `run` cannot disagree.
//!
//! Extensions are unreliable, so the content decides where it can. The extension decides for a file
//! whose content shows nothing, so that a damaged file still reaches the reader that can name its
//! mistake.

use std::fmt;

use super::graph::GraphFormat;
use crate::input::{InputError, Source, suggestion};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FileKind {
    /// A scenario, a descriptor or a machine.
    Ron,
    Bench,
    Blif,
    Graph(GraphFormat),
}

impl FileKind {
    /// Fails if the file is in a format that is known and not read.
    pub fn of(source: &Source) -> Result<Self, InputError> {
        use GraphFormat::*;
        if Self::is_bench_throughout(source) {
            return Ok(Self::Bench);
        }
        source.refuse_foreign()?;
        let shown = |formats: &[GraphFormat]| {
            formats.iter().copied().find(|format| format.shows_in(source)).map(Self::Graph)
        };
        // The formats that are only rows of words could be mistaken, so the extension comes first.
        Ok(shown(&[GraphMl, NodeLink, MatrixMarket, Sndlib])
            .or_else(|| Self::by_first_word(source))
            .or_else(|| shown(&[Gml]))
            .or_else(|| Self::by_extension(source))
            .or_else(|| shown(&[Hpcc, Metis, Inet, Lgl]))
            .unwrap_or(Self::Graph(Table)))
    }

    /// Whether each line is a declaration or a definition, and one is an output. That holds for every
    /// .bench file that can be read, whatever else its name or its first signal suggests.
    fn is_bench_throughout(source: &Source) -> bool {
        let declares = |line: &str, keyword| {
            line.split_once('(').is_some_and(|(head, rest)| {
                head.trim().eq_ignore_ascii_case(keyword) && rest.ends_with(')')
            })
        };
        let fits =
            |line: &str| line.contains('=') || declares(line, "INPUT") || declares(line, "OUTPUT");
        source.statements().all(fits) && source.statements().any(|line| declares(line, "OUTPUT"))
    }

    fn by_first_word(source: &Source) -> Option<Self> {
        let code = source.after_comments();
        let length = code.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '.');
        let (word, rest) = code.split_at(length.unwrap_or(code.len()));
        let (bracketed, line) = (rest.trim_start().strip_prefix('('), code.lines().next()?);
        let is_field = |inside: &str| {
            inside
                .trim_start()
                .trim_start_matches(|c: char| c.is_alphabetic() || c == '_')
                .starts_with(':')
        };
        if matches!(word, ".model" | ".inputs" | ".outputs" | ".names") {
            Some(Self::Blif)
        } else if bracketed.is_some() && matches!(&*word.to_ascii_uppercase(), "INPUT" | "OUTPUT")
            || line.contains(" = ")
                && line.trim_end().ends_with(')')
                && bracketed.is_none()
                && source.text().contains("INPUT(")
        {
            Some(Self::Bench)
        } else {
            let names_a_kind = !suggestion(word, ["Scenario", "Protocol", "Machine"]).is_empty();
            let opens_as_ron =
                ["/*", "#!["].iter().any(|mark| source.text().trim_start().starts_with(mark));
            let is_ron = bracketed.is_some_and(|inside| names_a_kind || is_field(inside));
            (is_ron || opens_as_ron).then_some(Self::Ron)
        }
    }

    fn by_extension(source: &Source) -> Option<Self> {
        Some(match &*source.extension() {
            "ron" => Self::Ron,
            "bench" => Self::Bench,
            "blif" => Self::Blif,
            "graphml" | "xml" => Self::Graph(GraphFormat::GraphMl),
            "gml" => Self::Graph(GraphFormat::Gml),
            "json" => Self::Graph(GraphFormat::NodeLink),
            "graph" | "mgraph" | "metis" => Self::Graph(GraphFormat::Metis),
            "lgl" => Self::Graph(GraphFormat::Lgl),
            _ => return None,
        })
    }

    /// The error for a file of this kind where `wanted` was expected.
    pub fn instead_of(self, wanted: &str, source: &Source) -> InputError {
        source.error(format!("expected {wanted}, but this is {self}"))
    }
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ron => f.write_str("RON, as for a scenario or a protocol"),
            Self::Bench => f.write_str("a .bench netlist, for a scenario's `netlist`"),
            Self::Blif => f.write_str("a BLIF netlist, for a scenario's `netlist`"),
            Self::Graph(format) => write!(f, "{}, for a scenario's `topology`", format.name()),
        }
    }
}
