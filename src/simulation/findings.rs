//! What an inspection of a model finds.

use std::fmt;

use serde::Serialize;

use crate::model::{EventDigest, LpId, Time};

/// A mistake in a model, at the first event that shows it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bug {
    /// What sort of mistake.
    pub kind: BugKind,
    /// The LP that ran the event.
    pub lp: LpId,
    /// Its [name](crate::model::Model::lp_name), if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The event's time, in model units.
    pub time: f64,
    /// The event as the model [shows](crate::model::Model::show_event) it, cut short if it is long. None while the LP is being built.
    pub event: Option<String>,
    /// What went wrong.
    pub detail: String,
}

/// The sorts of [`Bug`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BugKind {
    /// A handler gives different results when it runs twice from the same state.
    NotRepeatable,
    /// The reverse handler does not bring the state back.
    WrongReverse,
    /// An LP sent an event for earlier than its appointment.
    BrokenAppointment,
    /// An LP sent with less than its link's delay, or with no link.
    UndeclaredSend,
    /// A handler failed in another way.
    Fault,
    /// A parallel run diverged from the sequential one.
    Diverged,
    /// A state or an event does not come back whole from a checkpoint, or from another MPI rank.
    NotStorable,
}

impl BugKind {
    fn title_and_advice(self) -> (&'static str, &'static str) {
        match self {
            Self::NotRepeatable => (
                "a handler is not repeatable",
                "keep all that changes in the LP's state, draw from `context.random()`, and use no `HashMap` or `HashSet`",
            ),
            Self::WrongReverse => (
                "a reverse handler is wrong",
                "undo every change, and pass what was overwritten through `context.remember`",
            ),
            Self::BrokenAppointment => {
                ("an appointment is broken", "promise less in `appointment` or `appointment_lead`")
            }
            Self::UndeclaredSend => (
                "a send breaks the declared links",
                "declare the link with the least delay that it can have",
            ),
            Self::Fault => ("a handler failed", "a sequential run fails here too, so debug that"),
            Self::NotStorable => (
                "a run of this model cannot be checkpointed",
                "serialise every field, so that deserialising gives an equal value",
            ),
            Self::Diverged => (
                "a parallel run diverged",
                "look for something outside the LP's state that this handler reads and another changes",
            ),
        }
    }
}

impl fmt::Display for Bug {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { lp, time, detail, .. }, (title, advice)) = (self, self.kind.title_and_advice());
        let event = self
            .event
            .as_ref()
            .map_or("being built".into(), |event| format!("on the event {event}"));
        let name = self.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        write!(f, "{title}: {lp}{name} at time {time}, {event}\n  {detail}\n  to mend it: {advice}")
    }
}

/// The links that declare one delay, and what was sent over them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DelayUse {
    /// The delay that these links declare, in model units.
    pub declared: f64,
    /// How many events crossed those links.
    pub sends: u64,
    /// The least delay of any of those events. If it is far above `declared`, lookahead may be
    /// going unused.
    pub least_seen: Option<f64>,
}

pub(crate) struct Inspection {
    pub bug: Option<Bug>,
    /// The first value that cannot be stored. Since that spoils no run, the tests go on after it.
    pub unstorable: Option<Bug>,
    /// Each declared delay, shortest first.
    pub delays: Vec<DelayUse>,
    /// The digest of each event up to the bug.
    pub steps: Vec<EventDigest>,
    /// The simulated time at which the time limit ended the inspection, if it did.
    pub until: Option<Time>,
}
