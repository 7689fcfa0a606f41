//! A binding, made concrete for one model and one placement.

use super::policy::{Knowledge, Policy};
use super::progress;
use crate::model::{Delay, Group, LinkTable, LpId};
use crate::placement::{ClusterId, Placement, Placer, ShardGraph, ShardId, TrialCounts};
use crate::protocol::adaptability::{Adaptation, Control};
use crate::protocol::variables::{Aggressiveness, Algorithm, Risk};
use crate::protocol::{Binding, Leaf, Refusal, TimeUnits};

/// What all shards of a run agree on before it starts.
pub(crate) struct Plan {
    pub placement: Placement,
    pub clusters: Vec<Cluster>,
    pub units: TimeUnits,
    pub(super) graph: ShardGraph,
    /// More than one cluster has LPs.
    pub(super) mixed: bool,
    /// All shards take part in one kind of round, if any cluster has rounds.
    pub(super) rounds: Option<Algorithm>,
    /// Rounds move horizons.
    pub(super) learns: bool,
    /// What the clusters that have rounds know between them.
    pub(super) round_knowledge: Knowledge,
    /// With no other source of knowledge, a shard closes its links when it has finished.
    pub(super) closes_links: bool,
    // Every shard serves these, if any cluster needs them.
    pub(super) follows_risk: bool,
    pub(super) has_distances: bool,
    pub(super) polls: bool,
    /// The rule that moves the run between all its workers and one.
    pub parallel: Option<Adaptation>,
}

pub(crate) struct Cluster {
    pub leaf: Leaf,
    pub lps: u32,
    pub(super) policy: Policy,
}

/// What a plan needs to know of a model, beside its links.
#[derive(Clone, Debug)]
pub(crate) struct Traits {
    pub units: TimeUnits,
    pub appointment_lead: Delay,
    pub reversible: bool,
    pub journalled: bool,
    pub has_irreversible_lps: bool,
    pub groups: Vec<Group>,
}

/// How the user wants the LPs laid out.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub workers: u32,
    pub placer: &'a Placer,
    pub activity: Option<&'a TrialCounts>,
    pub shard_per_lp: bool,
}

/// How an engine wants a shard's work portioned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// The most events in one step.
    pub batch: usize,
    /// Events after which a busy shard is ready for another global minimum.
    pub round_interval: u64,
    /// A shard with this many uncommitted events waits, unless its binding gives a number.
    pub most_uncommitted: usize,
}

impl Plan {
    /// Places the LPs, and refuses a binding that could not progress with them.
    pub fn new(
        binding: &Binding,
        links: &LinkTable,
        traits: &Traits,
        layout: &Layout<'_>,
    ) -> Result<Self, Refusal> {
        let Layout { workers, placer, activity, shard_per_lp } = *layout;
        let members = match binding.clusters() {
            [] => None,
            _ => Some(binding.divide(links.lps(), &traits.groups)?),
        };
        let placed = |mut placement: Placement| {
            placement = members.iter().fold(placement, |whole, lps| whole.with_clusters(lps));
            placement = if shard_per_lp { placement.with_shard_per_lp() } else { placement };
            let plan = Self::with_placement(binding, members.as_deref(), links, traits, placement);
            for Cluster { leaf, .. } in plan.in_use() {
                progress::check_model(&leaf.binding, traits).map_err(|r| r.within(leaf))?;
            }
            Ok(progress::check(&plan).map(|()| plan))
        };
        placed(placer.place(links, activity, workers))?.or_else(|refusal| {
            let acyclic = (*placer == Placer::Default).then(|| Placement::acyclic(links, workers));
            acyclic.flatten().map_or(Err(refusal), |acyclic| placed(acyclic)?)
        })
    }

    fn with_placement(
        binding: &Binding,
        members: Option<&[Vec<LpId>]>,
        links: &LinkTable,
        traits: &Traits,
        placement: Placement,
    ) -> Self {
        let graph = ShardGraph::new(links, &placement);
        let cluster = |(index, leaf): (usize, Leaf)| Cluster {
            lps: members.map_or(links.lps(), |members| members[index].len() as u32),
            policy: Policy::new(&leaf.binding, traits, &graph),
            leaf,
        };
        let mut clusters: Vec<_> = binding.leaves().into_iter().enumerate().map(cluster).collect();
        let used = || clusters.iter().filter(|cluster| cluster.lps > 0);
        let any = |test: fn(&Binding) -> bool| used().any(|cluster| test(&cluster.leaf.binding));
        let mixed = used().count() > 1;

        // A binding that neither tells nor asks cannot keep a neighbour's promises moving, and one
        // that needs no knowledge would never find an irreversible LP's event safe.
        let learns = any(|binding| binding.global_minimum().is_some())
            || mixed && any(|binding| !binding.tells_or_asks())
            || traits.has_irreversible_lps && any(Binding::needs_no_knowledge);
        let algorithms = used().filter_map(|cluster| cluster.policy.rounds);
        let rounds = algorithms.min_by_key(|&algorithm| algorithm == Algorithm::Barrier);
        let in_rounds =
            used().map(|cluster| cluster.policy).filter(|policy| policy.rounds.is_some());
        let round_knowledge =
            in_rounds.fold(Knowledge::default(), |all, own| all.with(own.knowledge));
        let closes_links = !learns
            && used().all(|c| !c.policy.exchanges_promises && !c.leaf.binding.needs_no_knowledge());
        let rules = used().flat_map(|cluster| cluster.leaf.binding.rules());
        let parallel = rules.copied().find(|rule| rule.adjust == Control::Parallel);
        let [follows_risk, has_distances, polls, tolerant] =
            [Binding::follows_risk, Binding::has_distances, Binding::polls, Binding::tolerates]
                .map(any);

        for Cluster { policy, .. } in &mut clusters {
            policy.has_channels |= closes_links;
            // What a tolerant shard has run cannot be taken back, so no risk may reach it.
            policy.risk = match policy.risk {
                risk if !tolerant || policy.saving.is_none() => risk,
                Risk::Always | Risk::Buffered(_) | Risk::WithinCluster => Risk::WithinCluster,
                _ => Risk::Never,
            };
        }
        Self {
            placement,
            clusters,
            units: traits.units,
            graph,
            mixed,
            rounds: rounds.or(learns.then_some(Algorithm::Mattern)),
            learns,
            round_knowledge,
            closes_links,
            follows_risk,
            has_distances,
            polls,
            parallel,
        }
    }

    pub(super) fn in_use(&self) -> impl Iterator<Item = &Cluster> {
        self.clusters.iter().filter(|cluster| cluster.lps > 0)
    }

    pub(super) fn cluster_of(&self, shard: ShardId) -> &Cluster {
        let ClusterId(index) = self.placement.cluster_of(shard);
        &self.clusters[index]
    }

    /// What the promises on a link are made from.
    pub(super) fn knowledge_between(&self, from: ShardId, to: ShardId) -> Knowledge {
        self.cluster_of(from).policy.knowledge.with(self.cluster_of(to).policy.knowledge)
    }

    /// Components that can have no effect on this model, or beside these neighbours.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for Cluster { leaf, policy, lps } in &self.clusters {
            let assumed = policy.period.is_some() && policy.knowledge.period.is_none();
            let overruled = (leaf.binding.global_minimum().zip(self.rounds))
                .filter(|&(own, common)| own != common && own != Algorithm::Barrier);
            if *lps == 0 {
                warnings.push(format!("the cluster `{}` has no LPs", leaf.name));
                continue;
            }
            if assumed && policy.aggressiveness != Aggressiveness::UntilPoll {
                warnings.push(leaf.remark(
                    "`Period` has no effect: a link between shards is shorter, \
                     and only `aggressiveness: UntilPoll` acts on a period that is assumed",
                ));
            }
            for rule in leaf.binding.rules() {
                let why = match rule.adjust {
                    Control::Parallel if Some(*rule) != self.parallel => {
                        "the first cluster's rule holds"
                    }
                    Control::Risk(..)
                        if !matches!(policy.risk, Risk::Window(_) | Risk::Buffered(_)) =>
                    {
                        "no risk may reach a cluster that tolerates late events"
                    }
                    _ => continue,
                };
                warnings.push(
                    leaf.remark(&format!("`adjust: {:?}` has no effect: {why}", rule.adjust)),
                );
            }
            warnings.extend(overruled.map(|(own, common)| {
                leaf.remark(&format!("`{own:?}` has no effect: all clusters use `{common:?}`"))
            }));
        }
        warnings
    }
}
