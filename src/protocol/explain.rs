//! A descriptor in plain words.

use std::fmt::Debug;

use super::variables::{
    Accuracy, Acquisition, Aggressiveness, Algorithm, Cancellation, Dissemination, Embedding,
    NullTiming, Partitioning, Risk, Saving, Synchrony,
};
use super::{Binding, Protocol, Span};

/// A value of a design variable that can say what it does.
trait Component: Debug {
    fn meaning(&self) -> String;
}

pub(super) fn protocol(protocol: &Protocol) -> String {
    let Protocol { name, about, binding } = protocol;
    let heading = if about.is_empty() { name.clone() } else { format!("{name}: {about}") };
    let variables = [
        one("partitioning", &binding.partitioning),
        "adaptability: []\n    The binding never changes during a run.\n".into(),
        one("aggressiveness", &binding.aggressiveness),
        one("accuracy", &binding.accuracy),
        one("risk", &binding.risk),
        list("embedding", &binding.embedding, "Nothing is known of the model's delays."),
        list("dissemination", &binding.dissemination, "A shard tells nothing unasked."),
        list("acquisition", &binding.acquisition, "A shard asks for nothing."),
        one("synchrony", &binding.synchrony),
    ];
    let result = match binding.tolerates() {
        true => "Not accurate: if any event is late, the result differs from a sequential run's.",
        false => "Accurate: it gives the sequential result on every model that it accepts.",
    };
    let needs: String = needs(binding).iter().map(|need| format!("  - {need}\n")).collect();
    format!("{heading}\n\n{}\n{result}\n\nIt needs from a model:\n{needs}", variables.concat())
}

fn one(variable: &str, value: &impl Component) -> String {
    format!("{variable}: {value:?}\n    {}\n", value.meaning())
}

fn list(variable: &str, values: &[impl Component], if_empty: &str) -> String {
    let mut lines: Vec<String> = values.iter().map(Component::meaning).collect();
    if lines.is_empty() {
        lines.push(if_empty.into());
    }
    format!("{variable}: {values:?}\n    {}\n", lines.join("\n    "))
}

fn needs(binding: &Binding) -> Vec<&'static str> {
    let mut needs = Vec::new();
    let by_promises = binding.null_messages().is_some() || binding.requests();
    if binding.global_minimum().is_none() && !binding.needs_no_knowledge() {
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
    let step = if let Synchrony::Steps(span) = binding.synchrony { Some(span) } else { None };
    if [step, binding.period()].iter().any(|span| matches!(span, Some(Span::Lookaheads(_)))) {
        needs.push("a positive delay on every link, since its period or step counts lookaheads");
    }
    if binding.has_appointments() {
        needs.push("an `appointment` method, to promise more than the link delays do");
    }
    if binding.tolerates() && binding.aggressiveness == Aggressiveness::UntilPoll {
        needs.push("for an exact result, no link between shards shorter than the period");
    }
    if needs.is_empty() {
        needs.push("nothing: it runs every model, even at zero lookahead");
    }
    needs
}

impl Component for Partitioning {
    fn meaning(&self) -> String {
        match self {
            Self::Uniform => "Every LP has the same binding.".into(),
        }
    }
}

impl Component for Aggressiveness {
    fn meaning(&self) -> String {
        match self {
            Self::Never => "A shard runs only events that it knows to be safe.".into(),
            Self::Unbounded => {
                "A shard runs past its safe horizon, as far as it has events.".into()
            }
            Self::Window(span) => format!("A shard runs up to {span} past its safe horizon."),
            Self::Events(n) => format!("A shard runs ahead until {n} events are uncommitted."),
            Self::UntilPoll => "A shard runs past its safe horizon, to the period's end.".into(),
        }
    }
}

impl Component for Accuracy {
    fn meaning(&self) -> String {
        match self {
            Self::Strict => "A straggler is an error.",
            Self::Rollback(Saving::Copy) => {
                "A straggler rolls its LP back, to a copy saved before each speculative event."
            }
            Self::Tolerate => "A straggler runs late, at its LP's clock, and is counted.",
        }
        .into()
    }
}

impl Component for Risk {
    fn meaning(&self) -> String {
        match self {
            Self::Never => "A message leaves its shard only when its cause has committed.".into(),
            Self::Always => "A message leaves its shard at once, though it may be wrong.".into(),
            Self::Window(span) => {
                format!("A message leaves once its cause is within {span} of the safe horizon.")
            }
        }
    }
}

impl Component for Embedding {
    fn meaning(&self) -> String {
        match self {
            Self::LinkDelays => "Promises and minima add the declared delay of each link.".into(),
            Self::Appointments => "The model says how soon each LP can next send.".into(),
            Self::Period(span) => format!(
                "What is sent in one period of {span} arrives in a later one.\n    \
                 This is knowledge if the links bear it out, and otherwise an assumption."
            ),
        }
    }
}

impl Component for Dissemination {
    fn meaning(&self) -> String {
        match self {
            Self::NullMessages(NullTiming::Eager) => {
                "A shard sends a promise downstream whenever that promise rises."
            }
            Self::NullMessages(NullTiming::WhenBlocked) => {
                "A shard that has no safe event sends its promises downstream."
            }
            Self::AntiMessages(Cancellation::Aggressive) => {
                "A rollback at once cancels the messages of the events that it undoes."
            }
            Self::AntiMessages(Cancellation::Lazy) => {
                "A rollback cancels a message only if running again does not produce it."
            }
            Self::GlobalMinimum(Algorithm::Barrier) => {
                "All shards stop, let messages land, and find the global minimum."
            }
            Self::GlobalMinimum(Algorithm::Mattern) => {
                "Two cuts with coloured messages find the global minimum, and stop nobody."
            }
            Self::GlobalMinimum(Algorithm::Marker) => {
                "A marker moves from one blocked shard to the next, and finds the global minimum."
            }
        }
        .into()
    }
}

impl Component for Acquisition {
    fn meaning(&self) -> String {
        match self {
            Self::Requests => {
                "A blocked shard asks upstream for a better promise, and the request is passed on."
            }
            Self::Polling => {
                "At each period's end, a shard asks whether upstream has got that far."
            }
        }
        .into()
    }
}

impl Component for Synchrony {
    fn meaning(&self) -> String {
        match self {
            Self::Asynchronous => "No point in simulated time makes all shards wait.".into(),
            Self::UntilBlocked => "Shards run until all are blocked, and then go on.".into(),
            Self::Steps(span) => format!("All shards finish a step of {span} before the next."),
        }
    }
}
