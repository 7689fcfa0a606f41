//! How two bindings differ, and how far apart they lie.

use serde::Serialize;

use super::binding::Binding;
use super::clusters::Leaf;
use super::variables::Value;

/// A design variable that two protocols bind differently. Each pair has the first protocol's part first.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// The variable's name.
    pub variable: &'static str,
    /// The cluster in which they differ, if either protocol has clusters.
    pub cluster: Option<String>,
    /// The two values, as a descriptor spells them.
    pub values: [String; 2],
    /// What each does and the other does not, in plain words. There may be nothing, if the variable is a list.
    pub meanings: [Vec<String>; 2],
}

/// Names, and the order of a list, are no part of a binding.
pub(super) fn between(bindings: [&Binding; 2]) -> Vec<Difference> {
    let (divisions, [first, second]) = (bindings.map(division), bindings.map(Binding::leaves));
    let meaning = |binding: &Binding| match binding.leaves().len() {
        1 => vec!["Every LP has the same binding.".into()],
        count => vec![format!("Each of {count} clusters of LPs has a binding of its own.")],
    };
    let partitioning = (divisions[0] != divisions[1]).then(|| Difference {
        variable: "partitioning",
        cluster: None,
        values: divisions,
        meanings: bindings.map(meaning),
    });
    // Clusters are paired in order. Any that are left over meet the other side's last, or its only binding.
    let pair = |place: usize| [&first, &second].map(|leaves| &leaves[place.min(leaves.len() - 1)]);
    let pairs = (0..first.len().max(second.len())).map(pair);
    partitioning.into_iter().chain(pairs.flat_map(within)).collect()
}

/// The number of variables in which two bindings differ, and then the number of their items that do.
pub(super) fn distance(bindings: [&Binding; 2]) -> (usize, usize) {
    let differences = between(bindings);
    let mut variables: Vec<&str> =
        differences.iter().map(|difference| difference.variable).collect();
    variables.sort_unstable();
    variables.dedup();
    (
        variables.len(),
        differences.iter().flat_map(|difference| &difference.meanings).map(Vec::len).sum(),
    )
}

/// The binding's partitioning, with nothing but the LPs of each cluster.
fn division(binding: &Binding) -> String {
    let clusters = binding.clusters().iter().map(|cluster| match cluster.binding(binding) {
        own if own.clusters().is_empty() => format!("(lps: {:?})", cluster.lps),
        own => format!("(lps: {:?}, partitioning: {})", cluster.lps, division(&own)),
    });
    match clusters.collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => "Uniform".into(),
        clusters => format!("Clusters([{clusters}])"),
    }
}

fn within([first, second]: [&Leaf; 2]) -> Vec<Difference> {
    let cluster = match (first.name.as_str(), second.name.as_str()) {
        ("", "") => None,
        (name, "") | ("", name) => Some(name.to_owned()),
        (name, other) if name == other => Some(name.to_owned()),
        (name, other) => Some(format!("{name} / {other}")),
    };
    let variables = first.binding.variables().into_iter().zip(second.binding.variables());
    let differences = variables.map(|((variable, one), (_, other))| Difference {
        variable,
        cluster: cluster.clone(),
        values: [one, other].map(|value| format!("{value:?}")),
        meanings: [only_in(one, other), only_in(other, one)],
    });
    differences.filter(|difference| difference.meanings.iter().any(|own| !own.is_empty())).collect()
}

/// The meanings of the items of `value` that `other` lacks.
fn only_in(value: &dyn Value, other: &dyn Value) -> Vec<String> {
    let (own, theirs) = (items(value), items(other));
    let is_missing =
        |(identity, _): &&(Identity, _)| theirs.iter().all(|(other, _)| other != identity);
    own.iter().filter(is_missing).map(|(_, item)| item.meaning()).collect()
}

/// An item's spelling, and how many of its kind come before it. A rule moves the first limit of a kind, so that
/// much of the order counts.
type Identity = (String, usize);

/// A value that is no list is its own one item.
fn items(value: &dyn Value) -> Vec<(Identity, &dyn Value)> {
    let mut all: Vec<(Identity, &dyn Value)> = Vec::new();
    for item in value.items().unwrap_or(vec![value]) {
        let spelling = format!("{item:?}");
        let kind =
            spelling.split_once('(').map(|(kind, _)| format!("{kind}(")).filter(|kind| kind != "(");
        let is_kin = |((earlier, _), _): &&(Identity, _)| {
            kind.as_ref().is_some_and(|kind| earlier.starts_with(kind))
        };
        let earlier = all.iter().filter(is_kin).count();
        all.push(((spelling, earlier), item));
    }
    all
}
