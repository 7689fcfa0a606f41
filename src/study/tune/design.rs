//! A point of the design space that the search can move, and its descriptor.

use crate::cold_sort::ColdSort;
use crate::component::Registry;
use crate::protocol::variables::{
    Accuracy, Aggressiveness, Cancellation, Dissemination, Risk, Saving,
};
use crate::protocol::{Binding, Protocol};

/// For each cluster, its LPs as a descriptor selects them, and its binding. A lone cluster has all
/// the LPs.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Design(pub Vec<(String, Binding)>);

impl Design {
    /// The design of a protocol, or `None` if the protocol has clusters within clusters.
    pub fn of(protocol: &Protocol) -> Option<Self> {
        let binding = protocol.binding();
        if binding.clusters().is_empty() {
            return Some(Self(vec![(String::new(), binding.clone())]));
        }
        let clusters = binding
            .clusters()
            .iter()
            .map(|each| (format!("{:?}", each.lps), each.binding(binding)));
        Some(Self(clusters.collect()))
            .filter(|design| design.0.iter().all(|own| own.1.clusters().is_empty()))
    }

    /// The lines of its descriptor that bind variables.
    pub fn body(&self) -> String {
        if let [(_, uniform)] = &self.0[..] {
            return variables(uniform, 1);
        }
        let cluster = |(lps, binding): &(String, Binding)| {
            format!("        (\n            lps: {lps},\n{}        ),\n", variables(binding, 3))
        };
        format!(
            "    partitioning: Clusters([\n{}    ]),\n",
            self.0.iter().map(cluster).collect::<String>()
        )
    }

    /// The design as a protocol. It is `None` unless the design is valid and accurate, and every
    /// component has an effect.
    pub fn protocol(&self, registry: &Registry) -> Option<Protocol> {
        let protocol =
            Protocol::from_ron_with(&format!("Protocol({})", self.body()), registry).ok()?;
        (protocol.is_accurate() && protocol.warnings().is_empty()).then_some(protocol)
    }

    /// Every design that it becomes when one component is taken out.
    pub fn simplifications(&self) -> Vec<Self> {
        let mut all = Vec::new();
        for (cluster, (_, binding)) in self.0.iter().enumerate() {
            let mut without = |count: usize, remove: fn(&mut Binding, usize)| {
                for index in 0..count {
                    let mut simpler = self.clone();
                    remove(&mut simpler.0[cluster].1, index);
                    all.extend((simpler != *self).then_some(simpler));
                }
            };
            without(binding.adaptability.len(), |binding, index| {
                _ = binding.adaptability.remove(index)
            });
            without(binding.embedding.len(), |binding, index| _ = binding.embedding.remove(index));
            without(binding.dissemination.len(), |binding, index| {
                _ = binding.dissemination.remove(index)
            });
            without(binding.acquisition.len(), |binding, index| {
                _ = binding.acquisition.remove(index)
            });
            without(1, |binding, _| binding.synchrony = Default::default());
        }
        all
    }
}

fn variables(binding: &Binding, depth: usize) -> String {
    let indent = "    ".repeat(depth);
    let bound = binding
        .spelt()
        .into_iter()
        .zip(Binding::default().spelt())
        .filter(|(own, default)| own != default);
    let line = |((name, value), _): ((&str, String), _)| match name {
        "adaptability" => {
            let rules = binding.adaptability.iter().map(|rule| format!("{indent}    {rule:?},\n"));
            format!("{indent}{name}: [\n{}{indent}],\n", rules.collect::<String>())
        }
        _ => format!("{indent}{name}: {value},\n"),
    };
    bound.map(line).collect()
}

/// Makes a binding consistent again after one variable has changed. It also sorts the lists of
/// knowledge, so that equal designs are spelt alike.
pub(super) fn mend(binding: &mut Binding) {
    if !binding.is_aggressive() {
        (binding.aggressiveness, binding.accuracy, binding.risk) =
            (Aggressiveness::Never, Accuracy::Strict, Risk::Never);
    } else if binding.accuracy == Accuracy::Strict {
        binding.accuracy = Accuracy::Rollback(Saving::Copy);
    }
    if !binding.cancels() {
        binding.dissemination.retain(|told| {
            !matches!(
                told,
                Dissemination::AntiMessages(_)
                    | Dissemination::RollbackCalls
                    | Dissemination::Corrections
            )
        });
    } else if binding.anti_messages().is_none() {
        binding.dissemination.push(Dissemination::AntiMessages(Cancellation::Aggressive));
    }
    binding.adaptability = binding.rules().cloned().collect();
    binding.embedding.cold_sort_by_key(|known| format!("{known:?}"));
    binding.dissemination.cold_sort_by_key(|told| format!("{told:?}"));
    binding.acquisition.cold_sort_by_key(|asked| format!("{asked:?}"));
}
