//! What each fixed value does.

use super::Component;
use crate::protocol::variables::{
    Accuracy, Acquisition, Aggressiveness, Algorithm, Cancellation, Dissemination, Embedding,
    NullTiming, Risk, Saving, Synchrony, Trigger,
};

impl Component for Aggressiveness {
    fn meaning(&self) -> String {
        match self {
            Self::Never => "A shard runs only events that it knows to be safe.".into(),
            Self::Unbounded => {
                "A shard runs past its safe horizon, as far as it has events.".into()
            }
            Self::Window(span) => format!("A shard runs up to {span} past its safe horizon."),
            Self::Events(n) => format!("A shard runs ahead until {n} events are uncommitted."),
            Self::Budget(n) => format!(
                "A shard keeps at most {n} events uncommitted, and undoes the furthest to make room."
            ),
            Self::Scratch => {
                "A blocked shard runs ahead, but never into an event that speculation has made."
                    .into()
            }
            Self::Initiate => {
                "A shard runs ahead, but waits at any risk message until it is safe.".into()
            }
            Self::Transfer(n) => format!(
                "A shard runs ahead only on risk messages, but for the first {n}, which run freely."
            ),
            Self::UntilPoll => "A shard runs past its safe horizon, to the period's end.".into(),
        }
    }
}

impl Component for Accuracy {
    fn meaning(&self) -> String {
        match self {
            Self::Strict => "A straggler is an error.".into(),
            Self::Rollback(saving) => {
                format!("A straggler rolls its LP back.\n    {}", saving.meaning())
            }
            Self::Reevaluate(saving) => format!(
                "A straggler rolls its LP back, unless it would have changed nothing.\n    {}",
                saving.meaning()
            ),
            Self::Tolerate => "A straggler runs late, at its LP's clock, and is counted.".into(),
            Self::History => {
                "A straggler that only reads sees the state of its own time. Others run late."
                    .into()
            }
        }
    }
}

impl Component for Saving {
    fn meaning(&self) -> String {
        match self {
            Self::Copy => "The state is copied before each speculative event.".into(),
            Self::Every(n) => {
                format!("The state is copied every {n} events, and coasts forward from there.")
            }
            Self::Incremental => "Only what an event overwrites is saved.".into(),
            Self::Cheapest => {
                "Saving is incremental if the model allows, else sparse for large states, else by copy.".into()
            }
            Self::Reverse => "The model's reverse handler undoes each event.".into(),
        }
    }
}

impl Component for Risk {
    fn meaning(&self) -> String {
        match self {
            Self::Never => "A message leaves its shard only when its cause has committed.".into(),
            Self::FirstEvents(n) => {
                format!("The first {n} uncommitted events send at once, and later ones on commit.")
            }
            Self::Initiate => {
                "A message leaves at once, unless it follows from a risk message.".into()
            }
            Self::Transfer(n) => format!(
                "A message leaves at once only if it follows from a risk message.\n    The first {n} shards take every risk, so that there is some to pass on."
            ),
            Self::WithinCluster => {
                "A message leaves its shard at once, but its cluster only when it is certain."
                    .into()
            }
            Self::Buffered(span) => format!(
                "A message leaves its shard at once, and its cluster within {span} of the horizon."
            ),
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
            Self::Distances => {
                "Each shard finds its own horizon from the shortest paths that lead to it.".into()
            }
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
            Self::NullMessages(NullTiming::Carrier) => "A blocked shard's promises carry the least event time on their way, to leap cycles.",
            Self::NullMessages(NullTiming::Below(span)) => return format!("A blocked shard sends its promises on links shorter than {span}."),
            Self::Trigger(Trigger::Events(n)) => return format!("A busy shard joins a round after {n} events."),
            Self::Trigger(Trigger::Uncommitted(n)) => return format!("A busy shard joins a round when {n} events are uncommitted."),
            Self::Trigger(Trigger::Blocked) => "A shard joins a round only when it is blocked.",
            Self::RollbackCalls => "A shard that starts a cascade tells all that it may reach to stop speculating.",
            Self::Resynchronise(chance, span) => return format!("With probability {chance}, a global minimum sends all back to {span} above it."),
            Self::GlobalMinimum(Algorithm::Samadi) => "Messages are acknowledged, and a manager collects minima in overlapping intervals.",
            Self::GlobalMinimum(Algorithm::TokenRing) => "Messages are acknowledged, and a token collects minima on each tour of a ring.",
            Self::GlobalMinimum(Algorithm::Snapshot) => "A manager has all shards flush their links with markers, and collects minima.",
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
            Self::Lag(span) => format!("All shards wait at {span} past the last global minimum."),
            Self::EventHorizon => {
                "A shard runs up to the earliest message that it holds, and then waits for all."
                    .into()
            }
            Self::Steps(span) => format!("All shards finish a step of {span} before the next."),
        }
    }
}
