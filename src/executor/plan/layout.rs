//! Places the LPs, in a way under which the binding can make progress.

use super::agreement::Plan;
use super::liveness;
use super::traits::Traits;
use crate::error::Refusal;
use crate::model::LinkTable;
use crate::placement::{Placement, Placer, TrialCounts};
use crate::protocol::Binding;

/// How the user wants the LPs laid out.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub workers: u32,
    pub placer: &'a Placer,
    pub activity: Option<&'a TrialCounts>,
    pub shard_per_lp: bool,
}

impl Layout<'_> {
    /// Refuses a binding that could not make progress. If the user has left the placement open, one
    /// with no cycle between shards is tried before that.
    pub fn plan(
        &self,
        binding: &Binding,
        links: &LinkTable,
        traits: &Traits,
    ) -> Result<Plan, Refusal> {
        let Self { workers, placer, activity, shard_per_lp } = *self;
        let members = match binding.clusters() {
            [] => None,
            _ => Some(binding.divide(links.lps(), &traits.groups)?),
        };
        let splitters = binding.leaves().into_iter().filter(|leaf| leaf.binding.is_aggressive());
        let parts = splitters.filter_map(|leaf| leaf.binding.aggressiveness.likeliest_of()).max();
        let placed = |mut placement: Placement| {
            placement = members.iter().fold(placement, |whole, lps| whole.with_clusters(lps));
            placement = parts.into_iter().fold(placement, Placement::with_split_shards);
            placement = if shard_per_lp { placement.with_shard_per_lp() } else { placement };
            let plan = Plan::new(binding, members.as_deref(), links, traits, placement);
            for leaf in plan.in_use().map(|cluster| &cluster.leaf) {
                liveness::check_model(&leaf.binding, traits).map_err(|why| leaf.blame(why))?;
            }
            Ok(liveness::check(&plan).map(|()| plan))
        };
        placed(placer.place(links, activity, workers))?.or_else(|refusal| {
            let acyclic = (*placer == Placer::Default).then(|| Placement::acyclic(links, workers));
            acyclic
                .flatten()
                .map_or(Err(refusal), |acyclic| Ok(Plan { is_acyclic: true, ..placed(acyclic)?? }))
        })
    }
}
