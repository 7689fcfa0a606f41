//! What a shard did, for snapshots, diagrams and traces.

use crate::model::{LpId, Time};
use crate::placement::ShardId;
use crate::protocol::variables::Control;

/// Why a promise was sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Occasion {
    BesideEvents,
    Answer,
    Null,
}

/// A note on an event or a message gives its receiver and its timestamp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Note {
    Ran(LpId, Time),
    RanLate(LpId, Time),
    Speculated(LpId, Time),
    Reevaluated(LpId, Time),
    /// The model had cancelled this event.
    PassedOver(LpId, Time),
    CancelledBack(Time),
    Resynchronised(Time),
    Called(Time),
    CalledHorizon(Time),
    /// The shard depends on what this one has undone, and stops speculating at this time.
    Heeded(ShardId, Time),
    /// The shard gives this one back what it has sent from this time on.
    Returned(ShardId, Time),
    /// So many saved states have been dropped.
    Pruned(usize),
    /// No path within the shard can bring an event to this one before this time.
    FoundPaths(ShardId, Time),
    /// The link from this shard has become the critical one.
    MarkedCritical(ShardId),
    Leapt(Time),
    Suspended(LpId, Time),
    RolledBack(LpId, Time),
    /// The rollback that was noted last has undone this event.
    Undid(LpId, Time),
    Sent(LpId, Time),
    Held(LpId, Time),
    Released(LpId, Time),
    Withdrew(LpId, Time),
    Cancelled(LpId, Time),
    Kept(LpId, Time),
    /// This many speculative events have committed, all before the time given.
    Committed(usize, Time),
    /// The shard waits for a message, with its next event at this time.
    Blocked(Time),
    /// A rule holds the shard back, with its next event at this time.
    Paused(Time),
    /// A control has this new setting. If it is a link's, the shard is the link's other end.
    Adjusted(Control, Option<ShardId>, f64),
    Promised(ShardId, Time, Occasion),
    Asked(ShardId),
    Polled(ShardId, Time),
    AnsweredPoll(ShardId, Time),
    Reported(ShardId, Time),
    /// The shard has found this GVT, or none because messages were in transit.
    EndedWave(Option<Time>),
    /// The shard has found this minimum of its own knot.
    EndedLocalWave(Time),
}

/// Keeps notes only if it is switched on.
#[derive(Default)]
pub(in crate::executor) struct Trace(Option<Vec<Note>>);

impl Trace {
    pub fn new(on: bool) -> Self {
        Self(on.then(Vec::new))
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// The note is made only if it will be kept.
    #[inline(always)]
    pub fn note(&mut self, note: impl FnOnce() -> Note) {
        if self.is_on() {
            self.record(note());
        }
    }

    #[cold]
    #[inline(never)]
    fn record(&mut self, note: Note) {
        self.0.iter_mut().for_each(|notes| notes.push(note));
    }

    /// The notes made since this was last called.
    pub fn take(&mut self) -> Vec<Note> {
        self.0.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
