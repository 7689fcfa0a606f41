//! A descriptor in plain words.

use super::binding::Binding;
use super::classify::Classification;
use super::descriptor::Descriptor;
use super::variables::{Aggressiveness, Saving, Value};
use crate::component::Span;

pub(super) fn descriptor(Descriptor { name, about, binding }: &Descriptor) -> String {
    let heading = if about.is_empty() { name.clone() } else { format!("{name}: {about}") };
    let variables = match binding.clusters() {
        [] => {
            let uniform = "partitioning: Uniform\n    Every LP has the same binding.\n";
            uniform.to_owned() + &variables(binding)
        }
        _ => clusters(binding),
    };
    let result = match Classification::of(binding).accuracy {
        false => "Not accurate: if any event is late, the result differs from a sequential run's.",
        true => "Accurate: it gives the sequential result on every model that it accepts.",
    };
    let needs: String = needs(binding).iter().map(|need| format!("  - {need}\n")).collect();
    format!("{heading}\n\n{variables}\n{result}\n\nIt needs from a model:\n{needs}")
}

fn clusters(binding: &Binding) -> String {
    let mut text = format!(
        "partitioning: {:?}\n    Each cluster of LPs has a binding of its own.\n",
        binding.partitioning
    );
    for leaf in binding.leaves() {
        text += &format!("  In `{}`:\n", leaf.name);
        text.extend(variables(&leaf.binding).lines().map(|line| format!("    {line}\n")));
    }
    text
}

fn variables(binding: &Binding) -> String {
    [
        list("adaptability", &binding.adaptability, "The binding never changes during a run."),
        one("aggressiveness", &binding.aggressiveness),
        one("accuracy", &binding.accuracy),
        one("risk", &binding.risk),
        list("embedding", &binding.embedding, "Nothing is known of the model's delays."),
        list("dissemination", &binding.dissemination, "A shard tells nothing unasked."),
        list("acquisition", &binding.acquisition, "A shard asks for nothing."),
        one("synchrony", &binding.synchrony),
    ]
    .concat()
}

fn one(variable: &str, value: &dyn Value) -> String {
    format!("{variable}: {value:?}\n    {}\n", value.meaning())
}

fn list(variable: &str, values: &dyn Value, if_empty: &str) -> String {
    let meaning = Some(values.meaning()).filter(|meaning| !meaning.is_empty());
    format!("{variable}: {values:?}\n    {}\n", meaning.as_deref().unwrap_or(if_empty))
}

pub(super) fn needs(binding: &Binding) -> Vec<&'static str> {
    let (leaves, mut needs) = (binding.leaves(), Vec::new());
    let has_gvt = leaves.iter().any(|leaf| {
        leaf.binding.gvt().is_some() || leaves.len() > 1 && !leaf.binding.tells_or_asks()
    });
    for need in leaves.iter().flat_map(|leaf| needs_of(&leaf.binding, has_gvt)) {
        if !needs.contains(&need) {
            needs.push(need);
        }
    }
    if binding.names_groups() {
        needs.push("the groups that its clusters name");
    }
    if needs.is_empty() {
        needs.push("nothing: it runs every model, even at zero lookahead");
    }
    needs
}

/// What one uniform binding needs from a model. `has_gvt` says that some cluster of the run finds
/// GVT, which then serves all.
fn needs_of(binding: &Binding, has_gvt: bool) -> Vec<&'static str> {
    let (mut needs, by_promises) = (Vec::new(), binding.tells_or_asks() || binding.tells_by_link());
    if !has_gvt && !binding.needs_no_knowledge() {
        needs.push(if by_promises && binding.has_appointments() {
            "on every cycle between shards, a link with a positive delay or appointments that lead"
        } else if by_promises && binding.knows_link_delays() {
            "on every cycle between shards, a link with a positive delay (lookahead)"
        } else if (by_promises || binding.polls()) && binding.period().is_some() {
            "no link between shards shorter than the period, or else no cycle between shards"
        } else {
            "no cycle between shards"
        });
    }
    if !has_gvt && binding.tells_by_link() && !binding.tells_or_asks() {
        needs.push("no cycle through a link that its null messages leave out");
    }
    if binding.intervals().any(|(_, span)| matches!(span, Span::Lookaheads(_))) {
        needs.push(
            "a positive delay on every link, since its period, step or lag counts lookaheads",
        );
    }
    if binding.has_link_appointments() {
        needs.push("a `link_appointment` method, to promise more than the link delays do");
    } else if binding.has_appointments() {
        needs.push("an `appointment` method, to promise more than the link delays do");
    }
    if binding.tolerates() && binding.aggressiveness.has(&Aggressiveness::UntilPoll) {
        needs.push("for an exact result, no link between shards shorter than the period");
    }
    match binding.saving() {
        Some(Saving::Reverse) => needs.push("a reverse handler"),
        Some(Saving::Incremental) => needs.push("the bulk of its state in a `Tracked` container"),
        _ => {}
    }
    needs
}
