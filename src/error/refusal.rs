//! Why a protocol is refused.

use std::fmt::{self, Display};

/// Why a protocol is refused, outright or for one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// It runs ahead, yet treats a straggler as an error.
    AggressiveButStrict,
    /// It sends what a rollback may undo, and cannot take it back.
    RiskWithoutAntiMessages,
    /// It polls, or runs until a poll, and has no period.
    PollWithoutPeriod,
    /// Its way of saving states needs something that the model lacks.
    UnsupportedSaving,
    /// A period or a step has no length in this model.
    EmptySpan,
    /// Shards form a cycle, and nothing tells them what is safe.
    CycleWithoutKnowledge,
    /// Shards form a cycle around which their knowledge gains no time.
    ZeroLookaheadCycle,
    /// An LP is in two clusters.
    OverlappingClusters,
    /// An LP is in no cluster.
    UncoveredLps,
    /// A cluster names a group or an LP that the model lacks.
    UnknownLps,
}

impl Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AggressiveButStrict => "aggressive-but-strict",
            Self::RiskWithoutAntiMessages => "risk-without-anti-messages",
            Self::PollWithoutPeriod => "poll-without-period",
            Self::UnsupportedSaving => "unsupported-saving",
            Self::EmptySpan => "empty-span",
            Self::CycleWithoutKnowledge => "cycle-without-knowledge",
            Self::ZeroLookaheadCycle => "zero-lookahead-cycle",
            Self::OverlappingClusters => "overlapping-clusters",
            Self::UncoveredLps => "uncovered-lps",
            Self::UnknownLps => "unknown-lps",
        })
    }
}

/// A combination that cannot be right, or cannot progress.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{subject} is refused ({rule}): {conflict}\n  to mend it: {mend}")]
#[non_exhaustive]
pub struct Refusal {
    /// The protocol, or its file.
    pub subject: String,
    /// The rule that it breaks.
    pub rule: Rule,
    /// The variables in conflict, and why.
    pub conflict: String,
    /// The smallest change that would be accepted.
    pub mend: String,
}

impl Refusal {
    pub(crate) fn new(rule: Rule, conflict: impl Into<String>, mend: impl Into<String>) -> Self {
        Self { subject: String::new(), rule, conflict: conflict.into(), mend: mend.into() }
    }

    pub(crate) fn of(self, subject: impl Display) -> Self {
        Self { subject: subject.to_string(), ..self }
    }
}
