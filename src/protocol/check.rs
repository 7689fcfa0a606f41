//! Which combinations cannot be right, and which components can do nothing.

use std::fmt::{self, Display};

use super::variables::{
    Accuracy, Aggressiveness, Dissemination, Embedding, NullTiming, Risk, Synchrony,
};
use super::{Binding, Leaf};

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

    /// Names the cluster that is at fault.
    pub(crate) fn within(self, leaf: &Leaf) -> Self {
        Self { conflict: leaf.remark(&self.conflict), ..self }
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

pub(super) fn warnings(binding: &Binding) -> Vec<String> {
    let (leaves, mut warnings) = (binding.leaves(), Vec::new());
    for leaf in &leaves {
        warnings.extend(idle_components(&leaf.binding).iter().map(|idle| leaf.remark(idle)));
    }
    if binding.binds_in_vain() {
        let why = "each cluster names a `protocol`, so bind them in the cluster";
        warnings.push(format!("the variables beside `partitioning` have no effect: {why}"));
    }
    if leaves.len() == 1 && leaves[0].binding.risk == Risk::WithinCluster {
        let why = "there is one cluster, so it acts as `Always`";
        warnings.push(format!("`risk: WithinCluster` has no effect: {why}"));
    }
    warnings
}

fn idle_components(binding: &Binding) -> Vec<String> {
    let Binding { aggressiveness, accuracy, risk, embedding, dissemination, synchrony, .. } =
        binding;
    let timid = "with `aggressiveness: Never` nothing runs ahead";
    let final_at_once = &format!("under `accuracy: {accuracy:?}` an event commits as it runs");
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
        binding.tolerates()
            && binding.needs_no_knowledge()
            && !matches!(aggressiveness, Aggressiveness::Unbounded | Aggressiveness::UntilPoll),
        format!("aggressiveness: {aggressiveness:?}"),
        &format!("{final_at_once}, so it acts as `Unbounded`"),
    );
    let (no_cancelling, no_minimum) =
        ("nothing that leaves a shard is ever rolled back", "there is no `GlobalMinimum`");
    let (unlearned, waits) =
        (binding.global_minimum().is_none(), *synchrony != Synchrony::Asynchronous);
    for component in dissemination {
        let (useless, reason) = match component {
            Dissemination::AntiMessages(_) | Dissemination::RollbackCalls => {
                (!binding.cancels(), no_cancelling)
            }
            Dissemination::Trigger(_) if waits => (true, "its `synchrony` says when shards meet"),
            Dissemination::Trigger(_) => (unlearned, no_minimum),
            Dissemination::Resynchronise(..) if !binding.rolls_back() => {
                (true, "nothing is ever rolled back")
            }
            Dissemination::Resynchronise(..) => (unlearned && !waits, no_minimum),
            Dissemination::NullMessages(NullTiming::Carrier) => (
                binding.undoes_by_choice(),
                "a shard that may roll back by choice has no next event to tell of, so this acts as `WhenBlocked`",
            ),
            _ => continue,
        };
        idle(useless, format!("{component:?}"), reason);
    }
    idle(
        embedding.contains(&Embedding::LinkDelays)
            && (binding.has_appointments() || binding.has_distances()),
        "LinkDelays".into(),
        "`Appointments` and `Distances` include them",
    );
    idle(
        binding.has_distances() && unlearned,
        "Distances".into(),
        "there is no `GlobalMinimum`, so they act as `LinkDelays`",
    );
    for rule in &binding.adaptability {
        let lack = rule.adjust.lack(binding).map(|lack| format!("it needs {lack}"));
        idle(lack.is_some(), format!("adjust: {:?}", rule.adjust), &lack.unwrap_or_default());
    }
    let sourceless = *risk == Risk::Transfer(0) || *aggressiveness == Aggressiveness::Transfer(0);
    idle(sourceless, "Transfer(0)".into(), "no shard starts any risk, so this acts as `Never`");
    idle(
        *synchrony == Synchrony::EventHorizon && (!binding.rolls_back() || *risk == Risk::Always),
        "synchrony: EventHorizon".into(),
        "no message is held, so it acts as `UntilBlocked`",
    );
    warnings
}
