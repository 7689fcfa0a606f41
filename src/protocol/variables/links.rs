//! Bindings for each link: which links a value is for, and the limits that hold between two shards.
//!
//! Reynolds (1988) defines initiating and transferring, and much of adaptability, between pairs. So several
//! variables have a value that applies only to the links that it selects.

use std::fmt;

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::pick;
use super::value::span_mistake;
use crate::component::Span;
#[cfg(feature = "cli")]
use crate::model::Random;

/// Some of the links between shards.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) enum LinkSet {
    Every,
    Below(Span),
    /// Those that leave the cluster of this name, or one within it.
    From(String),
    To(String),
    WithinCluster,
    OnCycle,
    /// Those on a cycle that lead to a shard with a lower number. Every cycle has at least one.
    ClosingCycle,
    Not(Box<Self>),
    All(Vec<Self>),
}

/// How far a shard trusts one link in, or how much risk it takes on one link out.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum PairLimit {
    Never,
    Window(Span),
    Initiate,
    Transfer,
}

/// When one link brings null messages.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum LinkTiming {
    Never,
    WhenBlocked,
    WhenDue,
    Eager,
    /// When the sender has caught up with its last promise, and not merely because it is blocked.
    OnlyWhenDue,
}

impl LinkSet {
    /// The names of clusters in it.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::From(name) | Self::To(name) => vec![name],
            Self::Not(others) => others.names(),
            Self::All(sets) => sets.iter().flat_map(Self::names).collect(),
            Self::Every
            | Self::Below(_)
            | Self::WithinCluster
            | Self::OnCycle
            | Self::ClosingCycle => Vec::new(),
        }
    }

    pub(super) fn mistake(&self) -> Option<String> {
        match self {
            Self::Below(span) => span_mistake(*span),
            Self::Not(others) => others.mistake(),
            Self::All(sets) if sets.is_empty() => {
                Some("expected at least one test of a link in `All`".into())
            }
            Self::All(sets) => sets.iter().find_map(Self::mistake),
            Self::Every
            | Self::From(_)
            | Self::To(_)
            | Self::WithinCluster
            | Self::OnCycle
            | Self::ClosingCycle => None,
        }
    }

    /// The words that follow "each link".
    fn condition(&self) -> String {
        match self {
            Self::Every => "of any kind".into(),
            Self::Below(span) => format!("shorter than {span}"),
            Self::From(name) => format!("from `{}`", name.escape_debug()),
            Self::To(name) => format!("to `{}`", name.escape_debug()),
            Self::WithinCluster => "within a cluster".into(),
            Self::OnCycle => "on a cycle".into(),
            Self::ClosingCycle => "closing a cycle".into(),
            Self::Not(others) if matches!(**others, Self::All(_)) => {
                format!("not ({})", others.condition())
            }
            Self::Not(others) => format!("not {}", others.condition()),
            Self::All(sets) => sets.iter().map(Self::condition).collect::<Vec<_>>().join(" and "),
        }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, span: Span) -> Self {
        pick(random, &[Self::Every, Self::Below(span), Self::OnCycle, Self::ClosingCycle])
    }
}

impl fmt::Display for LinkSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Every => f.write_str("each link"),
            some => write!(f, "each link {}", some.condition()),
        }
    }
}

impl PairLimit {
    pub fn follows_risk(self) -> bool {
        matches!(self, Self::Initiate | Self::Transfer)
    }

    pub(super) fn mistake(self) -> Option<String> {
        if let Self::Window(width) = self { span_mistake(width) } else { None }
    }

    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random, span: Span) -> Self {
        pick(random, &[Self::Never, Self::Window(span), Self::Initiate, Self::Transfer])
    }
}
