//! Limits on speculation and on risk.

use super::view::ShardView;
use crate::model::event::{EventId, Key};
use crate::model::{Delay, Time};

/// Decides how far a shard speculates, or which of its speculative sends leave at once.
///
/// Each shard has its own copy, and asks it about once a step. Safe events and their sends never
/// wait for a throttle, so no answer can stop a run or change its result.
pub trait Throttle: Send {
    /// Under `aggressiveness`, the events within the limit may run before they are safe. Under
    /// `risk`, the sends of those events may leave the shard before they are certain.
    fn limit(&mut self, view: &ShardView<'_>) -> Limit;
}

/// The speculative events that a [`Throttle`] lets through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Limit {
    /// An event passes only if its key < `until`.
    pub(crate) until: Key,
    /// An event passes only while fewer than this are uncommitted.
    pub(crate) uncommitted: Option<usize>,
    /// Whether events pass that are not risk messages.
    pub(crate) passes_certain: bool,
    /// Whether risk messages pass.
    pub(crate) passes_at_risk: bool,
    /// Those two judge only the events with a timestamp ≥ this.
    pub(crate) judges_kind_from: Time,
    /// Whether speculation ends at the earliest event that it has itself made.
    pub(crate) stops_at_own_sends: bool,
    /// A send leaves only while its timestamp < that of the shard's next event plus this.
    pub(crate) notice: Option<Delay>,
    /// Whether a send that was held is judged again at later steps. If not, it waits for its cause to
    /// commit.
    pub(crate) judges_again: bool,
}

impl Limit {
    /// Every event passes.
    pub const UNBOUNDED: Self = Self {
        until: Key::MAX,
        uncommitted: None,
        passes_certain: true,
        passes_at_risk: true,
        judges_kind_from: Time::NEVER,
        stops_at_own_sends: false,
        notice: None,
        judges_again: true,
    };

    /// No event passes.
    pub const NOTHING: Self = Self::before(Time::ZERO);

    /// The events with a timestamp below `time` pass. Under `risk`, a send that was held leaves as
    /// soon as this limit has moved past its cause.
    pub const fn before(time: Time) -> Self {
        Self { until: Key::at(time), ..Self::UNBOUNDED }
    }

    /// Events pass while fewer than `events` are uncommitted. Under `risk`, a send that was held
    /// leaves when its cause commits.
    pub const fn uncommitted(events: usize) -> Self {
        Self { uncommitted: Some(events), judges_again: false, ..Self::UNBOUNDED }
    }

    /// The events that pass both limits.
    pub fn and(self, other: Self) -> Self {
        Self {
            until: self.until.min(other.until),
            uncommitted: self.uncommitted.into_iter().chain(other.uncommitted).min(),
            passes_certain: self.passes_certain && other.passes_certain,
            passes_at_risk: self.passes_at_risk && other.passes_at_risk,
            judges_kind_from: self.judges_kind_from.min(other.judges_kind_from),
            stops_at_own_sends: self.stops_at_own_sends || other.stops_at_own_sends,
            notice: self.notice.into_iter().chain(other.notice).min(),
            judges_again: self.judges_again && other.judges_again,
        }
    }

    /// Events pass according to whether they are risk messages.
    pub(crate) const fn by_risk(passes_certain: bool, passes_at_risk: bool) -> Self {
        Self {
            passes_certain,
            passes_at_risk,
            judges_kind_from: Time::ZERO,
            judges_again: false,
            ..Self::UNBOUNDED
        }
    }

    /// Whether running an event can by itself bring a held send within the limit.
    #[inline]
    pub(crate) fn moves_as_events_run(&self) -> bool {
        self.judges_again && (self.notice.is_some() || self.uncommitted.is_some())
    }

    #[inline(always)]
    pub(crate) fn passes_kind_of(&self, event: &EventId) -> bool {
        let passes =
            if event.serial.is_at_risk() { self.passes_at_risk } else { self.passes_certain };
        passes || event.key.time < self.judges_kind_from
    }
}
