//! Writes a descriptor out, with nothing left to inherit or to look up.

use super::binding::Binding;
use super::descriptor::Descriptor;

const INDENT: &str = "    ";

pub(super) fn descriptor(Descriptor { name, about, binding }: &Descriptor) -> String {
    let heading = [format!("name: {name:?},"), format!("about: {about:?},")];
    enclosed("Protocol(", heading.into_iter().chain(fields(binding)), ")").join("\n") + "\n"
}

/// The lines that bind all nine variables. Those beside a list of clusters are left out, since each cluster
/// has its own.
fn fields(binding: &Binding) -> Vec<String> {
    if binding.clusters().is_empty() {
        let variables =
            binding.variables().into_iter().flat_map(|(name, value)| match value.items() {
                // A rule is too long to share a line.
                Some(rules) if name == "adaptability" && !rules.is_empty() => {
                    enclosed("adaptability: [", rules.iter().map(|rule| format!("{rule:?},")), "],")
                }
                _ => vec![format!("{name}: {value:?},")],
            });
        return ["partitioning: Uniform,".into()].into_iter().chain(variables).collect();
    }
    let clusters = binding.clusters().iter().enumerate().flat_map(|(position, cluster)| {
        let heading =
            [format!("lps: {:?},", cluster.lps), format!("name: {:?},", cluster.name(position))];
        enclosed("(", heading.into_iter().chain(fields(&cluster.binding(binding))), "),")
    });
    enclosed("partitioning: Clusters([", clusters, "]),")
}

fn enclosed(opening: &str, lines: impl Iterator<Item = String>, closing: &str) -> Vec<String> {
    let inner = lines.map(|line| format!("{INDENT}{line}"));
    [opening.into()].into_iter().chain(inner).chain([closing.into()]).collect()
}
