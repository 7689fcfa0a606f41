//! Where a parallel run's time went.

use std::ops::{Add, AddAssign};

use serde::Serialize;

/// The seconds spent on each activity, summed over the workers. Their total is the length of the
/// run times the number of workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimeSpent {
    /// Running the events that committed.
    pub useful: f64,
    /// Running events that were undone, undoing them, and coasting forward.
    pub wasted: f64,
    /// Saving states.
    pub state_saving: f64,
    /// Waiting, or with nothing to do.
    pub blocked: f64,
    /// Null messages, anti-messages, requests and rounds, and the steps that serve them.
    pub protocol_messages: f64,
    /// Sending and receiving the model's own events.
    pub event_messages: f64,
}

impl TimeSpent {
    /// The sum of the parts.
    pub fn total(&self) -> f64 {
        self.useful
            + self.wasted
            + self.state_saving
            + self.blocked
            + self.protocol_messages
            + self.event_messages
    }

    /// Each part's share of the total, with its name as in the JSON report.
    pub fn shares(&self) -> [(&'static str, f64); 6] {
        let total = self.total().max(f64::MIN_POSITIVE);
        [
            ("useful", self.useful / total),
            ("wasted", self.wasted / total),
            ("state_saving", self.state_saving / total),
            ("blocked", self.blocked / total),
            ("protocol_messages", self.protocol_messages / total),
            ("event_messages", self.event_messages / total),
        ]
    }

    /// Counts as blocked all of `seconds` that is not yet accounted for.
    pub(super) fn filling(self, seconds: f64) -> Self {
        Self { blocked: (self.blocked + seconds - self.total()).max(0.0), ..self }
    }
}

impl Add for TimeSpent {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            useful: self.useful + other.useful,
            wasted: self.wasted + other.wasted,
            state_saving: self.state_saving + other.state_saving,
            blocked: self.blocked + other.blocked,
            protocol_messages: self.protocol_messages + other.protocol_messages,
            event_messages: self.event_messages + other.event_messages,
        }
    }
}

impl AddAssign for TimeSpent {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
