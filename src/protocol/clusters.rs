//! Turns a binding with clusters into uniform bindings, and gives each its LPs.

use super::binding::{Binding, Cluster};
use super::variables::{Partitioning, SHARE_ROUNDING, Selection};
use crate::error::{Refusal, Rule};
use crate::input::{alternatives, suggestion};
use crate::model::{Group, LpId};

/// A cluster that is not divided further.
pub(crate) struct Leaf {
    /// The cluster's name, which is empty if the whole binding is uniform.
    pub name: String,
    pub binding: Binding,
}

impl Leaf {
    /// Prefixes `text` with the cluster's name, if it has one.
    pub fn remark(&self, text: &str) -> String {
        if self.name.is_empty() { text.into() } else { format!("in `{}`, {text}", self.name) }
    }

    /// Whether it is the cluster of this name, or lies within that.
    pub fn lies_in(&self, cluster: &str) -> bool {
        let rest = self.name.strip_prefix(cluster).filter(|_| !cluster.is_empty());
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// Names this cluster as the one at fault.
    pub fn blame(&self, mut refusal: Refusal) -> Refusal {
        refusal.conflict = self.remark(&refusal.conflict);
        refusal
    }
}

impl Cluster {
    /// Its own binding, where `parent` is the binding whose list it is in.
    pub fn binding(&self, parent: &Binding) -> Binding {
        let bound = self.changes.applied_to(match &self.protocol {
            Some((_, named)) => named.clone(),
            None => Binding { partitioning: Partitioning::Uniform, ..parent.clone() },
        });
        Binding {
            partitioning: self.partitioning.clone().unwrap_or(bound.partitioning.clone()),
            ..bound
        }
    }

    pub(super) fn name(&self, position: usize) -> String {
        match (&self.name, &self.lps, &self.protocol) {
            (Some(name), ..) | (_, Selection::Group(name), _) | (.., Some((name, _))) => {
                name.clone()
            }
            _ => format!("cluster {}", position + 1),
        }
    }
}

impl Binding {
    pub fn clusters(&self) -> &[Cluster] {
        match &self.partitioning {
            Partitioning::Uniform => &[],
            Partitioning::Clusters(clusters) => clusters,
        }
    }

    /// The uniform bindings that it is made of, in the order of the descriptor.
    pub fn leaves(&self) -> Vec<Leaf> {
        if self.clusters().is_empty() {
            return vec![Leaf { name: String::new(), binding: self.clone() }];
        }
        let leaves_of = |(position, cluster): (usize, &Cluster)| {
            let outer = cluster.name(position);
            cluster.binding(self).leaves().into_iter().map(move |leaf| Leaf {
                name: if leaf.name.is_empty() {
                    outer.clone()
                } else {
                    format!("{outer}/{}", leaf.name)
                },
                ..leaf
            })
        };
        self.clusters().iter().enumerate().flat_map(leaves_of).collect()
    }

    /// Whether this binding, or one nested in it, sets variables that no cluster inherits, because
    /// each of its clusters names a protocol of its own.
    pub fn binds_in_vain(&self) -> bool {
        let beside = Self { partitioning: Partitioning::Uniform, ..self.clone() };
        let unused = self.clusters().iter().all(|cluster| cluster.protocol.is_some());
        unused && !self.clusters().is_empty() && beside != Self::default()
            || self.clusters().iter().any(|cluster| cluster.binding(self).binds_in_vain())
    }

    /// The same bindings, but any list of clusters that chooses LPs by a range or a group gets equal shares
    /// instead. It then fits any model.
    pub fn with_only_shares(&self) -> Self {
        let clusters = self.clusters();
        let fits =
            clusters.iter().all(|own| matches!(own.lps, Selection::Share(_) | Selection::Rest));
        let shared = clusters.iter().enumerate().map(|(position, own)| Cluster {
            lps: if fits { own.lps.clone() } else { Selection::Share(1.0 / clusters.len() as f64) },
            name: Some(own.name(position)),
            partitioning: Some(own.binding(self).with_only_shares().partitioning),
            ..own.clone()
        });
        match clusters {
            [] => self.clone(),
            _ => Self { partitioning: Partitioning::Clusters(shared.collect()), ..self.clone() },
        }
    }

    pub fn names_groups(&self) -> bool {
        let names = |cluster: &Cluster| {
            matches!(cluster.lps, Selection::Group(_)) || cluster.binding(self).names_groups()
        };
        self.clusters().iter().any(names)
    }

    /// The LPs of each of its [leaves](Self::leaves), in order of id. Some may have none.
    pub fn divide(&self, lps: u32, groups: &[Group]) -> Result<Vec<Vec<LpId>>, Refusal> {
        Roster { lps, groups }.divide(self, (0..lps).map(LpId).collect())
    }
}

/// A model's LPs and groups, against which a cluster's selection is resolved.
struct Roster<'a> {
    lps: u32,
    groups: &'a [Group],
}

impl Roster<'_> {
    fn divide(&self, binding: &Binding, lps: Vec<LpId>) -> Result<Vec<Vec<LpId>>, Refusal> {
        let clusters = binding.clusters();
        if clusters.is_empty() {
            return Ok(vec![lps]);
        }
        let mut members = vec![Vec::new(); clusters.len()];
        for (&lp, owner) in lps.iter().zip(self.owners(clusters, &lps)?) {
            members[owner].push(lp);
        }
        let mut leaves = Vec::new();
        for (cluster, lps) in clusters.iter().zip(members) {
            leaves.extend(self.divide(&cluster.binding(binding), lps)?);
        }
        Ok(leaves)
    }

    /// The index of the cluster that owns each of `lps`. Ranges and groups choose first. Shares
    /// then take the lowest ids that are left.
    fn owners(&self, clusters: &[Cluster], lps: &[LpId]) -> Result<Vec<usize>, Refusal> {
        let mut owners: Vec<Option<usize>> = vec![None; lps.len()];
        for (own, cluster) in clusters.iter().enumerate() {
            for at in self.named(&cluster.lps)?.iter().filter_map(|lp| lps.binary_search(lp).ok()) {
                if let Some(other) = owners[at].replace(own).filter(|&other| other != own) {
                    let (first, second) = (&clusters[other].lps, &cluster.lps);
                    return Err(Refusal::new(
                        Rule::OverlappingClusters,
                        format!(
                            "`partitioning` puts {} in both `{first:?}` and `{second:?}`",
                            lps[at]
                        ),
                        "narrow one of them, or make it `Rest`",
                    ));
                }
            }
        }
        let (mut free, mut shared) = (owners.iter_mut().filter(|owner| owner.is_none()), 0.0);
        let rest = clusters.iter().position(|cluster| cluster.lps == Selection::Rest);
        let total: f64 = clusters.iter().filter_map(|cluster| cluster.lps.share()).sum();
        let only_shares = clusters.iter().all(|cluster| cluster.lps.share().is_some());
        let whole =
            if total > 1.0 || only_shares && total > 1.0 - SHARE_ROUNDING { total } else { 1.0 };
        let count = |share: f64| (share / whole * lps.len() as f64).round() as usize;
        for (own, cluster) in clusters.iter().enumerate() {
            let Some(share) = cluster.lps.share() else { continue };
            let wanted = count(shared + share) - count(shared);
            let found = free.by_ref().take(wanted).map(|owner| *owner = Some(own)).count();
            if found < wanted {
                return Err(Refusal::new(
                    Rule::OverlappingClusters,
                    format!(
                        "`{:?}` in `partitioning` needs {wanted} LPs, and the other clusters leave {found}",
                        cluster.lps
                    ),
                    "make it `Rest`",
                ));
            }
            shared += share;
        }
        let uncovered = |lp: &LpId| {
            let count = owners.iter().filter(|owner| owner.is_none()).count();
            Refusal::new(
                Rule::UncoveredLps,
                format!(
                    "`partitioning` leaves {count} of {} LPs in no cluster; the first is {lp}",
                    lps.len()
                ),
                "add a cluster with `lps: Rest`",
            )
        };
        owners
            .iter()
            .zip(lps)
            .map(|(owner, lp)| owner.or(rest).ok_or_else(|| uncovered(lp)))
            .collect()
    }

    /// The LPs of a range or a group.
    fn named(&self, selection: &Selection) -> Result<Vec<LpId>, Refusal> {
        let (lps, names) = (self.lps, || self.groups.iter().map(|group| group.name.as_str()));
        let unknown = |what: String, mend: String| {
            Err(Refusal::new(
                Rule::UnknownLps,
                format!("`partitioning` has `{selection:?}`, {what}"),
                mend,
            ))
        };
        match selection {
            Selection::Range(_, end) if *end > lps => unknown(
                format!("and the model has {lps} LPs"),
                format!("end the range at {lps}, or use `Rest`"),
            ),
            Selection::Range(start, end) => Ok((*start..*end).map(LpId).collect()),
            Selection::Group(name) if names().any(|known| known == name) => {
                let groups = self.groups.iter().filter(|group| group.name == *name);
                let members: Vec<LpId> = groups.flat_map(|group| &group.lps).copied().collect();
                match members.iter().find(|lp| lp.0 >= lps) {
                    Some(lp) => unknown(
                        format!("which holds {lp}, and the model has {lps} LPs"),
                        "mend the model's `groups`".into(),
                    ),
                    None => Ok(members),
                }
            }
            Selection::Group(_) if self.groups.is_empty() => {
                unknown("and the model names no groups".into(), "use `Range` or `Share`".into())
            }
            Selection::Group(name) => unknown(
                "and the model has no such group".into(),
                format!("name {}{}", alternatives(names()), suggestion(name, names())),
            ),
            Selection::Share(_) | Selection::Rest => Ok(Vec::new()),
        }
    }
}
