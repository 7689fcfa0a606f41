//! Knowledge dissemination: what a shard tells unasked.

use std::fmt;

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::{Sizes, pick};
use super::value::{Value, count_mistake, span_mistake};
use crate::component::{Custom, Gvt, Resolver, Span};
use crate::input::InputError;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum Dissemination {
    NullMessages(NullTiming),
    AntiMessages(Cancellation),
    GlobalMinimum(GvtAlgorithm),
    Trigger(Trigger),
    RollbackCalls,
    Resynchronise(f64, Span),
    /// Null messages hold carriers, whenever they are sent.
    Carriers,
    /// Null messages go only on links shorter than this.
    LinksBelow(Span),
    HorizonCalls,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum NullTiming {
    Eager,
    WhenBlocked,
    /// Short for `WhenBlocked`, with `Carriers`.
    Carrier,
    /// Short for `WhenBlocked`, with `LinksBelow(span)`.
    Below(Span),
    /// When blocked, and also on each link whose last promise the shard has caught up with.
    WhenDue,
}

/// When a shard that could go on is ready for a GVT reduction. A blocked one always is.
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

/// How GVT is found. The six named algorithms are short for a `Reduction`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum GvtAlgorithm {
    Barrier,
    Mattern,
    Marker,
    Samadi,
    TokenRing,
    Snapshot,
    Reduction {
        route: RouteKind,
        transit: TransitKind,
        #[serde(default)]
        trigger: Participation,
    },
    Custom(String, #[serde(default)] Custom<dyn Gvt>),
}

/// A value is shown as a descriptor spells it, and a derived form would give `Reduction` braces.
impl fmt::Debug for GvtAlgorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Barrier => f.write_str("Barrier"),
            Self::Mattern => f.write_str("Mattern"),
            Self::Marker => f.write_str("Marker"),
            Self::Samadi => f.write_str("Samadi"),
            Self::TokenRing => f.write_str("TokenRing"),
            Self::Snapshot => f.write_str("Snapshot"),
            Self::Reduction { route, transit, trigger } => {
                write!(f, "Reduction(route: {route:?}, transit: {transit:?}, trigger: {trigger:?})")
            }
            Self::Custom(name, custom) => {
                f.debug_tuple("Custom").field(name).field(custom).finish()
            }
        }
    }
}

/// The pattern in which reports gather and the result spreads.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum RouteKind {
    Tree,
    Ring,
    Star,
}

/// How a reduction covers the messages in transit.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum TransitKind {
    Counts,
    Intervals,
    Acknowledgements,
    Markers,
}

/// What a shard is doing when it reports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Participation {
    /// It goes on running events.
    #[default]
    Running,
    /// It has no safe event.
    Idle,
    /// It has stopped, and waits for the result.
    Stopped,
}

impl GvtAlgorithm {
    /// The same algorithm, as a `Reduction` or a `Custom`.
    pub fn spelt_out(&self) -> Self {
        use {Participation::*, RouteKind::*, TransitKind::*};
        let (route, transit, trigger) = match self {
            Self::Barrier => (Tree, Counts, Stopped),
            Self::Mattern => (Tree, Counts, Running),
            Self::Marker => (Ring, Counts, Idle),
            Self::Samadi => (Star, Intervals, Running),
            Self::TokenRing => (Ring, Acknowledgements, Running),
            Self::Snapshot => (Star, Markers, Running),
            Self::Reduction { .. } | Self::Custom(..) => return self.clone(),
        };
        Self::Reduction { route, transit, trigger }
    }

    pub fn participation(&self) -> Participation {
        match self.spelt_out() {
            Self::Reduction { trigger, .. } => trigger,
            _ => Participation::Running,
        }
    }

    pub fn is_barrier(&self) -> bool {
        self.participation() == Participation::Stopped
    }

    fn meaning(&self) -> String {
        match self {
            Self::Barrier => "All shards stop, let messages land, and find the global minimum.",
            Self::Mattern => "Two cuts with coloured messages find the global minimum, and stop nobody.",
            Self::Marker => "A marker moves from one blocked shard to the next, and finds the global minimum.",
            Self::Samadi => "Messages are acknowledged, and a manager collects minima in overlapping intervals.",
            Self::TokenRing => "Messages are acknowledged, and a token collects minima on each tour of a ring.",
            Self::Snapshot => "A manager has all shards flush their links with markers, and collects minima.",
            Self::Reduction { route, transit, trigger } => {
                let route = match route {
                    RouteKind::Tree => "up a tree",
                    RouteKind::Ring => "round a ring",
                    RouteKind::Star => "straight to a manager",
                };
                let trigger = match trigger {
                    Participation::Running => "as they run",
                    Participation::Idle => "when they have no safe event",
                    Participation::Stopped => "and stop until they hear the result",
                };
                let transit = match transit {
                    TransitKind::Counts => "coloured and counted",
                    TransitKind::Intervals => "acknowledged, within intervals that a manager starts and stops",
                    TransitKind::Acknowledgements => "acknowledged, from one report to the next",
                    TransitKind::Markers => "flushed out with markers",
                };
                return format!(
                    "Shards send their minima {route} {trigger}.\n    Messages in transit are {transit}."
                );
            }
            Self::Custom(_, algorithm) => return algorithm.about(),
        }
        .into()
    }
}

#[cfg(feature = "cli")]
impl Dissemination {
    pub fn draw_null_messages(random: &mut Random, Sizes { span, .. }: Sizes) -> Self {
        use NullTiming::*;
        Self::NullMessages(pick(random, &[WhenBlocked, WhenDue, Eager, Carrier, Below(span)]))
    }

    pub fn draw_gvt(random: &mut Random) -> Self {
        use GvtAlgorithm::*;
        Self::GlobalMinimum(pick(random, &[Barrier, Mattern, Marker, Samadi, TokenRing, Snapshot]))
    }

    /// Draws at random an item that only refines others, and is no source of knowledge by itself.
    pub fn draw_refinement(random: &mut Random, Sizes { span, count }: Sizes) -> Self {
        let triggers = [Trigger::Events(count), Trigger::Uncommitted(count), Trigger::Blocked];
        let trigger = Self::Trigger(pick(random, &triggers));
        let lazy = Self::AntiMessages(Cancellation::Lazy);
        let rarer = [Self::RollbackCalls, Self::Resynchronise(0.5, span)];
        pick(random, &[&[lazy.clone(), lazy, trigger.clone(), trigger][..], &rarer].concat())
    }
}

impl Value for Dissemination {
    fn meaning(&self) -> String {
        match self {
            Self::NullMessages(NullTiming::Eager) => {
                "A shard sends a promise downstream whenever that promise rises."
            }
            Self::NullMessages(NullTiming::WhenBlocked) => {
                "A shard that has no safe event sends its promises downstream."
            }
            Self::NullMessages(NullTiming::WhenDue) => {
                "A shard sends a promise when it has no safe event, or has caught up with its last."
            }
            Self::LinksBelow(span) => return format!("Null messages go only on links shorter than {span}."),
            Self::HorizonCalls => "A shard that reaches its event horizon tells all others, who report once they are there.",
            Self::NullMessages(NullTiming::Carrier) => "A blocked shard's promises carry the least event time on their way, to leap cycles.",
            Self::NullMessages(NullTiming::Below(span)) => return format!("A blocked shard sends its promises on links shorter than {span}."),
            Self::Trigger(Trigger::Events(n)) => return format!("A busy shard joins a round after {n} events."),
            Self::Trigger(Trigger::Uncommitted(n)) => return format!("A busy shard joins a round when {n} events are uncommitted."),
            Self::Trigger(Trigger::Blocked) => "A shard joins a round only when it is blocked.",
            Self::RollbackCalls => "A shard that starts a cascade tells all that it may reach to stop speculating.",
            Self::Resynchronise(chance, span) => return format!("With probability {chance}, a global minimum sends all back to {span} above it."),
            Self::AntiMessages(Cancellation::Aggressive) => {
                "A rollback at once cancels the messages of the events that it undoes."
            }
            Self::AntiMessages(Cancellation::Lazy) => {
                "A rollback cancels a message only if running again does not produce it."
            }
            Self::GlobalMinimum(algorithm) => return algorithm.meaning(),
            Self::Carriers => "Null messages carry the least event time on their way, to leap cycles.",
        }
        .into()
    }

    fn mistake(&self) -> Option<String> {
        match *self {
            Self::NullMessages(NullTiming::Below(threshold)) | Self::LinksBelow(threshold) => {
                span_mistake(threshold)
            }
            Self::Trigger(Trigger::Events(n) | Trigger::Uncommitted(n)) => count_mistake(n),
            Self::Resynchronise(chance, margin) => span_mistake(margin).or_else(|| {
                let valid = chance > 0.0 && chance <= 1.0;
                (!valid).then(|| {
                    format!("expected a probability above 0 and up to 1, found {chance:?}")
                })
            }),
            Self::NullMessages(
                NullTiming::Eager
                | NullTiming::WhenBlocked
                | NullTiming::WhenDue
                | NullTiming::Carrier,
            )
            | Self::Trigger(Trigger::Blocked)
            | Self::AntiMessages(_)
            | Self::GlobalMinimum(_)
            | Self::RollbackCalls
            | Self::HorizonCalls
            | Self::Carriers => None,
        }
    }

    fn resolve(&mut self, resolver: &Resolver<'_>) -> Result<(), InputError> {
        match self {
            Self::GlobalMinimum(GvtAlgorithm::Custom(name, gvt)) => resolver.gvt(name, gvt),
            _ => Ok(()),
        }
    }
}
