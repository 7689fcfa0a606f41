//! What all shards of a run agree on before it starts.

use bytesize::ByteSize;

use super::knowledge::Knowledge;
use super::policy::Policy;
use super::traits::Traits;
use crate::allocation::size_of_many;
use crate::component::TimeUnits;
use crate::model::{LinkTable, LpId};
use crate::placement::{ClusterId, Placement, ShardGraph, ShardId, ShardLink};
use crate::protocol::variables::{Adaptation, Control, GvtAlgorithm};
use crate::protocol::{Binding, Leaf};

pub(crate) struct Plan {
    pub placement: Placement,
    pub clusters: Vec<PlannedCluster>,
    pub units: TimeUnits,
    /// The rule that moves the run between all its workers and one.
    pub parallel: Option<Adaptation>,
    /// The rule that moves LPs between workers.
    pub migration: Option<Adaptation>,
    pub(in crate::executor) graph: ShardGraph,
    /// Whether more than one cluster has LPs.
    pub(in crate::executor) mixed: bool,
    /// If any cluster finds GVT or has shards meet, every shard takes part in this algorithm.
    pub(in crate::executor) gvt: Option<GvtAlgorithm>,
    /// Whether GVT raises each shard's LBTS. If not, its rounds serve only for shards to meet.
    pub(in crate::executor) learns: bool,
    /// What the clusters that find GVT know between them.
    pub(in crate::executor) gvt_knowledge: Knowledge,
    /// Whether a shard sends one null message on each link when it has finished, for want of any
    /// other source of knowledge.
    pub(in crate::executor) closes_links: bool,
    /// Whether any cluster treats risk messages apart, so that every shard must mark them.
    pub(in crate::executor) follows_risk: bool,
    /// Whether any cluster has `Distances`, so that every shard must report its next event.
    pub(in crate::executor) has_distances: bool,
    /// Whether any cluster polls, so that every shard must answer.
    pub(in crate::executor) polls: bool,
    /// Whether any cluster has `HorizonCalls`, so that every shard must pass them on.
    pub(in crate::executor) calls_horizons: bool,
    /// Whether each knot of shards holds its own rounds. It is false if all shards are one knot.
    pub(in crate::executor) has_local_rounds: bool,
    /// Whether a worker speculates first in its likeliest shard, and not in its earliest.
    pub prefers_likeliest: bool,
    /// Whether the default placement has given way to one with no cycle between shards.
    pub(super) is_acyclic: bool,
}

pub(crate) struct PlannedCluster {
    pub leaf: Leaf,
    pub lps: u32,
    pub(in crate::executor) policy: Policy,
}

impl Plan {
    /// `members` has the LPs of each cluster, unless the binding is uniform.
    pub(super) fn new(
        binding: &Binding,
        members: Option<&[Vec<LpId>]>,
        links: &LinkTable,
        traits: &Traits,
        placement: Placement,
    ) -> Self {
        let graph = ShardGraph::new(links, &placement);
        let cluster = |(index, leaf): (usize, Leaf)| PlannedCluster {
            lps: members.map_or(links.lps(), |members| members[index].len() as u32),
            policy: Policy::new(&leaf.binding, traits, &graph),
            leaf,
        };
        let mut clusters: Vec<_> = binding.leaves().into_iter().enumerate().map(cluster).collect();
        let used = || clusters.iter().filter(|cluster| cluster.lps > 0);
        let any = |test: fn(&Binding) -> bool| used().any(|cluster| test(&cluster.leaf.binding));
        let mixed = used().count() > 1;

        // A binding that neither tells nor asks cannot keep a neighbour's channel clocks moving, and
        // one that needs no knowledge would never find an irreversible LP's event safe.
        let learns = any(|binding| binding.gvt().is_some())
            || mixed && any(|binding| !binding.tells_or_asks())
            || traits.has_irreversible_lps && any(Binding::needs_no_knowledge);
        // Shards can stop for any algorithm, so a cluster's barrier gives way to another's choice.
        let algorithms = used().filter_map(|cluster| cluster.policy.gvt.as_ref());
        let gvt = algorithms.min_by_key(|algorithm| algorithm.is_barrier()).cloned();
        let with_gvt = used().map(|cluster| &cluster.policy).filter(|policy| policy.gvt.is_some());
        let gvt_knowledge = with_gvt.fold(Knowledge::default(), |all, own| all.with(own.knowledge));
        let closes_links = !learns
            && used().all(|c| !c.policy.exchanges_promises && !c.leaf.binding.needs_no_knowledge());
        let rules = || used().flat_map(|cluster| cluster.leaf.binding.rules());
        let parallel = rules().find(|rule| rule.adjust == Control::Parallel).cloned();
        let migration = rules().find(|rule| matches!(rule.adjust, Control::Migration(_)));
        let migration = migration.filter(|_| placement.worker_count() > 1).cloned();
        let [follows_risk, has_distances, polls, tolerant] =
            [Binding::follows_risk, Binding::has_distances, Binding::polls, Binding::tolerates]
                .map(any);

        let calls_horizons = any(Binding::calls_horizons);

        let prefers_likeliest = any(|binding| {
            binding.is_aggressive() && binding.aggressiveness.likeliest_of().is_some()
        });
        let has_local_rounds = !mixed
            && any(Binding::has_local_rounds)
            && placement.shards().any(|shard| !graph.share_knot(ShardId(0), shard));
        for PlannedCluster { policy, leaf, .. } in &mut clusters {
            policy.has_channels |= closes_links || has_local_rounds;
            // What a tolerant shard has run cannot be taken back, so no risk may reach it.
            if tolerant && leaf.binding.rolls_back() {
                policy.risk = policy.risk.confined_to_cluster();
            }
        }
        Self {
            placement,
            clusters,
            units: traits.units,
            parallel,
            migration,
            graph,
            mixed,
            gvt: gvt.or(learns.then_some(GvtAlgorithm::Mattern)),
            learns,
            gvt_knowledge,
            closes_links,
            follows_risk,
            has_distances,
            polls,
            calls_horizons,
            has_local_rounds,
            prefers_likeliest,
            is_acyclic: false,
        }
    }

    pub(in crate::executor) fn in_use(&self) -> impl Iterator<Item = &PlannedCluster> {
        self.clusters.iter().filter(|cluster| cluster.lps > 0)
    }

    /// An estimate of the memory that it takes: two tables of LPs, and the links between shards.
    pub fn weight(&self) -> ByteSize {
        let links = self.graph.stored_links() + self.placement.shard_count() as usize;
        self.placement.weight() + size_of_many::<Self>(1) + size_of_many::<ShardLink>(2 * links)
    }

    /// Whether any shard may run past its LBTS.
    pub fn is_aggressive(&self) -> bool {
        self.in_use().any(|cluster| cluster.leaf.binding.is_aggressive())
    }

    /// Whether any shard may sleep through a promise.
    pub fn has_critical_links(&self) -> bool {
        self.in_use().any(|cluster| cluster.leaf.binding.waits_on_critical_link())
    }

    /// Whether any shard may pass on what it has run past its LBTS.
    pub fn takes_risk(&self) -> bool {
        self.in_use()
            .any(|cluster| cluster.leaf.binding.tolerates() || cluster.leaf.binding.cancels())
    }

    pub(in crate::executor) fn cluster_of(&self, shard: ShardId) -> &PlannedCluster {
        let ClusterId(index) = self.placement.cluster_of(shard);
        &self.clusters[index]
    }

    /// What the promises on a link are made from.
    #[inline]
    pub(in crate::executor) fn knowledge_between(&self, from: ShardId, to: ShardId) -> Knowledge {
        let own = self.cluster_of(from).policy.knowledge;
        if self.mixed { own.with(self.cluster_of(to).policy.knowledge) } else { own }
    }

    /// A number that shards share if they take part in the same rounds. It is less than the number of shards.
    pub fn circle_of(&self, shard: ShardId) -> usize {
        if self.has_local_rounds { self.graph.knot_of(shard) } else { 0 }
    }
}
