//! What a shard is, for the whole of its life.

use super::plan::{Plan, Policy};
use crate::model::{Delay, LinkTable};
use crate::placement::ShardId;
use crate::process::{Environment, Heartbeat};
use crate::protocol::Binding;

/// How an engine wants a shard's work portioned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// The events after which a busy shard is ready for another GVT round.
    pub round_interval: u64,
    /// A shard with this many uncommitted events waits, unless a throttle gives another number.
    pub most_uncommitted: usize,
    /// The most events that one step runs past the LBTS.
    pub most_guesses: usize,
}

/// A shard's place in the run. Nothing in it changes, so every part may read it.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub id: ShardId,
    pub plan: &'a Plan,
    /// The binding of its cluster.
    pub binding: &'a Binding,
    /// What the plan has worked out from that binding.
    pub policy: &'a Policy,
    pub links: &'a LinkTable,
    pub heartbeat: &'a Heartbeat,
    /// The seed of the model.
    pub seed: u64,
    pub pace: Pace,
    /// Its place among its cluster's shards. It is zero unless a binding follows risk messages.
    pub rank: u32,
    /// The least delay of a link from another shard, if there is such a link.
    pub least_delay_in: Option<Delay>,
    /// The least delay of a link to another shard, if there is such a link.
    pub least_delay_out: Option<Delay>,
}

impl<'a> Site<'a> {
    pub fn new(
        id: ShardId,
        plan: &'a Plan,
        Environment { links, conditions, heartbeat, .. }: Environment<'a>,
        pace: Pace,
    ) -> Self {
        let cluster = plan.cluster_of(id);
        Self {
            id,
            plan,
            binding: &cluster.leaf.binding,
            policy: &cluster.policy,
            links,
            heartbeat,
            seed: conditions.seed,
            pace,
            rank: if plan.follows_risk { plan.placement.rank_in_cluster(id) } else { 0 },
            least_delay_in: plan.graph.least_delay_into(id),
            least_delay_out: plan.graph.least_delay_from(id),
        }
    }
}
