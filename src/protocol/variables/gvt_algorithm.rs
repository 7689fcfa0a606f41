//! The ways of finding GVT, which are the values of `GlobalMinimum` in knowledge dissemination.

use std::fmt;

use serde::Deserialize;

use crate::component::{Custom, Gvt};

/// How GVT is found. Those up to `Snapshot`, and `LinLazowska`, are short for a `Reduction`.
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
    Bellenot,
    LinLazowska,
    TomlinsonGarg,
    Passive,
    BauerSporrer,
    Varghese,
    Speedes,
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
            Self::Bellenot => f.write_str("Bellenot"),
            Self::LinLazowska => f.write_str("LinLazowska"),
            Self::TomlinsonGarg => f.write_str("TomlinsonGarg"),
            Self::Passive => f.write_str("Passive"),
            Self::BauerSporrer => f.write_str("BauerSporrer"),
            Self::Varghese => f.write_str("Varghese"),
            Self::Speedes => f.write_str("Speedes"),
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
    Sequences,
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
    /// The same algorithm, as a `Reduction` if it is short for one.
    pub fn spelt_out(&self) -> Self {
        use {Participation::*, RouteKind::*, TransitKind::*};
        let (route, transit, trigger) = match self {
            Self::Barrier => (Tree, Counts, Stopped),
            Self::Mattern => (Tree, Counts, Running),
            Self::Marker => (Ring, Counts, Idle),
            Self::Samadi => (Star, Intervals, Running),
            Self::TokenRing => (Ring, Acknowledgements, Running),
            Self::Snapshot => (Star, Markers, Running),
            Self::LinLazowska => (Star, Sequences, Running),
            Self::Bellenot
            | Self::TomlinsonGarg
            | Self::Passive
            | Self::BauerSporrer
            | Self::Varghese
            | Self::Speedes
            | Self::Reduction { .. }
            | Self::Custom(..) => return self.clone(),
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

    /// Whether a shard's report may go into several results.
    pub fn reuses_reports(&self) -> bool {
        matches!(self, Self::Passive | Self::BauerSporrer)
    }

    pub(super) fn meaning(&self) -> String {
        match self {
            Self::Barrier => "All shards stop, let messages land, and find the global minimum.",
            Self::Mattern => "Two cuts with coloured messages find the global minimum, and stop nobody.",
            Self::Marker => "A marker moves from one blocked shard to the next, and finds the global minimum.",
            Self::Samadi => "Messages are acknowledged, and a manager collects minima in overlapping intervals.",
            Self::TokenRing => "Messages are acknowledged, and a token collects minima on each tour of a ring.",
            Self::Snapshot => "A manager has all shards flush their links with markers, and collects minima.",
            Self::Bellenot => "Messages are acknowledged, and minima pass back through a graph of two trees.",
            Self::LinLazowska => "Receivers tell senders how many messages have come, and a manager collects minima.",
            Self::TomlinsonGarg => "Shards report when they pass a target time, with counts of the messages before it.",
            Self::Passive => "Messages are acknowledged, and a shard reports only when the minimum nears its last report.",
            Self::BauerSporrer => "Shards report at their own pace, and a manager follows the messages on each link.",
            Self::Varghese => "One marker crosses every link, and collects minima on its way.",
            Self::Speedes => "Shards hold their risky messages until none is in transit, and then find the minimum.",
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
                    TransitKind::Sequences => "numbered, and each receiver tells how far it has got",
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
