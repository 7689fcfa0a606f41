//! A value for each of the nine variables, and what follows from several of them together.

use std::fmt;

use super::variables::{
    Accuracy, Acquisition, Adaptation, Aggressiveness, Cancellation, Control, Dissemination,
    Embedding, GvtAlgorithm, LinkSet, LinkTiming, NullTiming, Partitioning, Risk, Saving,
    Selection, Synchrony, Trigger, Value,
};
use crate::component::{Resolver, Span};
use crate::input::InputError;

/// Calls the macro `$write` with the eight variables that a cluster can override, and their types.
macro_rules! with_variables {
    ($write:ident) => {
        $write!(
            adaptability: Vec<Adaptation>,
            aggressiveness: Aggressiveness,
            accuracy: Accuracy,
            risk: Risk,
            embedding: Vec<Embedding>,
            dissemination: Vec<Dissemination>,
            acquisition: Vec<Acquisition>,
            synchrony: Synchrony
        );
    };
}
pub(super) use with_variables;

macro_rules! binding {
    ($($variable:ident: $type:ty),*) => {
        #[derive(Clone, Debug, Default, PartialEq)]
        pub(crate) struct Binding {
            pub partitioning: Partitioning<Cluster>,
            $(pub $variable: $type),*
        }

        /// The variables that a descriptor or a cluster overrides.
        #[derive(Clone, PartialEq)]
        pub(crate) struct Changes {
            $(pub $variable: Option<$type>),*
        }

        impl Binding {
            /// Each variable but partitioning, with its name.
            pub fn variables(&self) -> [(&'static str, &dyn Value); 8] {
                [$((stringify!($variable), &self.$variable)),*]
            }
        }

        impl Changes {
            pub fn applied_to(&self, base: Binding) -> Binding {
                let changes = self.clone();
                Binding {
                    partitioning: base.partitioning,
                    $($variable: changes.$variable.unwrap_or(base.$variable)),*
                }
            }

            pub fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
                $(self.$variable.iter_mut().try_for_each(|value| value.resolve(resolver))?;)*
                Ok(())
            }

            fn spell(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                $(if let Some(value) = &self.$variable {
                    write!(f, ", {}: {value:?}", stringify!($variable))?;
                })*
                Ok(())
            }
        }
    };
}

with_variables!(binding);

#[derive(Clone, PartialEq)]
pub(crate) struct Cluster {
    pub name: Option<String>,
    pub lps: Selection,
    /// The name and binding of the descriptor that the cluster names. If it names none, it inherits
    /// the variables of the binding that lists it.
    pub protocol: Option<(String, Binding)>,
    pub changes: Changes,
    /// How it divides its own LPs, if it says so itself.
    pub partitioning: Option<Partitioning<Cluster>>,
}

impl fmt::Debug for Partitioning<Cluster> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uniform => f.write_str("Uniform"),
            Self::Clusters(clusters) => write!(f, "Clusters({clusters:?})"),
        }
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(lps: {:?}", self.lps)?;
        if let Some((protocol, _)) = &self.protocol {
            write!(f, ", protocol: {protocol:?}")?;
        }
        if let Some(partitioning) = &self.partitioning {
            write!(f, ", partitioning: {partitioning:?}")?;
        }
        self.changes.spell(f)?;
        f.write_str(")")
    }
}

/// The parameter of the item `$variant`, if the list has it.
macro_rules! parameter {
    ($list:expr, $variant:path) => {
        $list
            .iter()
            .find_map(|item| if let $variant(parameter) = item { Some(parameter) } else { None })
    };
}

impl Binding {
    /// Each variable but partitioning, with its value as a descriptor spells it.
    pub fn spelt(&self) -> [(&'static str, String); 8] {
        self.variables().map(|(name, value)| (name, format!("{value:?}")))
    }

    pub fn is_aggressive(&self) -> bool {
        !self.aggressiveness.has(&Aggressiveness::Never)
    }

    /// How states are saved, if the binding ever rolls back.
    pub fn saving(&self) -> Option<Saving> {
        self.accuracy.saving().filter(|_| self.is_aggressive())
    }

    pub fn rolls_back(&self) -> bool {
        self.saving().is_some()
    }

    /// Whether events commit as they run, late or not.
    pub fn tolerates(&self) -> bool {
        self.is_aggressive() && self.accuracy.tolerates()
    }

    /// Whether it keeps earlier states, from which to answer a late event that only reads.
    pub fn keeps_history(&self) -> bool {
        self.tolerates() && self.accuracy == Accuracy::History
    }

    /// Whether a shard may roll back without a straggler, for cancelback or resynchronisation.
    pub fn undoes_by_choice(&self) -> bool {
        self.rolls_back()
            && (self.aggressiveness.cancels_back()
                || self.aggressiveness.most_pending().is_some()
                || self.resynchronisation().is_some())
    }

    /// Whether it treats risk messages differently from others.
    pub fn follows_risk(&self) -> bool {
        self.aggressiveness.follows_risk() || self.risk.follows_risk()
    }

    /// Whether a message may leave a shard before it is known to be right.
    pub fn takes_risk(&self) -> bool {
        (self.tolerates() || self.cancels()) && !self.aggressiveness.has(&Aggressiveness::Sinks)
    }

    /// Whether a message may have to be taken back.
    pub fn cancels(&self) -> bool {
        self.rolls_back() && !self.risk.is_never()
    }

    pub fn has_distances(&self) -> bool {
        self.embedding.contains(&Embedding::Distances) || self.has_opaque_periods()
    }

    pub fn has_opaque_periods(&self) -> bool {
        self.embedding.contains(&Embedding::OpaquePeriods)
    }

    pub fn has_link_appointments(&self) -> bool {
        self.embedding.contains(&Embedding::LinkAppointments)
    }

    pub fn knows_inner_paths(&self) -> bool {
        self.embedding.contains(&Embedding::InnerPaths)
    }

    pub fn has_appointments(&self) -> bool {
        self.embedding.contains(&Embedding::Appointments)
            || self.has_link_appointments()
            || self.has_opaque_periods()
    }

    /// Whether the binding uses link delays. Appointments, distances and paths are made from them, and so
    /// imply them.
    pub fn knows_link_delays(&self) -> bool {
        self.embedding.contains(&Embedding::LinkDelays)
            || self.has_appointments()
            || self.has_distances()
            || self.knows_inner_paths()
    }

    pub fn period(&self) -> Option<Span> {
        parameter!(self.embedding, Embedding::Period).copied()
    }

    /// The period, and the step or lag, each with its variable's name. These spans must be > 0 for
    /// time to advance.
    pub fn intervals(&self) -> impl Iterator<Item = (&'static str, Span)> {
        let step = self.synchrony.span().map(|span| ("synchrony", span));
        self.period().map(|span| ("embedding", span)).into_iter().chain(step)
    }

    pub fn null_messages(&self) -> Option<NullTiming> {
        parameter!(self.dissemination, Dissemination::NullMessages).copied()
    }

    /// The links whose null messages have a timing of their own, in the order in which they are tried.
    pub fn link_timings(&self) -> impl Iterator<Item = (&LinkSet, LinkTiming)> {
        self.dissemination.iter().filter_map(|item| match item {
            Dissemination::NullMessagesOn(links, timing) => Some((links, *timing)),
            _ => None,
        })
    }

    pub fn tells_by_link(&self) -> bool {
        self.link_timings().next().is_some()
    }

    /// Whether any link may bring null messages from the start.
    pub fn tells(&self) -> bool {
        self.null_messages().is_some() || self.tells_by_link()
    }

    /// Every selection of links in it.
    pub fn link_sets(&self) -> impl Iterator<Item = &LinkSet> {
        let limits = self.aggressiveness.of_links().into_iter().chain(self.risk.of_links());
        let rules = self.adaptability.iter().filter_map(|rule| rule.on.as_ref());
        limits.map(|limit| limit.0).chain(self.link_timings().map(|timing| timing.0)).chain(rules)
    }

    /// Whether each knot of shards may hold its own rounds. Synchrony, distances and a link whose null messages are
    /// switched off all rest on a minimum of the whole run.
    pub fn has_local_rounds(&self) -> bool {
        self.dissemination.contains(&Dissemination::WithinKnots)
            && self.gvt().is_some()
            && !(self.synchrony.waits() || self.has_distances() || self.switches(Control::Telling))
    }

    pub fn sends_corrections(&self) -> bool {
        self.dissemination.contains(&Dissemination::Corrections)
    }

    /// If null messages go only on short links, a link must be shorter than this to get them.
    pub fn null_threshold(&self) -> Option<Span> {
        match self.null_messages()? {
            NullTiming::Below(threshold) => Some(threshold),
            _ => parameter!(self.dissemination, Dissemination::LinksBelow).copied(),
        }
    }

    /// Whether its null messages hold carriers. A shard that may roll back by choice cannot vouch for
    /// its next event, and so sends none.
    pub fn sends_carriers(&self) -> bool {
        let asked_for = |timing| {
            timing == NullTiming::Carrier || self.dissemination.contains(&Dissemination::Carriers)
        };
        self.null_messages().is_some_and(asked_for) && !self.undoes_by_choice()
    }

    pub fn anti_messages(&self) -> Option<Cancellation> {
        parameter!(self.dissemination, Dissemination::AntiMessages).copied()
    }

    pub fn gvt(&self) -> Option<&GvtAlgorithm> {
        parameter!(self.dissemination, Dissemination::GlobalMinimum)
    }

    pub fn trigger(&self) -> Option<Trigger> {
        parameter!(self.dissemination, Dissemination::Trigger).copied()
    }

    pub fn calls_rollbacks(&self) -> bool {
        self.dissemination.contains(&Dissemination::RollbackCalls)
    }

    /// Whether speculation ends at the earliest send that a shard holds.
    pub fn has_event_horizon(&self) -> bool {
        self.synchrony == Synchrony::EventHorizon && self.rolls_back() && !self.risk.is_always()
    }

    pub fn calls_horizons(&self) -> bool {
        self.has_event_horizon() && self.dissemination.contains(&Dissemination::HorizonCalls)
    }

    /// The probability of a resynchronisation at each GVT, and how far above GVT it reaches.
    pub fn resynchronisation(&self) -> Option<(f64, Span)> {
        self.dissemination.iter().find_map(|component| match *component {
            Dissemination::Resynchronise(probability, margin) => Some((probability, margin)),
            _ => None,
        })
    }

    pub fn requests(&self) -> bool {
        self.acquisition.contains(&Acquisition::Requests)
    }

    pub fn waits_on_critical_link(&self) -> bool {
        self.acquisition.contains(&Acquisition::CriticalChannel)
    }

    pub fn polls(&self) -> bool {
        self.acquisition.contains(&Acquisition::Polling)
    }

    /// Whether every channel clock is kept up to date, by null messages or by requests.
    pub fn tells_or_asks(&self) -> bool {
        let told = self.null_messages().is_some()
            && self.null_threshold().is_none()
            && !self.tells_by_link();
        told || self.requests() || self.switches(Control::Telling)
    }

    /// Whether shards can advance with no promises and no GVT, since what they run commits at once
    /// and nothing holds them near their LBTS.
    pub fn needs_no_knowledge(&self) -> bool {
        self.tolerates()
            && !self.switches(Control::Aggressive)
            && !self
                .rules()
                .any(|rule| rule.on.is_some() && matches!(rule.adjust, Control::Window(..)))
            && !self.aggressiveness.waits_for_lbts(self.polls())
    }

    /// The adaptive rules whose controls exist in this binding. The others have no effect.
    pub fn rules(&self) -> impl Iterator<Item = &Adaptation> {
        self.adaptability.iter().filter(|rule| self.lack_for(rule).is_none())
    }

    pub fn switches(&self, switch: Control) -> bool {
        self.rules().any(|rule| rule.adjust == switch)
    }

    /// Whether requests take the place of null messages on a link where a rule has switched
    /// `Telling` off. They do unless the binding has GVT and no `Requests`.
    pub fn asks_when_untold(&self) -> bool {
        self.switches(Control::Telling) && (self.requests() || self.gvt().is_none())
    }

    /// What the binding would need for a rule's control to have an effect, or `None` if it has that
    /// already.
    pub fn lack_for(&self, rule: &Adaptation) -> Option<&'static str> {
        let (present, need) = match rule.adjust {
            Control::Window(..) if rule.on.is_some() => {
                (self.is_aggressive(), "an aggressive binding")
            }
            Control::Risk(..) if rule.on.is_some() => (self.cancels(), "rollback with risk"),
            Control::Withholding(..) => (self.tells(), "null messages"),
            Control::Window(..) => {
                (self.aggressiveness.has_window(), "`aggressiveness: Window(..)`")
            }
            Control::Risk(..) => (
                self.rolls_back() && self.risk.has_window(),
                "rollback, and `risk: Window(..)`, `Buffered(..)` or `Due(..)`",
            ),
            Control::Memory(..) => (
                self.rolls_back() && self.aggressiveness.counts_events(),
                "rollback, and `aggressiveness: Events(..)` or `Budget(..)`",
            ),
            Control::SavingInterval(..) => (
                matches!(self.saving(), Some(Saving::Every(_) | Saving::Cheapest)),
                "rollback with `Every(..)` or `Cheapest`",
            ),
            Control::Quantum(..) | Control::Delay(..) | Control::Blocking(..) => {
                (self.rolls_back(), "an aggressive binding with rollback")
            }
            Control::Aggressive => (self.is_aggressive(), "an aggressive binding"),
            Control::Lazy => (self.cancels(), "rollback with risk"),
            Control::Telling | Control::Parallel | Control::Migration(_) => return None,
        };
        (!present).then_some(need)
    }
}
