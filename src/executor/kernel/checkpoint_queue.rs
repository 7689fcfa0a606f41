//! Infrequent state saving: one LP's recent copies, and the events that it ran after each.
//!
//! `Every(n)` gets a state back by coasting forward from the last copy before it. `Reverse` needs the
//! same only when a handler fails halfway, but it also keeps each event's memo here.

use std::collections::VecDeque;

use bytesize::ByteSize;

use crate::allocation::size_of_many;
use crate::model::event::{Event, Key};
use crate::model::{Effects, Model};
use crate::process::lp::{Handlers, Lp};

/// Pruning leaves a copy once in this many events. Otherwise an LP that is never without an uncommitted event could
/// never let its oldest copy go, and would coast ever further.
pub(super) const MOST_EVENTS_A_PRUNED_COPY: usize = 32;

/// What a copy costs in pointers, memos and the allocator's headers.
const BOOKKEEPING: ByteSize = ByteSize(64);

/// A copy of an LP, and the events that it ran next, each with its memo.
struct SavedState<S, E> {
    start: Lp<S>,
    events: Vec<(Event<E>, u64)>,
}

impl<S, E> SavedState<S, E> {
    fn ends_before(&self, key: &Key) -> bool {
        self.events.last().is_some_and(|(event, _)| event.id.key < *key)
    }
}

/// One LP's saved states, oldest first. The queue outlasts the LP's entries in the log, since a
/// copy that is still needed may be older than the commit bound.
pub(super) struct CheckpointQueue<S, E>(VecDeque<SavedState<S, E>>);

impl<S: Clone, E: Clone> CheckpointQueue<S, E> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The memory that it takes apart from its copies and events. In a short queue that is most of it.
    pub fn overhead(&self) -> ByteSize {
        let unused_events = self.0.iter().map(|saved| saved.events.capacity() - saved.events.len());
        size_of_many::<SavedState<S, E>>(self.0.capacity() - self.0.len())
            + size_of_many::<(Event<E>, u64)>(unused_events.sum())
            + BOOKKEEPING * self.0.len() as u64
    }

    pub fn copies(&self) -> usize {
        self.0.len()
    }

    pub fn events(&self) -> usize {
        self.0.iter().map(|saved| saved.events.len()).sum()
    }

    /// Adds an event that is about to run, and says whether the LP was copied for it.
    pub fn push(&mut self, lp: &Lp<S>, event: &Event<E>, interval: u32, committed: &Key) -> bool {
        let step = (event.clone(), 0);
        if let Some(saved) =
            self.0.back_mut().filter(|saved| saved.events.len() < interval as usize)
        {
            saved.events.push(step);
            return false;
        }
        while self.0.front().is_some_and(|saved| saved.ends_before(committed)) {
            self.0.pop_front();
        }
        // Most LPs of a large model never have a second copy, and a deque would make room for four.
        if self.0.capacity() == 0 {
            self.0.reserve_exact(1);
        }
        self.0.push_back(SavedState { start: lp.clone(), events: vec![step] });
        true
    }

    /// Drops the copy that was made for the event at `key`, if an earlier copy can serve for it. Says whether it did.
    pub fn drop_copy(&mut self, key: &Key) -> bool {
        let place = self.0.partition_point(|saved| saved.ends_before(key));
        let is_it = |saved: &SavedState<S, E>| {
            saved.events.first().is_some_and(|first| first.0.id.key == *key)
        };
        let can_go = place > 0
            && self.0.get(place).is_some_and(is_it)
            && self.0[place - 1].events.len() < MOST_EVENTS_A_PRUNED_COPY;
        if can_go && let Some(dropped) = self.0.remove(place) {
            self.0[place - 1].events.extend(dropped.events);
        }
        can_go
    }

    /// Gives the newest event the memo that its handler left.
    pub fn remember(&mut self, memo: u64) {
        if let Some(newest) = self.0.back_mut().and_then(|saved| saved.events.last_mut()) {
            newest.1 = memo;
        }
    }

    /// Forgets the newest event, and returns its memo.
    pub fn pop(&mut self) -> u64 {
        if self.0.back().is_some_and(|saved| saved.events.is_empty()) {
            self.0.pop_back();
        }
        self.0.back_mut().and_then(|saved| saved.events.pop()).map_or(0, |(_, memo)| memo)
    }

    /// Where an event at `key` belongs: after which copy, and after how many of that copy's events.
    fn place_of(&self, key: &Key) -> (usize, usize) {
        let copy = self.0.partition_point(|saved| saved.ends_before(key)).min(self.0.len() - 1);
        (copy, self.0[copy].events.partition_point(|(event, _)| event.id.key < *key))
    }

    /// Inserts a straggler that left the state unchanged, in key order among the events that have
    /// run.
    pub fn insert(&mut self, event: Event<E>, memo: u64) {
        let (copy, place) = self.place_of(&event.id.key);
        self.0[copy].events.insert(place, (event, memo));
    }

    /// The state just before `key`, and the number of events that ran again to make it. What their
    /// handlers send or emit is dropped.
    pub fn coast_forward<M>(&self, handlers: Handlers<'_, M>, key: &Key) -> (S, usize)
    where
        M: Model<State = S, Event = E>,
    {
        let (copy, place) = self.place_of(key);
        let (mut lp, mut dropped) = (self.0[copy].start.clone(), Effects::default());
        for (event, _) in &self.0[copy].events[..place] {
            handlers.handle_out_of_line(&mut lp, &event.id.key, &event.payload, &mut dropped);
        }
        (lp.state, place - dropped.cancelled as usize)
    }
}
