//! The steps that are to come, in the order of the virtual clock.
//!
//! A step is nearly always followed by a new entry for the same shard. So an entry that has been taken
//! stays at the top of the heap until the next is added, and the two changes cost one sift between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::executor::Nanoseconds;
use crate::placement::ShardId;

/// A step that is to come. Of two steps that can begin together, the one that has waited longer for
/// its processor goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AgendaEntry {
    pub begins: Nanoseconds,
    pub wanted: Nanoseconds,
    pub shard: ShardId,
}

#[derive(Default)]
pub(super) struct Agenda {
    heap: BinaryHeap<Reverse<AgendaEntry>>,
    /// Whether the top of the heap has been taken already.
    is_top_taken: bool,
}

impl Agenda {
    #[inline]
    pub fn push(&mut self, entry: AgendaEntry) {
        if std::mem::take(&mut self.is_top_taken)
            && let Some(mut top) = self.heap.peek_mut()
        {
            return *top = Reverse(entry);
        }
        self.heap.push(Reverse(entry));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<AgendaEntry> {
        if self.is_top_taken {
            self.heap.pop();
        }
        self.is_top_taken = !self.heap.is_empty();
        self.heap.peek().map(|top| top.0)
    }

    /// After a [`pop`](Self::pop), the entry that is likely to come next. It is only a hint.
    #[inline]
    pub fn upcoming(&self) -> Option<AgendaEntry> {
        self.heap
            .as_slice()
            .iter()
            .skip(1)
            .take(2)
            .map(|entry| entry.0)
            .min_by_key(|entry| entry.begins)
    }
}
