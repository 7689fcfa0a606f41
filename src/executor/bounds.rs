//! Where a shard stands in simulated time.

use serde::{Deserialize, Serialize};

use crate::model::Fault;
use crate::model::event::Key;

/// A fault that no rollback can clear. The run's fault is the earliest of these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub key: Key,
    pub fault: Fault,
}

/// The bounds that the parts of a shard read. Only the step changes them.
pub(super) struct Bounds {
    lbts: Key,
    next: Key,
    is_next_stale: bool,
    gvt: Key,
    end: Key,
    /// The furthest fence so far. It lies past `end` if a later epoch was made shorter.
    furthest_fence: Key,
    passed_fence: Key,
    failure: Option<Box<Failure>>,
}

impl Bounds {
    pub fn new(start: Key, lbts: Key) -> Self {
        let (gvt, end, furthest_fence, passed_fence) = (start, start, start, start);
        Self {
            lbts,
            next: Key::MIN,
            is_next_stale: true,
            gvt,
            end,
            furthest_fence,
            passed_fence,
            failure: None,
        }
    }

    /// The lower bound on timestamps: all that can still arrive from another shard has a key ≥ this.
    #[inline]
    pub fn lbts(&self) -> Key {
        self.lbts
    }

    /// The earliest pending event. It is out of date from the arrival of a batch until the next step.
    #[inline]
    pub fn next(&self) -> Key {
        self.next
    }

    /// The last GVT that the shard has heard.
    pub fn gvt(&self) -> Key {
        self.gvt
    }

    /// Only events with a key < this may run. It is the epoch's fence, or an earlier fault.
    #[inline]
    pub fn end(&self) -> Key {
        self.end
    }

    /// The last fence that all shards have reached. All before it stands, and has been handed over.
    pub fn passed_fence(&self) -> Key {
        self.passed_fence
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_deref()
    }

    /// The earliest point from which the shard may yet act by itself. That is its next event, unless
    /// the epoch was made shorter: what it has run past the new fence may then be undone, and the
    /// sends that it holds for that work wait.
    #[inline]
    pub fn frontier(&self) -> Key {
        if self.end < self.furthest_fence { self.next.min(self.end) } else { self.next }
    }

    /// No event with a key < this can be undone, and none remains to run.
    #[inline]
    pub fn commit_bound(&self) -> Key {
        self.lbts.min(self.frontier())
    }

    /// Whether no pending event is known to be safe.
    pub fn lacks_safe_event(&self) -> bool {
        self.next >= self.lbts
    }

    /// Whether an event is pending that this epoch should run.
    pub fn has_event_left(&self) -> bool {
        self.next < self.end
    }

    /// This is the only way in which the LBTS changes, so it never falls. Says whether it rose.
    pub fn raise_lbts(&mut self, bound: Key) -> bool {
        let rises = bound > self.lbts;
        if rises {
            self.lbts = bound;
        }
        rises
    }

    pub fn raise_gvt(&mut self, gvt: Key) {
        self.gvt = self.gvt.max(gvt);
    }

    pub fn set_next(&mut self, next: Key) {
        (self.next, self.is_next_stale) = (next, false);
    }

    /// Notes that events or anti-messages have arrived, so that the next event may be another.
    pub fn doubt_next(&mut self) {
        self.is_next_stale = true;
    }

    pub fn is_next_stale(&self) -> bool {
        self.is_next_stale
    }

    pub fn set_fence(&mut self, fence: Key) {
        self.end = fence.min(self.failure().map_or(Key::MAX, |failure| failure.key));
        self.furthest_fence = self.furthest_fence.max(fence);
    }

    pub fn pass_fence(&mut self) {
        self.passed_fence = self.end;
    }

    pub fn end_before(&mut self, key: Key) {
        self.end = self.end.min(key);
    }

    pub fn fail(&mut self, failure: Box<Failure>) {
        self.end_before(failure.key);
        self.failure = Some(failure);
    }
}
