//! State saving: what a shard keeps so that an LP can get an earlier state back.
//!
//! The log always restores what the engine keeps for an LP, its random stream included. `Copy` and
//! `Incremental` put the state there too. The others keep a [`CheckpointQueue`] instead.

use std::any::Any;
use std::collections::VecDeque;

use super::checkpoint_queue::CheckpointQueue;
use super::log::{Log, LogEntry};
use super::lps::Lps;
use super::pruning::Pruning;
use crate::model::event::{Event, Key};
use crate::model::tracked::Phase;
use crate::model::{Model, Undoing};
use crate::process::lp::Lp;
use crate::protocol::Binding;
use crate::protocol::variables::{Accuracy, Saving};

/// `Cheapest` counts states as large if their mean size in bytes is ≥ this.
const LARGE_STATE: usize = 1 << 10;
/// `Cheapest` copies a large state once in this many events.
const EVENTS_A_LARGE_COPY: u32 = 8;
const STATES_SAMPLED: usize = 32;

/// Under `History`, an LP as it was before each event that a straggler may yet precede.
pub(super) type History<S> = VecDeque<(Key, Lp<S>)>;

/// What a shard keeps in order to restore its LPs. Each of the three vectors has an item for each
/// LP, or is empty if the binding has no use for it.
pub(super) struct Recovery<M: Model> {
    /// How states are saved. It is `None` if the shard never rolls back, and is never `Cheapest`.
    pub saving: Option<Saving>,
    pub log: Log<M::State, M::Event>,
    pub queues: Vec<CheckpointQueue<M::State, M::Event>>,
    pub pruning: Pruning,
    /// The later events within which a straggler's change must die out, for them to stand.
    pub longest_jump: usize,
    /// The latest key at which each LP has run, under a binding that tolerates late events.
    pub last_run: Vec<Key>,
    pub histories: Vec<History<M::State>>,
}

impl<M: Model> Recovery<M> {
    pub fn new(binding: &Binding, lps: &Lps<'_, M>) -> Self {
        let saving = binding.saving().map(|saving| match saving {
            Saving::Cheapest if lps.handlers.model.has_journal() => Saving::Incremental,
            Saving::Cheapest if mean_bytes(lps) < LARGE_STATE => Saving::Copy,
            Saving::Cheapest => Saving::Every(EVENTS_A_LARGE_COPY),
            chosen => chosen,
        });
        let count = |needed: bool| if needed { lps.all.len() } else { 0 };
        let infrequent =
            matches!(saving, Some(Saving::Every(_) | Saving::Reverse | Saving::Pruned(_)));
        Self {
            saving,
            log: Log::new(lps.all.len()),
            queues: (0..count(infrequent)).map(|_| CheckpointQueue::new()).collect(),
            pruning: Pruning::default(),
            longest_jump: if let Accuracy::JumpForward(events) = binding.accuracy {
                events as usize
            } else {
                0
            },
            last_run: vec![Key::MIN; count(binding.tolerates())],
            histories: (0..count(binding.keeps_history())).map(|_| History::new()).collect(),
        }
    }

    pub fn copied_bytes(&self, lps: &Lps<'_, M>) -> usize {
        let whole = self.saving.is_some_and(|saving| saving != Saving::Incremental);
        if whole || !self.histories.is_empty() { mean_bytes(lps) } else { 0 }
    }

    /// Undoes an LP's newest event, and returns it. If `whole` is false, its handler failed
    /// halfway. The caller must call [`coast_forward`](Self::coast_forward) after the last event
    /// that it unwinds.
    pub fn unwind(
        &mut self,
        lps: &mut Lps<'_, M>,
        index: usize,
        entry: LogEntry<M::State, M::Event>,
        whole: bool,
    ) -> Event<M::Event> {
        let (lp, model, event) = (&mut lps.all[index], lps.handlers.model, entry.event);
        lp.reset_to(&entry.before);
        match (self.saving, entry.saved) {
            (Some(Saving::Incremental), Some(outline)) => rewind(model, &mut lp.state, outline),
            (_, Some(copy)) => lp.state = copy,
            (saving, None) => {
                let undoing =
                    Undoing { lp: lp.id, now: event.time(), memo: self.queues[index].pop() };
                if saving == Some(Saving::Reverse) && whole && !entry.was_cancelled {
                    lps.handlers.heartbeat.beat(lp.id, event.time(), lp.digest());
                    model.reverse(&mut lp.state, &event.payload, &undoing);
                }
            }
        }
        event
    }

    /// Rebuilds an LP's state from its checkpoint queue, unless `unwind` has restored it already.
    /// Returns the number of events that ran again.
    pub fn coast_forward(&self, lps: &mut Lps<'_, M>, index: usize, whole: bool) -> u64 {
        let reversed = whole && self.saving == Some(Saving::Reverse);
        let Some(queue) = self.queues.get(index).filter(|_| !reversed) else { return 0 };
        let coasted;
        (lps.all[index].state, coasted) = queue.coast_forward(lps.handlers, &Key::MAX);
        coasted as u64
    }

    /// A copy of an LP as it was before its first event with a key ≥ `key`, if it has run one.
    pub fn past(&self, lps: &Lps<'_, M>, index: usize, key: &Key) -> Option<Lp<M::State>> {
        let earliest = self.log.entries_from(index, key).last()?;
        let state = match self.queues.get(index) {
            Some(queue) => queue.coast_forward(lps.handlers, key).0,
            None if self.saving == Some(Saving::Incremental) => {
                let mut state = lps.all[index].state.clone();
                for outline in
                    self.log.entries_from(index, key).filter_map(|entry| entry.saved.clone())
                {
                    rewind(lps.handlers.model, &mut state, outline);
                }
                state
            }
            None => earliest.saved.clone()?,
        };
        Some(earliest.before.with(state))
    }

    /// Under `History`, the LP as it was before its first event with a key ≥ `key`, if it has run one.
    pub fn recorded(&self, index: usize, key: &Key) -> Option<&Lp<M::State>> {
        self.histories.get(index)?.iter().find(|(at, _)| at >= key).map(|(_, lp)| lp)
    }
}

/// Forgets the copies with keys < `bound`.
pub(super) fn forget_before<S>(history: &mut History<S>, bound: &Key) {
    while history.front().is_some_and(|(key, _)| key < bound) {
        history.pop_front();
    }
}

fn mean_bytes<M: Model>(lps: &Lps<'_, M>) -> usize {
    let sample = lps.all.iter().step_by(lps.all.len().div_ceil(STATES_SAMPLED));
    sample.clone().map(Lp::state_bytes).sum::<usize>() / sample.len()
}

/// A copy of all of a state but its journal's items. The journal then records what an event changes.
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
