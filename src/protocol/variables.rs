//! A type for each design variable. Each value's `Debug` form is its spelling in a descriptor.

use serde::Deserialize;

use super::Span;
use super::adaptability::{Adaptation, Control};
use super::partitioning::Partitioning;

/// How far past the safe horizon a shard runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Aggressiveness<S = Span> {
    #[default]
    Never,
    Unbounded,
    Window(S),
    Events(u32),
    UntilPoll,
    Budget(u32),
    Scratch,
    Initiate,
    Transfer(u32),
}

/// What a straggler gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Accuracy {
    #[default]
    Strict,
    Rollback(Saving),
    Reevaluate(Saving),
    Tolerate,
    History,
}

/// How a rollback gets an earlier state back.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Saving {
    Copy,
    Every(u32),
    Incremental,
    Reverse,
    /// Each shard puts one of the others in its place.
    Cheapest,
}

/// Which speculative sends leave the shard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Risk<S = Span> {
    #[default]
    Never,
    Always,
    FirstEvents(u32),
    Window(S),
    WithinCluster,
    Buffered(S),
    Initiate,
    Transfer(u32),
}

/// What is known of the model.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Embedding {
    LinkDelays,
    Distances,
    Appointments,
    Period(Span),
}

/// What a shard tells unasked.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Dissemination {
    NullMessages(NullTiming),
    AntiMessages(Cancellation),
    GlobalMinimum(Algorithm),
    Trigger(Trigger),
    RollbackCalls,
    Resynchronise(f64, Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum NullTiming<S = Span> {
    Eager,
    WhenBlocked,
    Carrier,
    Below(S),
}

/// When a shard that could go on is ready for a global minimum. A blocked one always is.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Trigger {
    Events(u32),
    Uncommitted(u32),
    Blocked,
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
    Samadi,
    TokenRing,
    Snapshot,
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
    Lag(S),
    EventHorizon,
}

/// Writes `map`, which converts the spans of a variable's values and leaves the others as they are.
macro_rules! mappable {
    ($variable:ident: $($spanned:ident)|+, $($plain:ident $(($count:ident))?)|+) => {
        impl $variable {
            pub fn map<T>(self, convert: impl FnOnce(Span) -> T) -> $variable<T> {
                match self {
                    $(Self::$spanned(span) => $variable::$spanned(convert(span)),)+
                    $(Self::$plain $(($count))? => $variable::$plain $(($count))?,)+
                }
            }
        }
    };
}

mappable!(Aggressiveness: Window, Never | Unbounded | Events(n) | UntilPoll | Budget(n) | Scratch | Initiate | Transfer(n));
mappable!(Risk: Window | Buffered, Never | Always | WithinCluster | FirstEvents(n) | Initiate | Transfer(n));
mappable!(NullTiming: Below, Eager | WhenBlocked | Carrier);
mappable!(Synchrony: Steps | Lag, Asynchronous | UntilBlocked | EventHorizon);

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

    /// How states are saved, if the binding ever rolls back.
    pub fn saving(&self) -> Option<Saving> {
        match self.accuracy {
            Accuracy::Rollback(saving) | Accuracy::Reevaluate(saving) if self.is_aggressive() => {
                Some(saving)
            }
            _ => None,
        }
    }

    pub fn rolls_back(&self) -> bool {
        self.saving().is_some()
    }

    /// Whether events commit as they run, late or not.
    pub fn tolerates(&self) -> bool {
        self.is_aggressive() && matches!(self.accuracy, Accuracy::Tolerate | Accuracy::History)
    }

    /// Whether a shard may roll back with no straggler to make it.
    pub fn undoes_by_choice(&self) -> bool {
        let budgeted = matches!(self.aggressiveness, Aggressiveness::Budget(_));
        self.rolls_back() && (budgeted || self.resynchronisation().is_some())
    }

    /// Whether it treats risk messages differently from others.
    pub fn follows_risk(&self) -> bool {
        matches!(self.aggressiveness, Aggressiveness::Initiate | Aggressiveness::Transfer(_))
            || matches!(self.risk, Risk::Initiate | Risk::Transfer(_))
    }

    pub fn has_distances(&self) -> bool {
        self.embedding.contains(&Embedding::Distances)
    }

    pub fn trigger(&self) -> Option<Trigger> {
        parameter!(self.dissemination, Dissemination::Trigger)
    }

    pub fn calls_rollbacks(&self) -> bool {
        self.dissemination.contains(&Dissemination::RollbackCalls)
    }

    /// Its probability at each global minimum, and how far above that it reaches.
    pub fn resynchronisation(&self) -> Option<(f64, Span)> {
        self.dissemination.iter().find_map(|component| match *component {
            Dissemination::Resynchronise(probability, margin) => Some((probability, margin)),
            _ => None,
        })
    }

    /// The period, and the step or lag: the spans that must have a length for time to advance.
    pub fn intervals(&self) -> impl Iterator<Item = (&'static str, Span)> {
        let step = match self.synchrony {
            Synchrony::Steps(span) | Synchrony::Lag(span) => Some(("synchrony", span)),
            _ => None,
        };
        self.period().map(|span| ("embedding", span)).into_iter().chain(step)
    }

    /// Every span, with the variable that has it.
    pub fn spans(&self) -> impl Iterator<Item = (&'static str, Span)> {
        let mut spans = Vec::new();
        self.aggressiveness.map(|span| spans.push(("aggressiveness", span)));
        self.risk.map(|span| spans.push(("risk", span)));
        self.synchrony.map(|span| spans.push(("synchrony", span)));
        self.null_messages().map(|timing| timing.map(|span| spans.push(("dissemination", span))));
        spans.extend(self.resynchronisation().map(|(_, span)| ("dissemination", span)));
        spans.into_iter().chain(self.period().map(|span| ("embedding", span)))
    }

    /// Whether a message may have to be taken back.
    pub fn cancels(&self) -> bool {
        self.rolls_back() && self.risk != Risk::Never
    }

    pub fn has_appointments(&self) -> bool {
        self.embedding.contains(&Embedding::Appointments)
    }

    /// Appointments and distances are made from link delays, so they bring that knowledge along.
    pub fn knows_link_delays(&self) -> bool {
        self.embedding.contains(&Embedding::LinkDelays)
            || self.has_appointments()
            || self.has_distances()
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

    /// Whether every link is kept up to date with promises, told or asked for.
    pub fn tells_or_asks(&self) -> bool {
        let told = self.null_messages().is_some_and(|when| !matches!(when, NullTiming::Below(_)));
        told || self.requests() || self.switches(Control::Telling)
    }

    pub fn polls(&self) -> bool {
        self.acquisition.contains(&Acquisition::Polling)
    }

    /// Whether shards get on with no knowledge at all, since what they run commits at once and
    /// nothing holds them near the horizon.
    pub fn needs_no_knowledge(&self) -> bool {
        self.tolerates()
            && !self.switches(Control::Aggressive)
            && match self.aggressiveness {
                Aggressiveness::UntilPoll => self.polls(),
                Aggressiveness::Never | Aggressiveness::Window(_) | Aggressiveness::Transfer(_) => {
                    false
                }
                _ => true,
            }
    }
}
