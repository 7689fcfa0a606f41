//! The ways of running one event: with no way back, with a log entry, or late.

use std::collections::VecDeque;
use std::mem;

use super::log::{Entry, Log};
use super::saving::{self, Trail};
use super::{Counters, Lines};
use crate::model::event::{Event, EventId, Key, Slot};
use crate::model::{Effects, Model};
use crate::process::lp::{Handlers, Lp};
use crate::protocol::variables::Saving;

/// Under `History`, an LP as it was before each event that a straggler may yet precede.
pub(super) type History<S> = VecDeque<(Key, Lp<S>)>;

pub(super) type Place<M> = Option<Event<<M as Model>::Event>>;

/// What running an event takes, apart from the event list. Each method says whether the handler
/// succeeded, and if so has emptied the event's place.
pub(super) struct Runner<'r, 'a, M: Model> {
    pub handlers: Handlers<'a, M>,
    pub first_slot: Slot,
    /// No event before this can be undone or arrive.
    pub committed: Key,
    pub lps: &'r mut [Lp<M::State>],
    pub log: &'r mut Log<M::State, M::Event>,
    pub trails: &'r mut [Trail<M::State, M::Event>],
    pub last_run: &'r mut [Key],
    pub histories: &'r mut [History<M::State>],
    pub output: &'r mut Lines,
    pub counters: &'r mut Counters,
}

/// The ways that keep records for each LP. They share one loop, so that the usual two pay nothing
/// for them.
#[derive(Clone, Copy)]
pub(super) enum Care {
    /// Safe, and so the LP's trail ends.
    Safe,
    Tolerant,
    Speculative(Saving),
}

impl<M: Model> Runner<'_, '_, M> {
    #[inline(always)]
    fn index_of(&self, id: &EventId) -> usize {
        (id.to.0 - self.first_slot.0) as usize
    }

    /// With no state saving.
    #[inline(always)]
    pub fn safely(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        if !self.handlers.handle(&mut self.lps[self.index_of(id)], &id.key, payload, effects) {
            return false;
        }
        keep_output(self.output, id, effects);
        *place = None;
        true
    }

    /// With a copy of the state in the log.
    #[inline(always)]
    pub fn with_copy(&mut self, place: &mut Place<M>, effects: &mut Effects<M::Event>) -> bool {
        let Some(event) = place else { return false };
        let index = self.index_of(&event.id);
        let copy = Some(self.lps[index].state.clone());
        self.logged(index, copy, place, effects).is_some()
    }

    /// The log takes the event even if it then fails.
    #[inline(always)]
    fn logged(
        &mut self,
        index: usize,
        saved: Option<M::State>,
        place: &mut Place<M>,
        effects: &mut Effects<M::Event>,
    ) -> Option<(&mut M::State, &mut Option<M::State>)> {
        let (lp, sent_before) = (&mut self.lps[index], effects.sends.len());
        let Entry { event, saved, sends, .. } =
            self.log.record(index, place.take()?, lp.with(()), saved, sent_before);
        if !self.handlers.handle(lp, &event.id.key, &event.payload, effects) {
            return None;
        }
        keep_output(self.output, &event.id, effects);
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
        let Some(event) = place else { return false };
        let (index, model) = (self.index_of(&event.id), self.handlers.model);
        match care {
            Care::Safe => {
                self.trails[index].clear();
                self.safely(place, effects)
            }
            Care::Tolerant => self.tolerantly(index, place, effects),
            Care::Speculative(Saving::Incremental) => {
                self.counters.states_saved += 1;
                let outline = saving::outline(model, &mut self.lps[index].state);
                let Some((state, Some(outline))) =
                    self.logged(index, Some(outline), place, effects)
                else {
                    return false;
                };
                saving::hand_over(model, state, outline);
                true
            }
            Care::Speculative(sparse) => {
                let copied =
                    self.trails[index].push(&self.lps[index], event, sparse, &self.committed);
                self.counters.states_saved += u64::from(copied);
                effects.memo = 0;
                let succeeded = self.logged(index, None, place, effects).is_some();
                self.trails[index].remember(effects.memo);
                succeeded
            }
        }
    }

    /// A late event runs at its LP's clock, unless the history can answer it.
    fn tolerantly(
        &mut self,
        index: usize,
        place: &mut Place<M>,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        let Some(Event { id, payload }) = place else { return false };
        let (lp, now) = (&mut self.lps[index], id.key.max(self.last_run[index]));
        self.counters.late_events += u64::from(now > id.key);
        self.last_run[index] = now;
        let mut answered = false;
        if let Some(history) = self.histories.get_mut(index) {
            history.drain(..history.partition_point(|(key, _)| *key < self.committed));
            if let Some((_, past)) = history.get(history.partition_point(|(key, _)| *key <= id.key))
            {
                let (mut reader, sent_before) = (past.clone(), effects.sends.len());
                if !self.handlers.handle(&mut reader, &id.key, payload, effects) {
                    return false;
                }
                answered = reader.is_unchanged_from(past) && lp.witness(&id.key, payload).is_ok();
                if !answered {
                    effects.sends.truncate(sent_before);
                    effects.output.clear();
                }
            }
            if !answered {
                history.push_back((now, lp.clone()));
                self.counters.states_saved += 1;
            }
        }
        if !answered && !self.handlers.handle(lp, &now, payload, effects) {
            return false;
        }
        keep_output(self.output, id, effects);
        *place = None;
        true
    }
}

#[inline(always)]
pub(super) fn keep_output<E>(output: &mut Lines, cause: &EventId, effects: &mut Effects<E>) {
    if !effects.output.is_empty() {
        output.insert(*cause, mem::take(&mut effects.output));
    }
}
