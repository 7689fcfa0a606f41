//! Which combinations cannot be right, and which components can do nothing.

use super::binding::Binding;
use super::clusters::Leaf;
use super::variables::{
    Accuracy, Aggressiveness, Dissemination, Embedding, LinkSet, NullTiming, Risk, Synchrony,
};
use crate::error::{Refusal, Rule};
use crate::input::{alternatives, suggestion};

/// Refuses a binding whose variables conflict, whatever the model.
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
    let poller = match aggressiveness.has(&Aggressiveness::UntilPoll) {
        true => Some("`aggressiveness: UntilPoll`"),
        false => binding.polls().then_some("`Polling` in `acquisition`"),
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

/// Refuses a selection of links that names a cluster which the descriptor lacks.
pub(super) fn refuse_unknown_clusters(leaves: &[Leaf]) -> Result<(), Refusal> {
    let names = || leaves.iter().map(|leaf| leaf.name.as_str()).filter(|name| !name.is_empty());
    for leaf in leaves {
        let mut named = leaf.binding.link_sets().flat_map(LinkSet::names);
        if let Some(name) = named.find(|name| !leaves.iter().any(|other| other.lies_in(name))) {
            let mend = match names().next() {
                None => {
                    "divide the LPs with `partitioning`, or select the links in another way".into()
                }
                Some(_) => format!("name {}{}", alternatives(names()), suggestion(name, names())),
            };
            let conflict = format!(
                "links are selected by the cluster `{}`, and there is none of that name",
                name.escape_debug()
            );
            return Err(leaf.blame(Refusal::new(Rule::UnknownLps, conflict, mend)));
        }
    }
    Ok(())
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
    if leaves.len() == 1 && leaves[0].binding.risk.is_only_within_cluster() {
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
    idle(conservative && !risk.is_never(), format!("risk: {risk:?}"), timid);
    let only_sinks = aggressiveness.has(&Aggressiveness::Sinks);
    idle(
        binding.tolerates() && !only_sinks && !risk.is_always(),
        format!("risk: {risk:?}"),
        final_at_once,
    );
    idle(
        !conservative && only_sinks && !risk.is_never(),
        format!("risk: {risk:?}"),
        "a shard that runs ahead has no link out",
    );
    idle(
        binding.tolerates()
            && binding.needs_no_knowledge()
            && !aggressiveness.has(&Aggressiveness::UntilPoll)
            && aggressiveness.any(&|limit| {
                !matches!(limit, Aggressiveness::Unbounded | Aggressiveness::Likeliest(_))
            }),
        format!("aggressiveness: {aggressiveness:?}"),
        &format!("{final_at_once}, so it acts as `Unbounded`"),
    );
    let (no_cancelling, no_minimum) =
        ("nothing that leaves a shard is ever rolled back", "there is no `GlobalMinimum`");
    let (unlearned, waits) = (binding.gvt().is_none(), synchrony.waits());
    for component in dissemination {
        let (useless, reason) = match component {
            Dissemination::Corrections if binding.calls_rollbacks() => {
                (true, "`RollbackCalls` stop every shard downstream anyway")
            }
            Dissemination::AntiMessages(_)
            | Dissemination::RollbackCalls
            | Dissemination::Corrections => (!binding.cancels(), no_cancelling),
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
            Dissemination::Carriers => match binding.null_messages() {
                None => (true, "there are no `NullMessages` to hold them"),
                Some(NullTiming::Carrier) => (true, "`NullMessages(Carrier)` includes them"),
                Some(_) => (
                    binding.undoes_by_choice(),
                    "a shard that may roll back by choice has no next event to tell of",
                ),
            },
            Dissemination::LinksBelow(_) => match binding.null_messages() {
                None => (true, "there are no `NullMessages` to keep to those links"),
                Some(NullTiming::Below(_)) => (true, "`NullMessages(Below(..))` has its own span"),
                Some(_) => continue,
            },
            Dissemination::HorizonCalls => (
                !binding.has_event_horizon(),
                "it needs `synchrony: EventHorizon`, and messages that are held",
            ),
            Dissemination::WithinKnots if unlearned => (true, no_minimum),
            Dissemination::WithinKnots => (
                !binding.has_local_rounds(),
                "`synchrony`, distances and a `Telling` rule each need the minimum of all shards",
            ),
            Dissemination::NullMessages(_)
            | Dissemination::NullMessagesOn(..)
            | Dissemination::GlobalMinimum(_) => continue,
        };
        idle(useless, format!("{component:?}"), reason);
    }
    idle(
        embedding.contains(&Embedding::LinkDelays)
            && (binding.has_appointments() || binding.has_distances()),
        "LinkDelays".into(),
        "`Appointments` and `Distances` include them",
    );
    let includes =
        |whole: Embedding, part: Embedding| embedding.contains(&whole) && embedding.contains(&part);
    for (whole, part) in [
        (Embedding::InnerPaths, Embedding::LinkDelays),
        (Embedding::LinkAppointments, Embedding::Appointments),
        (Embedding::OpaquePeriods, Embedding::Appointments),
        (Embedding::OpaquePeriods, Embedding::Distances),
    ] {
        idle(includes(whole, part), format!("{part:?}"), &format!("`{whole:?}` include them"));
    }
    idle(
        binding.waits_on_critical_link() && !(binding.tells() || binding.tells_or_asks()),
        "CriticalChannel".into(),
        "no promise comes without events",
    );
    idle(
        aggressiveness.most_pending().is_some() && binding.rolls_back() && !binding.cancels(),
        "Sendback".into(),
        "a message that is certain cannot be returned",
    );
    idle(
        binding.has_opaque_periods() && unlearned,
        "OpaquePeriods".into(),
        "there is no `GlobalMinimum`, so they act as `Appointments`",
    );
    idle(
        embedding.contains(&Embedding::Distances) && unlearned,
        "Distances".into(),
        "there is no `GlobalMinimum`, so they act as `LinkDelays`",
    );
    for rule in &binding.adaptability {
        let lack = binding.lack_for(rule).map(|lack| format!("it needs {lack}"));
        idle(lack.is_some(), format!("adjust: {:?}", rule.adjust), &lack.unwrap_or_default());
    }
    let beside_never = "`Never` in the same list lets nothing through";
    idle(
        conservative && aggressiveness.any(&|limit| *limit != Aggressiveness::Never),
        format!("aggressiveness: {aggressiveness:?}"),
        beside_never,
    );
    idle(
        risk.is_never() && risk.any(&|limit| *limit != Risk::Never),
        format!("risk: {risk:?}"),
        beside_never,
    );
    let sourceless = risk.any(&|limit| *limit == Risk::Transfer(0))
        || aggressiveness.has(&Aggressiveness::Transfer(0));
    idle(sourceless, "Transfer(0)".into(), "no shard starts any risk, so this acts as `Never`");
    idle(
        *synchrony == Synchrony::EventHorizon && !binding.has_event_horizon(),
        "synchrony: EventHorizon".into(),
        "no message is held, so it acts as `UntilBlocked`",
    );
    warnings
}
