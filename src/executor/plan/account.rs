//! A plan in plain words: what will really run, and all that the planner has added to the descriptor.

use super::agreement::{Plan, PlannedCluster};
use crate::component::Span;
use crate::model::Delay;
use crate::placement::{ClusterId, ShardId};
use crate::protocol::Binding;

/// The shards of a larger plan are not listed one by one.
const MOST_SHARDS_LISTED: usize = 16;

/// Each field is a list of sentences.
pub(crate) struct Account {
    pub spans: Vec<String>,
    pub layout: Vec<String>,
    pub additions: Vec<String>,
}

impl Plan {
    pub fn account(&self) -> Account {
        Account { spans: self.spans(), layout: self.layout(), additions: self.additions() }
    }

    fn in_units(&self, delay: Delay) -> f64 {
        self.units.timescale.units(delay)
    }

    fn spans(&self) -> Vec<String> {
        let (lookahead, mean) =
            (self.in_units(self.units.lookahead), self.in_units(self.units.typical_delay));
        let mut lines = vec![format!("A lookahead is {lookahead}, and a mean delay is {mean}.")];
        for PlannedCluster { leaf, .. } in self.in_use() {
            for (variable, value) in leaf.binding.spelt() {
                let line = |span: Span| {
                    leaf.remark(&format!(
                        "`{span:?}` of `{variable}` is {}.",
                        self.in_units(span.measure(&self.units))
                    ))
                };
                lines.extend(spans_in(&value).map(line));
            }
        }
        lines
    }

    fn layout(&self) -> Vec<String> {
        let placement = &self.placement;
        let (lps, shards, workers) =
            (placement.lps_in_all(), placement.shard_count(), placement.worker_count());
        let mut lines = vec![format!("LPs: {lps}. Shards: {shards}. Workers in use: {workers}.")];
        lines.push(match self.graph.least_delay() {
            Some(delay) => {
                format!("The shortest link between shards has a delay of {}.", self.in_units(delay))
            }
            None => "No link joins two shards.".into(),
        });
        for (index, PlannedCluster { leaf, lps, .. }) in self.clusters.iter().enumerate() {
            let own =
                placement.shards().filter(|&shard| placement.cluster_of(shard) == ClusterId(index));
            let line = format!(
                "The cluster `{}` has {lps} of the LPs, and {} of the shards.",
                leaf.name,
                own.count()
            );
            lines.extend((!leaf.name.is_empty()).then_some(line));
        }
        let line = |shard: ShardId| {
            let (worker, lps) = (placement.worker_of(shard), placement.slots(shard).len());
            let cluster = match self.cluster_of(shard).leaf.name.as_str() {
                "" => String::new(),
                name => format!(" of `{name}`"),
            };
            format!(
                "On worker {worker}, {shard} has {lps} LP{}{cluster}.",
                if lps == 1 { "" } else { "s" }
            )
        };
        lines
            .extend(placement.shards().filter(|_| shards as usize <= MOST_SHARDS_LISTED).map(line));
        lines
    }

    fn additions(&self) -> Vec<String> {
        let bindings = || self.in_use().map(|cluster| &cluster.leaf.binding);
        let is_spread = |test: fn(&Binding) -> bool| bindings().any(test) && !bindings().all(test);
        let shared = [
            (
                self.is_acyclic,
                "The LPs are cut in topological order, since the protocol could not cross a cycle of shards.",
            ),
            (
                self.closes_links && bindings().any(Binding::tells_by_link),
                "A shard with no event left sends null messages on the links that were left out, since nothing else would tell their receivers.",
            ),
            (
                self.closes_links && !bindings().any(Binding::tells_by_link),
                "A shard that has finished sends one null message on each link, since nothing else would tell its receivers.",
            ),
            (
                self.has_local_rounds,
                "Links between knots bring null messages, since no round crosses them.",
            ),
            (is_spread(Binding::polls), "Every shard answers polls, since one cluster makes them."),
            (
                is_spread(Binding::has_distances),
                "Every shard reports its next event, since one cluster has `Distances`.",
            ),
            (
                is_spread(Binding::follows_risk),
                "Every shard marks its risk messages, since one cluster treats them apart.",
            ),
            (
                is_spread(Binding::calls_horizons),
                "Every shard passes on horizon calls, since one cluster makes them.",
            ),
            (
                self.mixed,
                "A link between clusters brings the promises that its receiver's binding wants, from what either end knows.",
            ),
        ];
        let shared =
            shared.into_iter().filter(|(holds, _)| *holds).map(|(_, sentence)| sentence.into());
        self.rounds()
            .into_iter()
            .chain(shared)
            .chain(self.in_use().flat_map(|cluster| self.changes_to(cluster)))
            .collect()
    }

    /// A sentence on the rounds that all shards join, unless every cluster has asked for them.
    fn rounds(&self) -> Option<String> {
        let (algorithm, leaves) =
            (self.gvt.as_ref()?, || self.in_use().map(|cluster| &cluster.leaf));
        let why = if let Some(asker) = leaves().find(|leaf| leaf.binding.gvt().is_some()) {
            leaves().find(|leaf| leaf.binding.gvt().is_none())?;
            format!("`{}` has a global minimum", asker.name)
        } else if !self.learns {
            return Some("Shards meet in `Barrier` rounds, for their synchrony. They learn no global minimum there.".into());
        } else if let Some(mute) = leaves().find(|leaf| self.mixed && !leaf.binding.tells_or_asks())
        {
            format!(
                "`{}` neither tells nor asks, and so could not keep its neighbours moving",
                mute.name
            )
        } else {
            "the events of an irreversible LP would otherwise never be known to be safe".into()
        };
        Some(format!("Every shard takes part in `GlobalMinimum({algorithm:?})`, since {why}."))
    }

    fn changes_to(&self, PlannedCluster { leaf, policy, .. }: &PlannedCluster) -> Vec<String> {
        let confined = format!(
            "risk is `{:?}`, since none may reach a cluster that tolerates late events.",
            policy.risk
        );
        let dropped = "shards keep no channel clocks, since with so many links the global minimum always comes sooner.";
        [(policy.risk != leaf.binding.risk, confined.as_str()), (policy.is_swamped, dropped)]
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, text)| {
                if leaf.name.is_empty() {
                    format!("Here {text}")
                } else {
                    format!("In `{}`, {text}", leaf.name)
                }
            })
            .collect()
    }
}

/// The spans in the spelling of a value, other than those in model units. Reading the text also finds those among
/// the parameters of a custom component.
fn spans_in(spelling: &str) -> impl Iterator<Item = Span> {
    spelling.match_indices(['L', 'M']).filter_map(|(start, _)| {
        let (text, _) = spelling[start..].split_once(')')?;
        match text.split_once('(')? {
            ("Lookaheads", factor) => factor.parse().ok().map(Span::Lookaheads),
            ("MeanDelays", factor) => factor.parse().ok().map(Span::MeanDelays),
            _ => None,
        }
    })
}
