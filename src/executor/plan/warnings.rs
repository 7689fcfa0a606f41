//! Components that can have no effect on this model, or beside these neighbours.

use super::agreement::{Plan, PlannedCluster};
use crate::protocol::variables::{Aggressiveness, Control, GvtAlgorithm};

impl Plan {
    pub fn warnings(&self) -> Vec<String> {
        self.clusters.iter().flat_map(|cluster| self.warnings_of(cluster)).collect()
    }

    fn warnings_of(&self, PlannedCluster { leaf, policy, lps }: &PlannedCluster) -> Vec<String> {
        if *lps == 0 {
            return vec![format!("the cluster `{}` has no LPs", leaf.name)];
        }
        let (binding, mut warnings) = (&leaf.binding, Vec::new());
        let assumed = policy.period.is_some() && policy.knowledge.period.is_none();
        if assumed && !binding.aggressiveness.has(&Aggressiveness::UntilPoll) {
            warnings.push(leaf.remark(
                "`Period` has no effect: a link between shards is shorter, \
                 and only `aggressiveness: UntilPoll` acts on a period that is assumed",
            ));
        }
        for rule in binding.rules() {
            let why = match rule.adjust {
                Control::Parallel if Some(rule) != self.parallel.as_ref() => {
                    "the first cluster's rule holds"
                }
                Control::Migration(_)
                    if self.migration.as_ref().is_some_and(|first| first != rule) =>
                {
                    "the first cluster's rule holds"
                }
                Control::Risk(..) if rule.on.is_none() && !policy.risk.has_window() => {
                    "no risk may reach a cluster that tolerates late events"
                }
                _ => continue,
            };
            warnings
                .push(leaf.remark(&format!("`adjust: {:?}` has no effect: {why}", rule.adjust)));
        }
        if self.mixed && binding.has_local_rounds() {
            warnings
                .push(leaf.remark("`WithinKnots` has no effect: all clusters share their rounds"));
        }
        if self.has_local_rounds && binding.waits_on_critical_link() {
            warnings.push(leaf.remark(
                "`CriticalChannel` has no effect: the rounds of a knot heed every link into it",
            ));
        }
        // A plain barrier still stops its own cluster, whichever algorithm the run uses.
        if let Some((own, common)) = binding.gvt().zip(self.gvt.as_ref())
            && ![common.spelt_out(), GvtAlgorithm::Barrier.spelt_out()].contains(&own.spelt_out())
        {
            warnings.push(
                leaf.remark(&format!("`{own:?}` has no effect: all clusters use `{common:?}`")),
            );
        }
        warnings
    }
}
