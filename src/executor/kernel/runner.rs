//! The ways of running one event: with no way back, with a log entry, or late.

use super::checkpoint_queue::CheckpointQueue;
use super::log::{Log, LogEntry};
use super::pruning::Pruning;
use super::recovery::{self, History};
use crate::counters::Counters;
use crate::executor::output::UncommittedOutput;
use crate::model::event::{Event, EventId, Key, Slot};
use crate::model::{Effects, Model};
use crate::process::lp::{Handlers, Lp};
use crate::protocol::variables::Saving;

/// A reverse handler cannot undo half an event, so `Reverse` also copies a state once in this many
/// events.
const EVENTS_A_COPY_UNDER_REVERSE: u32 = 64;

/// An event's place at the front of the event list.
pub(super) type Place<M> = Option<Event<<M as Model>::Event>>;

/// All that is needed to run an event, apart from the event list. Each method says whether the
/// handler succeeded, and if so has emptied the event's place.
pub(super) struct Runner<'r, 'a, M: Model> {
    pub handlers: Handlers<'a, M>,
    pub first_slot: Slot,
    /// No event with a key < this can be undone or arrive.
    pub committed: Key,
    pub lps: &'r mut [Lp<M::State>],
    pub log: &'r mut Log<M::State, M::Event>,
    pub queues: &'r mut [CheckpointQueue<M::State, M::Event>],
    pub pruning: &'r mut Pruning,
    pub last_run: &'r mut [Key],
    pub histories: &'r mut [History<M::State>],
    pub output: &'r mut UncommittedOutput,
    pub counters: &'r mut Counters,
}

/// The ways of running an event that keep records for each LP. They share one loop, so that safe
/// events and `Copy` pay nothing for them.
#[derive(Clone, Copy)]
pub(super) enum Care {
    /// The event is safe, so its LP's checkpoint queue is no longer needed.
    Safe,
    Tolerant,
    Speculative(Saving),
}

impl<M: Model> Runner<'_, '_, M> {
    #[inline(always)]
    fn index_of(&self, id: &EventId) -> usize {
        (id.to.0 - self.first_slot.0) as usize
    }

    /// Runs the event in `place` with no state saving.
    #[inline(always)]
    pub fn safely(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        if !self.handlers.handle(&mut self.lps[self.index_of(id)], &id.key, payload, effects) {
            return false;
        }
        self.output.keep(id, &mut effects.output);
        *place = None;
        true
    }

    /// Runs the event in `place`, with a copy of its LP's state in the log.
    #[inline(always)]
    pub fn with_copy(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(event) = place else { return false };
        let index = self.index_of(&event.id);
        let copy = Some(self.lps[index].state.clone());
        self.logged(index, copy, place, effects).is_some()
    }

    /// Moves the event to the log and runs it. It stays in the log even if its handler fails.
    /// Returns the LP's new state, and the saved state in the log entry.
    #[inline(always)]
    fn logged(
        &mut self,
        index: usize,
        saved: Option<M::State>,
        place: &mut Place<M>,
        effects: &mut Effects<M::Event>,
    ) -> Option<(&mut M::State, &mut Option<M::State>)> {
        let (lp, sent_before) = (&mut self.lps[index], effects.sends.len());
        let LogEntry { event, saved, sends, was_cancelled, .. } =
            self.log.record(index, place.take()?, lp.with(()), saved, sent_before);
        if self.handlers.passes_over(lp, &event.id.key, &event.payload, effects) {
            *was_cancelled = true;
        } else if !self.handlers.handle_live(lp, &event.id.key, &event.payload, effects) {
            return None;
        }
        self.output.keep(&event.id, &mut effects.output);
        *sends = (effects.sends.len() - sent_before) as u32;
        Some((&mut lp.state, saved))
    }

    #[inline(never)]
    pub fn carefully(
        &mut self,
        care: Care,
        place: &mut Place<M>,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        let (index, mut now) = (self.index_of(id), id.key);
        let answered = match care {
            Care::Speculative(saving) => return self.speculatively(index, saving, place, effects),
            Care::Safe => {
                self.queues[index].clear();
                false
            }
            Care::Tolerant
                if self.handlers.passes_over(&self.lps[index], &now, payload, effects) =>
            {
                true
            }
            // A late event runs at its LP's clock, unless the history can answer it.
            Care::Tolerant => {
                now = now.max(self.last_run[index]);
                self.counters.late_events += u64::from(now > id.key);
                self.last_run[index] = now;
                let Some(answered) = self.consult_history(index, &id.key, payload, effects) else {
                    return false;
                };
                answered
            }
        };
        if !answered && !self.handlers.handle(&mut self.lps[index], &now, payload, effects) {
            return false;
        }
        if !answered && now > id.key {
            self.handlers.log_as_sent(&self.lps[index], &id.key, payload, effects);
        }
        self.output.keep(id, &mut effects.output);
        *place = None;
        true
    }

    /// Runs the event in `place` speculatively, with any way of saving but `Copy`.
    #[inline(always)]
    fn speculatively(
        &mut self,
        index: usize,
        saving: Saving,
        place: &mut Place<M>,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        let Some(event) = place else { return false };
        let (lp, model) = (&mut self.lps[index], self.handlers.model);
        let outline = match self.queues.get_mut(index) {
            Some(queue) => {
                let interval = match saving {
                    Saving::Every(events) => events,
                    Saving::Pruned(_) => 1,
                    _ => EVENTS_A_COPY_UNDER_REVERSE,
                };
                let is_copied = queue.push(lp, event, interval, &self.committed);
                self.counters.states_saved += u64::from(is_copied);
                if let Saving::Pruned(budget) = saving {
                    self.pruning.add((index, event.id.key), budget, &self.committed, self.queues);
                }
                None
            }
            None => {
                self.counters.states_saved += 1;
                Some(recovery::outline(model, &mut lp.state))
            }
        };
        effects.memo = 0;
        let Some((state, outline)) = self.logged(index, outline, place, effects) else {
            return false;
        };
        match outline {
            Some(outline) => recovery::hand_over(model, state, outline),
            None => self.queues[index].remember(effects.memo),
        }
        true
    }

    /// Under `History`, tries a late event on the state of its own time. Returns `Some(true)` if it
    /// only read that state and so is done, and `None` if its handler failed. `Some(false)` means
    /// that the caller must run the event, and under `History` the LP's present state has then been
    /// recorded.
    #[inline(always)]
    fn consult_history(
        &mut self,
        index: usize,
        key: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> Option<bool> {
        let Some(history) = self.histories.get_mut(index) else { return Some(false) };
        let lp = &mut self.lps[index];
        recovery::forget_before(history, &self.committed);
        if let Some((_, past)) = history.get(history.partition_point(|(at, _)| at <= key)) {
            let (mut reader, sent_before) = (past.clone(), effects.sends.len());
            self.handlers.handle_out_of_line(&mut reader, key, payload, effects).then_some(())?;
            if reader.is_unchanged_from(past) && lp.witness(key, payload).is_ok() {
                return Some(true);
            }
            effects.sends.truncate(sent_before);
            effects.output.clear();
        }
        history.push_back((self.last_run[index], lp.clone()));
        self.counters.states_saved += 1;
        Some(false)
    }
}
