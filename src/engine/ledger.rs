//! What a thread did with its time. Reports, advice and calibration all read this one account.

use std::ops::{Add, Index, IndexMut};
use std::time::Duration;

use super::time_spent::TimeSpent;
use crate::counters::Counters;

/// The time of a copy follows the size of the state from about this many bytes.
pub(crate) const LARGE_COPY: f64 = 256.0;

/// A kind of work. Whatever time is left over, the thread was waiting.
#[derive(Clone, Copy)]
pub(crate) enum Chore {
    /// A step that ran events.
    Events,
    /// A step that ran none.
    IdleStep,
    /// Receiving a batch that caused a rollback.
    Rollback,
    /// Sending or receiving any other batch with events in it.
    EventMessages,
    /// Sending or receiving a batch with none.
    ProtocolMessages,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub seconds: f64,
    /// How often the chore was done.
    pub times: f64,
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { seconds: self.seconds + other.seconds, times: self.times + other.times }
    }
}

/// One thread's account. The chores, `messages` and `copied_bytes` are estimates unless every turn of
/// the thread was timed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ledger {
    chores: [Tally; 5],
    /// The seconds that it spent in epochs.
    pub elapsed: f64,
    /// The messages that it sent or received.
    pub messages: f64,
    /// The bytes of all the states that it copied whole.
    pub copied_bytes: f64,
    pub executed: u64,
    pub rolled_back: u64,
    pub states_saved: u64,
    /// How often it had nothing to do until mail came.
    pub waits: u64,
}

impl Index<Chore> for Ledger {
    type Output = Tally;

    fn index(&self, chore: Chore) -> &Tally {
        &self.chores[chore as usize]
    }
}

impl IndexMut<Chore> for Ledger {
    fn index_mut(&mut self, chore: Chore) -> &mut Tally {
        &mut self.chores[chore as usize]
    }
}

impl Add for Ledger {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            chores: std::array::from_fn(|chore| self.chores[chore] + other.chores[chore]),
            elapsed: self.elapsed + other.elapsed,
            messages: self.messages + other.messages,
            copied_bytes: self.copied_bytes + other.copied_bytes,
            executed: self.executed + other.executed,
            rolled_back: self.rolled_back + other.rolled_back,
            states_saved: self.states_saved + other.states_saved,
            waits: self.waits + other.waits,
        }
    }
}

impl Ledger {
    /// All its chores together.
    pub fn busy(&self) -> Tally {
        self.chores.into_iter().fold(Tally::default(), Add::add)
    }

    /// Whether its copies are so large that their time follows their size.
    pub fn has_large_copies(&self) -> bool {
        self.mean_copy() >= LARGE_COPY
    }

    /// The mean bytes of a copy.
    pub fn mean_copy(&self) -> f64 {
        self.copied_bytes / self.states_saved.max(1) as f64
    }

    pub fn steps(&self) -> f64 {
        self[Chore::Events].times + self[Chore::IdleStep].times
    }

    /// The batches that it sent or received.
    pub fn batches(&self) -> f64 {
        self.busy().times - self.steps()
    }

    /// Divides the time of the steps that ran events into useful work, waste and state saving. If states were
    /// saved, all that an event took beyond `event_seconds` counts as saving.
    pub(super) fn apportion(&self, counters: &Counters, event_seconds: f64) -> TimeSpent {
        let (calls, running) =
            ((counters.executed + counters.coasted).max(1) as f64, self[Chore::Events].seconds);
        let most = if counters.states_saved > 0 { event_seconds } else { f64::INFINITY };
        let each = most.min(running / calls);
        TimeSpent {
            useful: counters.committed as f64 * each,
            wasted: self[Chore::Rollback].seconds
                + (counters.rolled_back + counters.coasted) as f64 * each,
            state_saving: (running - calls * each).max(0.0),
            blocked: 0.0,
            protocol_messages: (self[Chore::IdleStep] + self[Chore::ProtocolMessages]).seconds,
            event_messages: self[Chore::EventMessages].seconds,
        }
    }
}

/// What an engine on real cores has timed, besides the whole run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Readings {
    /// The part of the run before its first event.
    pub set_up: Duration,
    /// Each thread's account of the epochs that had several workers.
    pub side_by_side: Vec<Ledger>,
    /// The account of the epochs that had only one.
    pub alone: Ledger,
    /// What it takes to copy one of the final states, if the run made large copies.
    pub copy: Duration,
}

impl Readings {
    /// The sum of the accounts in `side_by_side`.
    pub fn together(&self) -> Ledger {
        self.side_by_side.iter().copied().fold(Ledger::default(), Add::add)
    }
}
