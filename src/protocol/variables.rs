//! A type for each design variable. Each value's `Debug` form is its spelling in a descriptor.

use serde::Deserialize;

use super::Span;

/// Which LPs get which binding.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Partitioning {
    #[default]
    Uniform,
}

/// A rule by which a binding changes during a run. There are none, so the list is always empty.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum Adaptation {}

/// How far past the safe horizon a shard runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Aggressiveness<S = Span> {
    #[default]
    Never,
    Unbounded,
    Window(S),
    Events(u32),
    UntilPoll,
}

/// What a straggler gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Accuracy {
    #[default]
    Strict,
    Rollback(Saving),
    Tolerate,
}

/// How a rollback gets an earlier state back.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Saving {
    Copy,
}

/// Which speculative sends leave the shard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Risk<S = Span> {
    #[default]
    Never,
    Always,
    Window(S),
}

/// What is known of the model.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Embedding {
    LinkDelays,
    Appointments,
    Period(Span),
}

/// What a shard tells unasked.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Dissemination {
    NullMessages(NullTiming),
    AntiMessages(Cancellation),
    GlobalMinimum(Algorithm),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum NullTiming {
    Eager,
    WhenBlocked,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Cancellation {
    Aggressive,
    Lazy,
}

/// How the global minimum is found.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Algorithm {
    Barrier,
    Mattern,
    Marker,
}

/// What a shard asks for.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Acquisition {
    Requests,
    Polling,
}

/// When all shards wait for each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Synchrony<S = Span> {
    #[default]
    Asynchronous,
    UntilBlocked,
    Steps(S),
}

/// A value for each of the nine variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Binding {
    pub partitioning: Partitioning,
    pub adaptability: Vec<Adaptation>,
    pub aggressiveness: Aggressiveness,
    pub accuracy: Accuracy,
    pub risk: Risk,
    pub embedding: Vec<Embedding>,
    pub dissemination: Vec<Dissemination>,
    pub acquisition: Vec<Acquisition>,
    pub synchrony: Synchrony,
}

/// The parameter of the component `$variant`, if the list has it.
macro_rules! parameter {
    ($list:expr, $variant:path) => {
        $list.iter().find_map(|component| match component {
            $variant(parameter) => Some(*parameter),
            _ => None,
        })
    };
}

impl Binding {
    pub fn is_aggressive(&self) -> bool {
        self.aggressiveness != Aggressiveness::Never
    }

    pub fn rolls_back(&self) -> bool {
        self.is_aggressive() && matches!(self.accuracy, Accuracy::Rollback(_))
    }

    pub fn tolerates(&self) -> bool {
        self.is_aggressive() && self.accuracy == Accuracy::Tolerate
    }

    /// Whether a message may have to be taken back.
    pub fn cancels(&self) -> bool {
        self.rolls_back() && self.risk != Risk::Never
    }

    pub fn has_appointments(&self) -> bool {
        self.embedding.contains(&Embedding::Appointments)
    }

    /// An appointment is never earlier than its link's delay, so it brings that knowledge along.
    pub fn knows_link_delays(&self) -> bool {
        self.embedding.contains(&Embedding::LinkDelays) || self.has_appointments()
    }

    pub fn period(&self) -> Option<Span> {
        parameter!(self.embedding, Embedding::Period)
    }

    pub fn null_messages(&self) -> Option<NullTiming> {
        parameter!(self.dissemination, Dissemination::NullMessages)
    }

    pub fn anti_messages(&self) -> Option<Cancellation> {
        parameter!(self.dissemination, Dissemination::AntiMessages)
    }

    pub fn global_minimum(&self) -> Option<Algorithm> {
        parameter!(self.dissemination, Dissemination::GlobalMinimum)
    }

    pub fn requests(&self) -> bool {
        self.acquisition.contains(&Acquisition::Requests)
    }

    pub fn polls(&self) -> bool {
        self.acquisition.contains(&Acquisition::Polling)
    }

    /// Whether shards get on with no knowledge at all, since what they run commits at once and
    /// nothing holds them near the horizon.
    pub fn needs_no_knowledge(&self) -> bool {
        self.tolerates()
            && match self.aggressiveness {
                Aggressiveness::Unbounded | Aggressiveness::Events(_) => true,
                Aggressiveness::UntilPoll => self.polls(),
                Aggressiveness::Never | Aggressiveness::Window(_) => false,
            }
    }
}
