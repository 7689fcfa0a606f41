//! How a model's handler can fail.

use std::any::Any;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::lp_id::LpId;
use super::names::{Names, annotate};

/// The first failure of a model, in event order. Every accurate protocol reports the same one.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fault {
    /// The LP whose handler failed.
    pub lp: LpId,
    /// When, in model units.
    pub time: f64,
    /// What went wrong.
    pub kind: FaultKind,
    /// The names of the LPs that its message mentions.
    #[serde(skip)]
    names: Vec<(LpId, String)>,
}

impl Fault {
    pub(crate) fn new(lp: LpId, time: f64, kind: FaultKind) -> Self {
        Self { lp, time, kind, names: Vec::new() }
    }

    pub(crate) fn named(self, names: &Names) -> Self {
        let mut mentioned = Vec::new();
        annotate(&self.to_string(), |lp| {
            mentioned.extend(names.of(lp).map(|name| (lp, name)));
            None
        });
        Self { names: mentioned, ..self }
    }

    /// The [name](super::Model::lp_name) of the LP whose handler failed, if it has one.
    pub fn lp_name(&self) -> Option<&str> {
        self.name_of(self.lp)
    }

    fn name_of(&self, lp: LpId) -> Option<&str> {
        self.names.iter().find(|named| named.0 == lp).map(|named| named.1.as_str())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lp, time, kind, .. } = self;
        let text = format!("{lp} at time {time}: {kind}");
        f.write_str(&annotate(&text, |lp| self.name_of(lp).map(String::from)))
    }
}

/// What went wrong in a handler.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FaultKind {
    /// It called [`Context::fail`](super::Context::fail).
    #[error("{0}")]
    Failed(String),
    /// It panicked.
    #[error("the handler panicked: {0}")]
    Panicked(String),
    /// It sent to an LP that does not exist.
    #[error("sent to {0}, which does not exist")]
    NoSuchLp(LpId),
    /// It sent where no link is declared.
    #[error("sent to {0}, but the model declares no link there")]
    NoLink(LpId),
    /// It sent with less than the link's declared delay. Both are in ticks.
    #[error("sent to {to} with a delay of {delay} ticks, below the link's declared {least}")]
    #[allow(missing_docs)]
    BelowLinkDelay { to: LpId, delay: u64, least: u64 },
    /// It sent an event past [`Time::MAX`](super::Time::MAX).
    #[error("sent an event past the end of the clock, which is 2^62 ticks")]
    TimeOverflow,
    /// A chain of this many zero-delay events has not ended. `lps` ran the last thousand of them.
    #[error("a zero-delay loop through {} has run {events} events, and time does not advance", listed(.lps))]
    #[allow(missing_docs)]
    ZeroDelayLoop { events: u64, lps: Vec<LpId> },
    /// A state or an event cannot be serialised for the digest.
    #[error("a state or an event cannot be serialised: {0}")]
    NotSerialisable(String),
    /// It sent with a delay that was [scaled](super::Delay::scaled) by NaN.
    #[error("sent an event with a delay that is not a number (NaN)")]
    DelayIsNan,
    /// It sent with too long a delay for an event that has a [`Priority`](super::Priority), or whose ties
    /// are [fair](super::Ties::Fair).
    #[error(
        "an event with a priority or with fair ties has a delay of 2^54 ticks or so, which is too long"
    )]
    TooLongToOrder,
}

const MOST_LPS_NAMED: usize = 16;

fn listed(lps: &[LpId]) -> String {
    let mut names: Vec<String> = lps.iter().take(MOST_LPS_NAMED).map(LpId::to_string).collect();
    names.extend(
        (lps.len() > MOST_LPS_NAMED).then(|| format!("and {} more", lps.len() - MOST_LPS_NAMED)),
    );
    names.join(", ")
}

impl FaultKind {
    #[cold]
    pub(crate) fn not_serialisable(error: &postcard::Error) -> Box<Self> {
        Box::new(Self::NotSerialisable(error.to_string()))
    }
}

/// The text of a caught panic.
#[cold]
pub(crate) fn panic_message(payload: Box<dyn Any + Send>) -> String {
    match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(other) => other.downcast_ref::<&str>().unwrap_or(&"no message").to_string(),
    }
}
