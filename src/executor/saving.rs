//! State saving: how an LP gets an earlier state back.
//!
//! The log always restores what the engine keeps for an LP, its random stream included. `Copy` and
//! `Incremental` put the state there too. `Every` and `Reverse` keep a [`Trail`] instead.

use std::any::Any;
use std::collections::VecDeque;

use super::Shard;
use super::log::Entry;
use crate::model::event::{Event, Key};
use crate::model::tracked::Phase;
use crate::model::{Effects, Model, Undoing};
use crate::process::lp::{Handlers, Lp};
use crate::protocol::variables::Saving;

/// A reverse handler cannot undo half an event, so `Reverse` also copies a state this often.
const EVENTS_A_COPY_UNDER_REVERSE: u32 = 64;

/// `Cheapest` copies a state of this size, or larger, only this often.
const LARGE_STATE: usize = 1 << 10;
const EVENTS_A_LARGE_COPY: u32 = 8;
/// Unless its binding gives a number, a shard that copies for each event keeps no more than this.
const MOST_BYTES_COPIED: usize = 64 << 20;
const STATES_SAMPLED: usize = 32;

/// A copy of all of a state but its journal's items. The journal then records changes.
pub(super) fn outline<M: Model>(model: &M, state: &mut M::State) -> M::State {
    let enter =
        |state: &mut M::State, phase| model.journal(state).map(|journal| journal.enter(phase));
    enter(state, Phase::Saving);
    let outline = state.clone();
    enter(state, Phase::Recording);
    outline
}

/// Completes an outline with what its event overwrote.
pub(super) fn hand_over<M: Model>(model: &M, state: &mut M::State, outline: &mut M::State) {
    if let Some((live, saved)) = model.journal(state).zip(model.journal(outline)) {
        live.hand_over(saved as &mut dyn Any);
    }
}

fn rewind<M: Model>(model: &M, state: &mut M::State, mut outline: M::State) {
    if let Some((live, saved)) = model.journal(state).zip(model.journal(&mut outline)) {
        live.rewind_into(saved as &mut dyn Any);
    }
    *state = outline;
}

/// A copy of an LP, and the events that it ran next, each with its memo.
struct Leg<S, E> {
    start: Lp<S>,
    events: Vec<(Event<E>, u64)>,
}

/// One LP's recent past. It outlasts the log, since a copy may be older than the commit bound.
pub(super) struct Trail<S, E>(VecDeque<Leg<S, E>>);

impl<S: Clone, E: Clone> Trail<S, E> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Its copies, and its events.
    pub fn length(&self) -> (usize, usize) {
        (self.0.len(), self.0.iter().map(|leg| leg.events.len()).sum())
    }

    /// Adds an event that is about to run, and says whether the LP was copied.
    pub fn push(&mut self, lp: &Lp<S>, event: &Event<E>, saving: Saving, committed: &Key) -> bool {
        let every = if let Saving::Every(n) = saving { n } else { EVENTS_A_COPY_UNDER_REVERSE };
        let step = (event.clone(), 0);
        if let Some(leg) = self.0.back_mut().filter(|leg| leg.events.len() < every as usize) {
            leg.events.push(step);
            return false;
        }
        self.0.drain(..self.0.partition_point(|leg| leg.ends_before(committed)));
        self.0.push_back(Leg { start: lp.clone(), events: vec![step] });
        true
    }

    pub fn remember(&mut self, memo: u64) {
        if let Some(newest) = self.0.back_mut().and_then(|leg| leg.events.last_mut()) {
            newest.1 = memo;
        }
    }

    /// Forgets the newest event, and returns its memo.
    fn pop(&mut self) -> u64 {
        if self.0.back().is_some_and(|leg| leg.events.is_empty()) {
            self.0.pop_back();
        }
        self.0.back_mut().and_then(|leg| leg.events.pop()).map_or(0, |(_, memo)| memo)
    }

    /// Where an event at `key` belongs: a leg, and a place in it.
    fn place_of(&self, key: &Key) -> (usize, usize) {
        let leg = self.0.partition_point(|leg| leg.ends_before(key)).min(self.0.len() - 1);
        (leg, self.0[leg].events.partition_point(|(event, _)| event.id.key < *key))
    }

    /// Adds an event that changed nothing, among those that have run.
    pub fn insert(&mut self, event: Event<E>, memo: u64) {
        let (leg, place) = self.place_of(&event.id.key);
        self.0[leg].events.insert(place, (event, memo));
    }

    /// Coasts forward from a copy to just before `key`. What the handlers send or emit is dropped.
    fn coast<M>(&self, handlers: Handlers<'_, M>, key: &Key, coasted: &mut u64) -> S
    where
        M: Model<State = S, Event = E>,
    {
        let (leg, place) = self.place_of(key);
        let (mut lp, mut dropped) = (self.0[leg].start.clone(), Effects::default());
        for (event, _) in &self.0[leg].events[..place] {
            handlers.handle(&mut lp, &event.id.key, &event.payload, &mut dropped);
        }
        *coasted += place as u64;
        lp.state
    }
}

impl<S, E> Leg<S, E> {
    fn ends_before(&self, key: &Key) -> bool {
        self.events.last().is_some_and(|(event, _)| event.id.key < *key)
    }
}

impl<M: Model> Shard<'_, M> {
    /// Once the LPs are there, settles how they are saved.
    pub(super) fn choose_saving(&mut self) {
        if self.policy.saving == Some(Saving::Cheapest) {
            self.policy.saving = Some(match self.handlers.model.has_journal() {
                true => Saving::Incremental,
                false if self.copied_bytes() < LARGE_STATE => Saving::Copy,
                false => Saving::Every(EVENTS_A_LARGE_COPY),
            });
        }
        if self.policy.saving == Some(Saving::Copy) {
            let copies = MOST_BYTES_COPIED.div_ceil(self.copied_bytes().max(1));
            self.pace.most_uncommitted = self.pace.most_uncommitted.min(copies);
        }
        if matches!(self.policy.saving, Some(Saving::Every(_) | Saving::Reverse)) {
            self.trails = self.lps.iter().map(|_| Trail::new()).collect();
        }
    }

    /// The mean serialised size of a sample of its states, if it ever copies them whole.
    pub fn copied_bytes(&self) -> usize {
        let whole = self.policy.saving.is_some_and(|saving| saving != Saving::Incremental);
        if !whole && self.histories.is_empty() {
            return 0;
        }
        let sample = self.lps.iter().step_by(self.lps.len().div_ceil(STATES_SAMPLED));
        sample.clone().map(Lp::state_bytes).sum::<usize>() / sample.count()
    }

    /// Undoes an LP's newest event, and returns it. If `whole` is false, its handler failed halfway.
    /// [`settle`](Self::settle) must follow the last of these.
    pub(super) fn unwind(
        &mut self,
        index: usize,
        entry: Entry<M::State, M::Event>,
        whole: bool,
    ) -> Event<M::Event> {
        let (lp, model, event) = (&mut self.lps[index], self.handlers.model, entry.event);
        lp.reset_to(&entry.before);
        match (self.policy.saving, entry.saved) {
            (Some(Saving::Incremental), Some(outline)) => rewind(model, &mut lp.state, outline),
            (_, Some(copy)) => lp.state = copy,
            (saving, None) => {
                let undoing =
                    Undoing { lp: lp.id, now: event.time(), memo: self.trails[index].pop() };
                if saving == Some(Saving::Reverse) && whole {
                    model.reverse(&mut lp.state, &event.payload, &undoing);
                }
            }
        }
        event
    }

    /// Coasts forward, where unwinding has not brought the state back.
    pub(super) fn settle(&mut self, index: usize, whole: bool) {
        if let Some(trail) = self.trails.get(index)
            && !(whole && self.policy.saving == Some(Saving::Reverse))
        {
            self.lps[index].state =
                trail.coast(self.handlers, &Key::MAX, &mut self.counters.coasted);
        }
    }

    /// A copy of an LP as it was before its first event at `key` or later, if it has run one.
    pub(super) fn past(&self, index: usize, key: &Key) -> Option<Lp<M::State>> {
        let earliest = self.log.entries_from(index, key).last()?;
        let state = match self.trails.get(index) {
            Some(trail) => trail.coast(self.handlers, key, &mut 0),
            None if self.policy.saving == Some(Saving::Incremental) => {
                let mut state = self.lps[index].state.clone();
                let outlines =
                    self.log.entries_from(index, key).filter_map(|entry| entry.saved.clone());
                outlines.for_each(|outline| rewind(self.handlers.model, &mut state, outline));
                state
            }
            None => earliest.saved.clone()?,
        };
        Some(earliest.before.with(state))
    }
}
