//! The rollback log: one queue for a whole shard, in the order of execution.
//!
//! Appending and trimming touch only its ends. Each LP's entries are chained backwards, so a
//! rollback touches only the LP concerned, and leaves holes that trimming skips.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::ring::{Position, Ring};
use crate::model::Time;
use crate::model::event::{Event, EventId, Key};
use crate::model::lp::Lp;

/// A speculative event, and how to undo it.
pub(super) struct Entry<S, E> {
    pub event: Event<E>,
    pub before: Lp<S>,
    /// Its LP's entry before this.
    previous: Position,
    /// The low half of where its sends start. The log never holds 2³² of them.
    first_send: u32,
    pub sends: u32,
}

pub(super) struct Log<S, E> {
    entries: Ring<Entry<S, E>>,
    holes: BinaryHeap<Reverse<Position>>,
    /// Where each burst's entries end, and their latest time. Trimming skips whole bursts.
    bursts: VecDeque<(Position, Time)>,
    sends: Ring<EventId>,
    /// Of sends to other shards, under lazy cancellation. It is empty, or in step with `sends`.
    payloads: Ring<Option<E>>,
    /// Each LP's latest entry, which may have been trimmed.
    latest: Vec<Position>,
    /// No entry is later than this, so a later event is no straggler.
    high_water: Time,
}

pub(super) struct Sent<E> {
    pub id: EventId,
    pub payload: Option<E>,
}

impl<S, E> Log<S, E> {
    pub fn new(lps: usize) -> Self {
        Self {
            entries: Ring::starting_at(1),
            holes: BinaryHeap::new(),
            bursts: VecDeque::new(),
            sends: Ring::starting_at(0),
            payloads: Ring::starting_at(0),
            latest: vec![0; lps],
            high_water: Time::ZERO,
        }
    }

    pub fn uncommitted(&self) -> usize {
        (self.entries.end() - self.entries.first()) as usize - self.holes.len()
    }

    pub fn begin_burst(&mut self, events: usize) {
        self.entries.reserve(events);
    }

    /// Records an event of the shard's `lp`th LP before it runs. `sent` counts the burst's sends so
    /// far. The caller fills in the number of its own.
    #[inline(always)]
    pub fn record(
        &mut self,
        lp: usize,
        event: Event<E>,
        before: Lp<S>,
        sent: usize,
    ) -> &mut Entry<S, E> {
        let previous = std::mem::replace(&mut self.latest[lp], self.entries.end());
        let first_send = (self.sends.end() + sent as Position) as u32;
        self.entries.push(Entry { event, before, previous, first_send, sends: 0 })
    }

    /// The event recorded last, unless it has been undone.
    pub fn newest(&self) -> Option<EventId> {
        Some(self.entries.get(self.entries.end() - 1)?.event.id)
    }

    /// The burst's `sends` must then be recorded, in order, before a rollback reaches their causes.
    pub fn end_burst(&mut self, sends: usize) {
        if let Some(newest) = self.newest() {
            self.high_water = self.high_water.max(newest.key.time);
            self.bursts.push_back((self.entries.end(), newest.key.time));
        }
        self.sends.reserve(sends);
    }

    #[inline(always)]
    pub fn record_send(&mut self, id: EventId) {
        self.sends.push(id);
    }

    /// Follows every [`record_send`](Self::record_send), or none.
    pub fn record_payload(&mut self, payload: Option<E>) {
        self.payloads.reserve(1);
        self.payloads.push(payload);
    }

    /// The entry at `position`, if it is still here and its event is not before `from`.
    #[inline]
    fn entry_from(&self, position: Position, from: &Key) -> Option<&Entry<S, E>> {
        self.entries.get(position).filter(|entry| entry.event.id.key >= *from)
    }

    /// Whether the LP has run an event at `key` or later.
    #[inline(always)]
    pub fn has_passed(&self, lp: usize, key: &Key) -> bool {
        key.time <= self.high_water && self.entry_from(self.latest[lp], key).is_some()
    }

    fn first_send_of(&self, entry: &Entry<S, E>) -> Position {
        let first = self.sends.first();
        first + Position::from(entry.first_send.wrapping_sub(first as u32))
    }

    /// Removes the LP's latest entry, if its event is not before `from`. Its sends go to `sends`.
    pub fn undo(&mut self, lp: usize, from: &Key, sends: &mut Vec<Sent<E>>) -> Option<Entry<S, E>> {
        let position = self.latest[lp];
        self.entry_from(position, from)?;
        let entry = self.entries.take(position)?;
        self.holes.push(Reverse(position));
        self.latest[lp] = entry.previous;
        for send in (self.first_send_of(&entry)..).take(entry.sends as usize) {
            let kept = send < self.payloads.end();
            let payload = kept.then(|| self.payloads.take(send)).flatten().flatten();
            sends.extend(self.sends.take(send).map(|id| Sent { id, payload }));
        }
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
        let (uncommitted, mut keep) = (self.uncommitted(), self.entries.first());
        while let Some(&(end, latest)) = self.bursts.front()
            && (latest < bound.time || end <= keep)
        {
            keep = keep.max(end);
            self.bursts.pop_front();
        }
        while keep < self.entries.end() && self.entry_from(keep, bound).is_none() {
            keep += 1;
        }
        let keep_sends = self.entries.get(keep).map_or(self.sends.end(), |e| self.first_send_of(e));
        self.entries.trim_to(keep);
        self.sends.trim_to(keep_sends);
        self.payloads.trim_to(keep_sends.min(self.payloads.end()));
        while self.holes.peek().is_some_and(|hole| hole.0 < keep) {
            self.holes.pop();
        }
        uncommitted - self.uncommitted()
    }
}
