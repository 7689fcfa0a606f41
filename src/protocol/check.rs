//! Which combinations cannot be right, and which components can do nothing.

use std::fmt::{self, Display};

use super::Binding;
use super::variables::{Accuracy, Aggressiveness, Embedding, Risk};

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
    /// A period or a step has no length in this model.
    EmptySpan,
    /// Shards form a cycle, and nothing tells them what is safe.
    CycleWithoutKnowledge,
    /// Shards form a cycle around which their knowledge gains no time.
    ZeroLookaheadCycle,
}

impl Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AggressiveButStrict => "aggressive-but-strict",
            Self::RiskWithoutAntiMessages => "risk-without-anti-messages",
            Self::PollWithoutPeriod => "poll-without-period",
            Self::EmptySpan => "empty-span",
            Self::CycleWithoutKnowledge => "cycle-without-knowledge",
            Self::ZeroLookaheadCycle => "zero-lookahead-cycle",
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

/// The rules that hold for every model.
pub(super) fn refuse_conflicts(binding: &Binding) -> Result<(), Refusal> {
    let Binding { aggressiveness, accuracy, risk, .. } = binding;
    if binding.is_aggressive() && *accuracy == Accuracy::Strict {
        return Err(Refusal::new(
            Rule::AggressiveButStrict,
            format!(
                "`aggressiveness: {aggressiveness:?}` invites stragglers, \
                 which `accuracy: Strict` treats as errors"
            ),
            "set `accuracy: Rollback(Copy)`, or `aggressiveness: Never`",
        ));
    }
    if binding.cancels() && binding.anti_messages().is_none() {
        return Err(Refusal::new(
            Rule::RiskWithoutAntiMessages,
            format!(
                "`risk: {risk:?}` sends what `accuracy: {accuracy:?}` may undo, \
                 and `dissemination` has no anti-messages to take it back"
            ),
            "add `AntiMessages(Aggressive)` to `dissemination`, or set `risk: Never`",
        ));
    }
    let poller = match aggressiveness {
        Aggressiveness::UntilPoll => Some("`aggressiveness: UntilPoll`"),
        _ => binding.polls().then_some("`Polling` in `acquisition`"),
    };
    match poller {
        Some(poller) if binding.period().is_none() => Err(Refusal::new(
            Rule::PollWithoutPeriod,
            format!("{poller} needs a period, and `embedding` has none"),
            "add `Period(Lookaheads(1.0))` to `embedding`",
        )),
        _ => Ok(()),
    }
}

pub(super) fn idle_components(binding: &Binding) -> Vec<String> {
    let Binding { aggressiveness, accuracy, risk, embedding, .. } = binding;
    let timid = "with `aggressiveness: Never` nothing runs ahead";
    let final_at_once = "under `accuracy: Tolerate` an event commits as it runs";
    let mut warnings = Vec::new();
    let mut idle = |condition: bool, component: String, reason: &str| {
        if condition {
            warnings.push(format!("`{component}` has no effect: {reason}"));
        }
    };
    let conservative = !binding.is_aggressive();
    idle(conservative && *accuracy != Accuracy::Strict, format!("accuracy: {accuracy:?}"), timid);
    idle(conservative && *risk != Risk::Never, format!("risk: {risk:?}"), timid);
    idle(binding.tolerates() && *risk != Risk::Always, format!("risk: {risk:?}"), final_at_once);
    idle(
        binding.tolerates() && matches!(aggressiveness, Aggressiveness::Events(_)),
        format!("aggressiveness: {aggressiveness:?}"),
        &format!("{final_at_once}, so it acts as `Unbounded`"),
    );
    if let Some(timing) = binding.anti_messages() {
        let reason = "nothing that leaves a shard is ever rolled back";
        idle(!binding.cancels(), format!("AntiMessages({timing:?})"), reason);
    }
    idle(
        binding.has_appointments() && embedding.contains(&Embedding::LinkDelays),
        "LinkDelays".into(),
        "`Appointments` includes them",
    );
    warnings
}
