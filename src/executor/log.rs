//! The rollback log: one queue for a whole shard, in the order of execution.
//!
//! Appending and trimming touch only its ends. Each LP's entries are chained backwards, so a
//! rollback touches only the LP concerned, and leaves holes that trimming skips.

use std::collections::VecDeque;

use crate::model::Time;
use crate::model::event::{Event, EventId, Key};
use crate::model::lp::Lp;

/// Counts entries, or sends, from the start of the run. Zero is before every entry.
type Position = u64;

/// A speculative event, and how to undo it.
pub(super) struct Entry<S, E> {
    pub event: Event<E>,
    pub before: Lp<S>,
    previous: Position,
    sends: std::ops::Range<Position>,
}

pub(super) struct Sent<E> {
    pub id: EventId,
    /// Kept only where lazy cancellation will compare it.
    pub payload: Option<E>,
}

pub(super) struct Log<S, E> {
    entries: VecDeque<Option<Entry<S, E>>>,
    first_entry: Position,
    sends: VecDeque<Sent<E>>,
    first_send: Position,
    /// Where the sends of the event that is running begin.
    open_send: Position,
    /// Each LP's latest entry, which may have been trimmed.
    latest: Vec<Position>,
    uncommitted: usize,
    /// No entry is later than this, so a later event is no straggler.
    high_water: Time,
}

impl<S, E> Log<S, E> {
    pub fn new(lps: usize) -> Self {
        Self {
            entries: VecDeque::new(),
            first_entry: 1,
            sends: VecDeque::new(),
            first_send: 0,
            open_send: 0,
            latest: vec![0; lps],
            uncommitted: 0,
            high_water: Time::ZERO,
        }
    }

    pub fn uncommitted(&self) -> usize {
        self.uncommitted
    }

    #[inline(always)]
    pub fn record_send(&mut self, sent: Sent<E>) {
        self.sends.push_back(sent);
    }

    /// Records an event of the shard's `lp`th LP, with the sends recorded since the last.
    #[inline(always)]
    pub fn record(&mut self, lp: usize, event: Event<E>, before: Lp<S>) {
        let position = self.first_entry + self.entries.len() as Position;
        let previous = std::mem::replace(&mut self.latest[lp], position);
        let sends = self.open_send..self.first_send + self.sends.len() as Position;
        self.open_send = sends.end;
        self.high_water = self.high_water.max(event.time());
        self.uncommitted += 1;
        self.entries.push_back(Some(Entry { event, before, previous, sends }));
    }

    /// The entry at `position`, if it is still here and its event is not before `from`.
    #[inline]
    fn entry_from(&self, position: Position, from: &Key) -> Option<&Entry<S, E>> {
        let index = position.checked_sub(self.first_entry)? as usize;
        self.entries[index].as_ref().filter(|entry| entry.event.id.key >= *from)
    }

    /// Whether the LP has run an event at `key` or later.
    #[inline(always)]
    pub fn has_passed(&self, lp: usize, key: &Key) -> bool {
        key.time <= self.high_water && self.entry_from(self.latest[lp], key).is_some()
    }

    /// Removes the LP's latest entry, if its event is not before `from`. Its sends go to `sends`.
    pub fn undo(&mut self, lp: usize, from: &Key, sends: &mut Vec<Sent<E>>) -> Option<Entry<S, E>> {
        self.entry_from(self.latest[lp], from)?;
        let entry = self.entries[(self.latest[lp] - self.first_entry) as usize].take()?;
        self.latest[lp] = entry.previous;
        self.uncommitted -= 1;
        let index = |position: Position| (position - self.first_send) as usize;
        let undone = self.sends.range_mut(index(entry.sends.start)..index(entry.sends.end));
        sends.extend(undone.map(|sent| Sent { id: sent.id, payload: sent.payload.take() }));
        Some(entry)
    }

    /// The LP's state before its first event at `key` or later, if it has run one.
    pub fn state_before(&self, lp: usize, key: &Key) -> Option<&S> {
        let latest = self.entry_from(self.latest[lp], key);
        let chain = std::iter::successors(latest, |entry| self.entry_from(entry.previous, key));
        chain.last().map(|entry| &entry.before.state)
    }

    /// Fossil collection: drops the oldest entries while they lie before `bound`, and counts them.
    pub fn trim(&mut self, bound: &Key) -> usize {
        let (mut fossils, mut committed, mut keep_sends) = (0, 0, self.open_send);
        for entry in &self.entries {
            match entry {
                Some(entry) if entry.event.id.key >= *bound => {
                    keep_sends = entry.sends.start;
                    break;
                }
                _ => committed += usize::from(entry.is_some()),
            }
            fossils += 1;
        }
        self.entries.drain(..fossils);
        self.first_entry += fossils as Position;
        self.sends.drain(..(keep_sends - self.first_send) as usize);
        self.first_send = keep_sends;
        self.uncommitted -= committed;
        committed
    }
}
