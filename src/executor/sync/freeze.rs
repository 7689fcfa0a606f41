//! A stop to speculation that another shard has called for. It lapses when the LBTS moves, so it cannot stop a run.

use crate::model::Time;
use crate::model::event::Key;

pub(in crate::executor) struct Freeze {
    /// The earliest call that has been heard while the LBTS stood at `heard_at`.
    from: Key,
    heard_at: Key,
}

impl Freeze {
    pub(super) const NONE: Self = Self { from: Key::MAX, heard_at: Key::MAX };

    #[inline(always)]
    pub(super) fn has_been_called(&self) -> bool {
        self.from.time != Time::NEVER
    }

    /// Only events with a key < this may run speculatively.
    pub fn from(&self, lbts: Key) -> Key {
        if self.heard_at == lbts { self.from } else { Key::MAX }
    }

    pub fn call(&mut self, from: Key, lbts: Key) {
        (self.from, self.heard_at) = (from.min(self.from(lbts)), lbts);
    }
}
