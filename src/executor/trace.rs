//! What a shard did, for snapshots, diagrams and traces.

use super::Shard;
use crate::model::event::EventId;
use crate::model::{LpId, Model, Time};
use crate::placement::ShardId;
use crate::protocol::adaptability::Control;

/// Why a promise was sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Occasion {
    BesideEvents,
    Answer,
    Null,
}

/// The weightiest of the things that a batch carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Errand {
    Cancellation,
    Events,
    /// A null message or an answer.
    Promise,
    Round,
    Request,
}

/// A note on an event or a message gives its receiver and its timestamp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Note {
    Ran(LpId, Time),
    RanLate(LpId, Time),
    Speculated(LpId, Time),
    Reevaluated(LpId, Time),
    CancelledBack(Time),
    Resynchronised(Time),
    Called(Time),
    Leapt(Time),
    Suspended(LpId, Time),
    RolledBack(LpId, Time),
    /// One event of that rollback.
    Undid(LpId, Time),
    Sent(LpId, Time),
    Held(LpId, Time),
    Released(LpId, Time),
    Withdrew(LpId, Time),
    Cancelled(LpId, Time),
    Kept(LpId, Time),
    /// This many speculative events, all before the time given.
    Committed(usize, Time),
    /// With its next event at this time.
    Blocked(Time),
    Paused(Time),
    /// With the other end of the link, if it is a link's, and the new setting.
    Adjusted(Control, Option<ShardId>, f64),
    Promised(ShardId, Time, Occasion),
    Asked(ShardId),
    Polled(ShardId, Time),
    AnsweredPoll(ShardId, Time),
    Reported(ShardId, Time),
    /// With the global minimum, or with none if messages were in transit.
    EndedWave(Option<Time>),
}

/// Keeps notes only if it is switched on.
#[derive(Default)]
pub(super) struct Trace(Option<Vec<Note>>);

impl Trace {
    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    #[inline(always)]
    pub fn note(&mut self, note: impl FnOnce() -> Note) {
        if let Some(notes) = &mut self.0 {
            record(notes, note);
        }
    }
}

#[cold]
#[inline(never)]
fn record(notes: &mut Vec<Note>, note: impl FnOnce() -> Note) {
    notes.push(note());
}

impl<M: Model> Shard<'_, M> {
    pub fn start_trace(&mut self) {
        self.trace = Trace(Some(Vec::new()));
    }

    pub fn log_adjustments(&mut self, wanted: bool) {
        if wanted {
            self.adjustments.get_or_insert_default();
        }
    }

    /// The notes made since this was last called.
    pub fn take_notes(&mut self) -> Vec<Note> {
        self.trace.0.as_mut().map(std::mem::take).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn note_message(&mut self, note: fn(LpId, Time) -> Note, id: &EventId) {
        let (plan, to, time) = (self.plan, id.to, id.key.time);
        self.trace.note(move || note(plan.placement.lp_in(to), time));
    }
}
