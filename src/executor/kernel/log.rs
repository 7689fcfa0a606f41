//! The rollback log: one queue for a whole shard, in the order of execution.
//!
//! Logging an event and collecting fossils touch only its two ends, which is what makes speculation
//! cheap. Each LP's entries are chained backwards, so a rollback touches only the LP concerned. It
//! leaves holes, which fossil collection skips.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use bytesize::ByteSize;

use super::ring::{Position, Ring};
use crate::allocation::Allocation;
use crate::cold_sort::ColdSort;
use crate::model::event::{Event, EventId, Key, Slot};
use crate::model::{Data, Time};
use crate::prefetch::Table;
use crate::process::lp::Lp;

/// A speculative event, and how to undo it.
pub(super) struct LogEntry<S, E> {
    pub event: Event<E>,
    /// All that the engine keeps for the LP except the model's state, as it was before the event.
    pub before: Lp<()>,
    /// The state before the event. It is a full copy, or an outline (a copy without the journal's
    /// items) under `Incremental`, or `None` if a checkpoint queue has it.
    pub saved: Option<S>,
    /// How many positions back its LP's previous entry lies, or zero if that has been collected. It is
    /// negative if the previous entry was [inserted](Log::insert) later.
    previous: i32,
    /// The low 32 bits of the position of its first send, which suffice since the log never holds
    /// 2³² sends.
    first_send: u32,
    /// The number of messages that the event sent.
    pub sends: u32,
    /// Whether the model had cancelled the event, so that it was passed over. A rollback may revive it.
    pub was_cancelled: bool,
}

impl<S, E> LogEntry<S, E> {
    /// The position of the same LP's previous entry, given this entry's position `own`. It is zero,
    /// which is before every entry, if there is none.
    fn previous_to(&self, own: Position) -> Position {
        if self.previous == 0 { 0 } else { own.wrapping_sub(self.previous as Position) }
    }
}

pub(super) struct Log<S, E> {
    entries: Ring<LogEntry<S, E>>,
    /// The positions of the entries that have been undone.
    holes: BinaryHeap<Reverse<Position>>,
    /// Where each burst's entries end, and their latest time. Fossil collection drops whole bursts
    /// without looking at their entries.
    bursts: VecDeque<(Position, Time)>,
    /// While a burst's sends are routed, no entry before this one has a send still to come.
    sender: Position,
    sends: Ring<EventId>,
    /// The payloads of sends to other shards, which lazy cancellation compares. It is empty unless the
    /// binding may cancel lazily, and otherwise has an item for each of `sends`.
    payloads: Ring<Option<E>>,
    /// The position of each LP's latest entry, which may have been collected.
    latest: Vec<Position>,
    /// Every entry's time is ≤ this, so an event with a time > this is no straggler.
    high_water: Time,
    /// The number of coming calls of `compact` that will do nothing. It is set after a search that
    /// found few fossils, so that such searches stay rare.
    respite: usize,
}

/// A send of an event that has been undone. It has its payload only if it may be cancelled lazily.
pub(super) struct LoggedSend<E> {
    pub id: EventId,
    pub payload: Option<E>,
}

impl<S, E> Log<S, E> {
    pub fn new(lps: usize) -> Self {
        Self {
            entries: Ring::starting_at(1),
            holes: BinaryHeap::new(),
            bursts: VecDeque::new(),
            sender: 0,
            sends: Ring::starting_at(0),
            payloads: Ring::starting_at(0),
            latest: vec![0; lps],
            high_water: Time::ZERO,
            respite: 0,
        }
    }

    pub fn uncommitted(&self) -> usize {
        self.length() - self.holes.len()
    }

    /// Where the head of each LP's chain lies.
    #[inline(always)]
    pub fn heads(&self, first: Slot) -> Table<Position> {
        Table::of(&self.latest, first.0)
    }

    pub fn begin_burst(&mut self, events: usize) {
        self.entries.reserve(events);
        self.sender = self.entries.end();
    }

    /// Records an event of the shard's `lp`th LP before it runs. `sent` counts the burst's sends so
    /// far. The caller sets the entry's `sends` once the event has run.
    #[inline(always)]
    pub fn record(
        &mut self,
        lp: usize,
        event: Event<E>,
        before: Lp<()>,
        saved: Option<S>,
        sent: usize,
    ) -> &mut LogEntry<S, E> {
        let latest = std::mem::replace(&mut self.latest[lp], self.entries.end());
        let previous = self.distance(self.entries.end(), latest);
        let first_send = (self.sends.end() + sent as Position) as u32;
        self.entries.push(LogEntry {
            event,
            before,
            saved,
            previous,
            first_send,
            sends: 0,
            was_cancelled: false,
        })
    }

    #[inline(always)]
    fn distance(&self, position: Position, previous: Position) -> i32 {
        let kept = previous >= self.entries.first();
        std::hint::select_unpredictable(kept, position.wrapping_sub(previous) as i32, 0)
    }

    /// The LP's entries with keys ≥ `from`, each with its position, latest first.
    fn chain(&self, lp: usize, from: &Key) -> impl Iterator<Item = (Position, &LogEntry<S, E>)> {
        let link = |position| Some((position, self.entry_from(position, from)?));
        std::iter::successors(link(self.latest[lp]), move |(at, entry)| {
            link(entry.previous_to(*at))
        })
    }

    /// The LP's entries with keys ≥ `from`, latest first.
    pub fn entries_from(&self, lp: usize, from: &Key) -> impl Iterator<Item = &LogEntry<S, E>> {
        self.chain(lp, from).map(|(_, entry)| entry)
    }

    /// Gives the LP's first entries with keys ≥ `from` other states to go back to, one for each of `befores`.
    pub fn amend_states(&mut self, lp: usize, from: &Key, befores: Vec<Lp<S>>) {
        let later: Vec<Position> = self.chain(lp, from).map(|(at, _)| at).collect();
        for (at, before) in later.into_iter().rev().zip(befores) {
            if let Some(entry) = self.entries.get_mut(at) {
                (entry.before, entry.saved) = (before.with(()), Some(before.state));
            }
        }
    }

    /// Records a straggler that has left no lasting change, as a burst of its own, in its true place among its
    /// LP's entries. Returns the LP's new digest.
    pub fn insert(
        &mut self,
        lp: usize,
        event: Event<E>,
        (before, mut after): (Lp<()>, Lp<()>),
        saved: Option<S>,
        sends: usize,
    ) -> Lp<()>
    where
        E: Data,
    {
        let later: Vec<Position> = self.chain(lp, &event.id.key).map(|(at, _)| at).collect();
        let (position, mut earlier) = (self.entries.end(), None);
        for at in later.into_iter().rev() {
            let Some(entry) = self.entries.get_mut(at) else { continue };
            if earlier.is_none() {
                earlier = Some(entry.previous_to(at));
                entry.previous = at.wrapping_sub(position) as i32;
                entry.before = after.clone();
            }
            entry.before.adopt_digest(&after);
            if !entry.was_cancelled {
                // This cannot fail, since the payload was serialised when the event ran.
                _ = after.witness(&entry.event.id.key, &entry.event.payload);
            }
        }
        let previous = self.distance(position, earlier.unwrap_or(0));
        let (first_send, sends) = (self.sends.end() as u32, sends as u32);
        self.begin_burst(1);
        self.entries.push(LogEntry {
            event,
            before,
            saved,
            previous,
            first_send,
            sends,
            was_cancelled: false,
        });
        after
    }

    /// The events with keys ≥ `from`, in the order in which they ran.
    pub fn ids_from(&self, from: &Key) -> Vec<EventId> {
        self.all().map(|entry| entry.event.id).filter(|id| id.key >= *from).collect()
    }

    fn all(&self) -> impl Iterator<Item = &LogEntry<S, E>> {
        (self.entries.first()..self.entries.end()).filter_map(|position| self.entries.get(position))
    }

    fn sends_of(&self, entry: &LogEntry<S, E>) -> Range<Position> {
        let first = self.first_send_of(entry);
        first..first + Position::from(entry.sends)
    }

    /// The earliest message sent by any logged event with a key ≥ `from`.
    pub fn earliest_send(&self, from: &Key) -> Key {
        let causes = self.all().filter(|entry| entry.event.id.key >= *from);
        let sends =
            causes.flat_map(|entry| self.sends_of(entry)).filter_map(|at| self.sends.get(at));
        sends.map(|id| id.key).min().unwrap_or(Key::MAX)
    }

    /// The event recorded last, unless it has been undone.
    pub fn newest(&self) -> Option<EventId> {
        Some(self.entries.get(self.entries.end() - 1)?.event.id)
    }

    /// Closes a burst. The caller must then record its sends, before a rollback reaches their causes.
    pub fn end_burst(&mut self) {
        if let Some(newest) = self.newest() {
            self.high_water = self.high_water.max(newest.key.time);
            self.bursts.push_back((self.entries.end(), newest.key.time));
        }
    }

    /// Records the sends of the burst that has just ended. To keep the two rings aligned, a shard
    /// always sets `with_payloads`, or never does.
    #[inline(always)]
    pub fn record_sends(
        &mut self,
        sends: impl ExactSizeIterator<Item = EventId>,
        with_payloads: bool,
    ) {
        if with_payloads {
            self.payloads.extend((0..sends.len()).map(|_| None));
        }
        self.sends.extend(sends);
    }

    /// The position of a send of the last burst. A burst's sends have consecutive serials.
    #[inline]
    pub fn position_of_send(&self, send: &EventId) -> Position {
        let last = self.sends.end() - 1;
        let newest = self.sends.get(last).expect("no rollback reaches the burst that is routed");
        last - Position::from(newest.serial.sends_since(send.serial))
    }

    /// The key of the event that made a send of the last burst. The calls for one burst must come in
    /// order of position.
    #[inline]
    pub fn cause_of_send(&mut self, position: Position) -> Key {
        loop {
            let entry = self.entries.get(self.sender).expect("every send of a burst has its entry");
            if self.sends_of(entry).end > position {
                return entry.event.id.key;
            }
            self.sender += 1;
        }
    }

    /// Gives a send the id by which its receiver knows it, and the payload for lazy cancellation.
    #[inline]
    pub fn amend_send(&mut self, position: Position, LoggedSend { id, payload }: LoggedSend<E>) {
        self.sends.get_mut(position).into_iter().for_each(|logged| *logged = id);
        if let Some(logged) = self.payloads.get_mut(position) {
            *logged = payload;
        }
    }

    /// The entry at `position`, if it is still in the log and its key is ≥ `from`.
    #[inline]
    fn entry_from(&self, position: Position, from: &Key) -> Option<&LogEntry<S, E>> {
        self.entries.get(position).filter(|entry| entry.event.id.key >= *from)
    }

    /// Whether any of `events` may be a straggler. This quick test can be true when none is.
    #[inline(always)]
    pub fn may_have_passed(&self, events: &[Event<E>]) -> bool {
        self.length() > 0 && events.iter().any(|event| event.time() <= self.high_water)
    }

    /// The same test, for the earliest time of some events.
    #[inline(always)]
    pub fn has_reached(&self, time: Time) -> bool {
        self.length() > 0 && time <= self.high_water
    }

    /// Whether the LP has run an event at `key` or later.
    #[inline(always)]
    pub fn has_passed(&self, lp: usize, key: &Key) -> bool {
        key.time <= self.high_water && self.entry_from(self.latest[lp], key).is_some()
    }

    fn first_send_of(&self, entry: &LogEntry<S, E>) -> Position {
        let first = self.sends.first();
        first + Position::from(entry.first_send.wrapping_sub(first as u32))
    }

    /// Removes the LP's latest entry, if its key is ≥ `from`. Its sends are added to `sends`.
    pub fn undo(
        &mut self,
        lp: usize,
        from: &Key,
        sends: &mut Vec<LoggedSend<E>>,
    ) -> Option<LogEntry<S, E>> {
        let position = self.latest[lp];
        self.entry_from(position, from)?;
        let entry = self.entries.take(position)?;
        self.holes.push(Reverse(position));
        self.latest[lp] = entry.previous_to(position);
        self.take_sends(&entry, sends);
        Some(entry)
    }

    fn take_sends(&mut self, entry: &LogEntry<S, E>, sends: &mut Vec<LoggedSend<E>>) {
        for send in self.sends_of(entry) {
            let kept = send < self.payloads.end();
            let payload = kept.then(|| self.payloads.take(send)).flatten().flatten();
            sends.extend(self.sends.take(send).map(|id| LoggedSend { id, payload }));
        }
    }

    /// Drops the oldest entries while their keys are < `bound`, and returns how many it dropped.
    pub fn collect_fossils(&mut self, bound: &Key) -> usize {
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
        self.entries.retire_to(keep);
        self.sends.trim_to(keep_sends);
        self.payloads.trim_to(keep_sends.min(self.payloads.end()));
        while self.holes.peek().is_some_and(|hole| hole.0 < keep) {
            self.holes.pop();
        }
        uncommitted - self.uncommitted()
    }

    /// Frees the fossils that wait for new entries to take their memory.
    pub fn drop_fossils(&mut self) {
        self.entries.shrink();
        self.sends.shrink();
        self.payloads.shrink();
    }

    /// The memory of its table of LPs.
    pub fn tables(&self) -> ByteSize {
        self.latest.allocated()
    }

    /// The memory that it keeps for entries to come.
    pub fn slack(&self) -> ByteSize {
        self.entries.slack() + self.sends.slack() + self.payloads.slack()
    }

    /// The number of its entries and its holes together.
    pub fn length(&self) -> usize {
        (self.entries.end() - self.entries.first()) as usize
    }

    /// Collects the fossils that lie behind a blocked head. One event far in the future keeps all
    /// that ran after it from being collected. If much of the log is held up so, this records the
    /// uncommitted entries anew, in order. It returns the number of the others, which have now
    /// committed.
    #[cold]
    pub fn compact(&mut self, bound: &Key, first_slot: Slot) -> usize {
        if self.respite > 0 {
            self.respite -= 1;
            return 0;
        }
        let (mut start, mut fossils) = (self.entries.first(), 0);
        for &(end, latest) in &self.bursts {
            fossils += if latest < bound.time { end.saturating_sub(start) } else { 0 };
            start = start.max(end);
        }
        if fossils == 0 || 4 * (fossils as usize) < self.length() {
            self.respite = self.bursts.len() / 256;
            return 0;
        }
        let (before, lazy, mut kept) = (self.uncommitted(), self.payloads.end() > 0, Vec::new());
        for position in self.entries.first()..self.entries.end() {
            if let Some(entry) = self.entries.take(position).filter(|e| e.event.id.key >= *bound) {
                let mut sends = Vec::new();
                self.take_sends(&entry, &mut sends);
                kept.push((entry, sends));
            }
        }
        self.collect_fossils(&Key::MAX);
        kept.cold_sort_by(|a, b| a.0.event.id.cmp(&b.0.event.id));
        for (LogEntry { event, before, saved, was_cancelled, .. }, sends) in kept {
            self.begin_burst(1);
            let entry =
                self.record((event.id.to.0 - first_slot.0) as usize, event, before, saved, 0);
            (entry.sends, entry.was_cancelled) = (sends.len() as u32, was_cancelled);
            self.end_burst();
            self.sends.extend(sends.iter().map(|send| send.id));
            if lazy {
                self.payloads.extend(sends.into_iter().map(|send| send.payload));
            }
        }
        before - self.uncommitted()
    }
}
