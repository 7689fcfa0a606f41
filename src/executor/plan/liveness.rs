//! Whether a binding can run a model: what it needs of it, and whether it can get round every
//! cycle of shards.

use super::agreement::Plan;
use super::traits::Traits;
use crate::component::Span;
use crate::error::{Refusal, Rule};
use crate::executor::message::Telling;
use crate::model::Delay;
use crate::placement::ShardLink;
use crate::protocol::Binding;
use crate::protocol::variables::Saving;

const MOST_LINKS_NAMED: usize = 8;

pub(super) fn check_model(binding: &Binding, traits: &Traits) -> Result<(), Refusal> {
    let lacking = match binding.saving() {
        Some(Saving::Reverse) if !traits.reversible => Some("a reverse handler"),
        Some(Saving::Incremental) if !traits.journalled => {
            Some("a state with a `Tracked` container")
        }
        _ => None,
    };
    if let Some(need) = lacking {
        let conflict =
            format!("`accuracy: {:?}` needs {need}, and the model has none", binding.accuracy);
        return Err(Refusal::new(
            Rule::UnsupportedSaving,
            conflict,
            "save with `Copy` or `Every(8)`",
        ));
    }
    let empty = binding.intervals().find(|(_, span)| span.measure(&traits.units) == Delay::ZERO);
    empty.map_or(Ok(()), |(variable, span)| Err(empty_span(variable, span)))
}

fn empty_span(variable: &str, span: Span) -> Refusal {
    Refusal::new(
        Rule::EmptySpan,
        format!("`{span:?}` in `{variable}` is no time at all, since a link has a delay of zero"),
        "give the span as `Time(..)` or `MeanDelays(..)`, or give every link a positive delay",
    )
}

pub(super) fn check(plan: &Plan) -> Result<(), Refusal> {
    let carefree = !plan.mixed && plan.in_use().all(|c| c.leaf.binding.needs_no_knowledge());
    if plan.learns || carefree {
        return Ok(());
    }
    let refusal = match plan.closes_links {
        true if !plan.in_use().all(|cluster| cluster.leaf.binding.tells_by_link()) => {
            plan.graph.cycle(|_, _| true).map(|cycle| no_knowledge(plan, &cycle))
        }
        _ => untold_link(plan)
            .or_else(|| stuck_cycle(plan).map(|cycle| zero_lookahead(plan, &cycle))),
    };
    refusal.map_or(Ok(()), Err)
}

/// The refusal for a link that lies on a cycle, and on which nothing brings promises while there is work to do.
fn untold_link(plan: &Plan) -> Option<Refusal> {
    let shards = plan.placement.shards().filter(|_| plan.closes_links);
    let link = shards.flat_map(|shard| plan.graph.outbound(shard)).find(|link| {
        plan.graph.share_knot(link.from, link.to)
            && plan.telling_at_start(link) == Telling::WhenIdle
    })?;
    Some(Refusal::new(
        Rule::CycleWithoutKnowledge,
        format!(
            "`dissemination` gives no null messages to a link on a cycle: {}",
            describe(&[link])
        ),
        "select `OnCycle` too, or add `Requests` to `acquisition`",
    ))
}

/// A cycle around which promises gain no time.
fn stuck_cycle(plan: &Plan) -> Option<Vec<ShardLink>> {
    plan.graph.cycle(|shard, delay| !plan.cluster_of(shard).policy.knowledge.gains_over(delay))
}

fn no_knowledge(plan: &Plan, cycle: &[ShardLink]) -> Refusal {
    let polls = match plan.polls {
        true => " (`Polling` teaches only where no link between shards is shorter than the period)",
        false => "",
    };
    let by_promises = stuck_cycle(plan).is_none();
    Refusal::new(
        Rule::CycleWithoutKnowledge,
        format!(
            "neither `dissemination` nor `acquisition` tells a shard what is safe{polls}, \
             and shards form a cycle: {}",
            describe(cycle)
        ),
        match by_promises {
            true => {
                "add `NullMessages(WhenBlocked)` or `GlobalMinimum(Mattern)` to `dissemination`"
            }
            false => "add `GlobalMinimum(Mattern)` to `dissemination`",
        },
    )
}

fn zero_lookahead(plan: &Plan, cycle: &[ShardLink]) -> Refusal {
    let delays_would_do = plan.graph.cycle(|_, delay| delay == Delay::ZERO).is_none();
    let leaf = &plan.cluster_of(cycle[0].from).leaf;
    leaf.blame(Refusal::new(
        Rule::ZeroLookaheadCycle,
        format!(
            "with `embedding: {:?}`, the promises of `dissemination` and `acquisition` \
             gain no time around a cycle of zero lookahead: {}",
            leaf.binding.embedding,
            describe(cycle)
        ),
        match delays_would_do {
            true => "add `LinkDelays` to `embedding`",
            false => {
                "add `GlobalMinimum(Mattern)` to `dissemination`, \
                 or give the model's links a positive delay"
            }
        },
    ))
}

fn describe(cycle: &[ShardLink]) -> String {
    let name = |link: &ShardLink| {
        let (source, target) = link.shortest;
        format!("{source} -> {target} ({} to {})", link.from, link.to)
    };
    let mut names: Vec<String> = cycle.iter().take(MOST_LINKS_NAMED).map(name).collect();
    if cycle.len() > MOST_LINKS_NAMED {
        names.push(format!("and {} more", cycle.len() - MOST_LINKS_NAMED));
    }
    names.join(", ")
}
