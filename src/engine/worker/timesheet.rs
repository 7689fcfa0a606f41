//! Keeps a thread's [`Ledger`]. The clock is read between steps and batches, never between events.

use std::time::{Duration, Instant};

use bytesize::ByteSize;

use crate::engine::ledger::{Chore, Ledger};
use crate::executor::Batch;

/// Unless a study asks for all, one turn of the work loop in this many is timed, which costs next to
/// nothing. The number is prime, so that the sample does not keep step with a protocol's own cycle.
const TURNS_A_SAMPLE: u32 = 29;
/// After a chore this long, the next turn is timed too. Such turns are few, and a reading is nothing beside them.
const LONG_CHORE: Duration = Duration::from_micros(50);

pub(super) struct Timesheet {
    began: Instant,
    /// The last reading of the clock, or `None` if this turn is not timed.
    last: Option<Instant>,
    /// The usual number of turns from one that is timed to the next.
    period: u32,
    /// The number for the next timed turn.
    gap: u32,
    /// The turns since the last one that was timed.
    turns: u32,
    /// The turn that is being timed stands for this many.
    weight: f64,
    pub ledger: Ledger,
}

impl Timesheet {
    pub fn start(times_every_turn: bool) -> Self {
        let (began, period) = (Instant::now(), if times_every_turn { 1 } else { TURNS_A_SAMPLE });
        Self { began, last: None, period, gap: 1, turns: 0, weight: 1.0, ledger: Ledger::default() }
    }

    #[inline]
    pub fn begin_turn(&mut self) {
        self.turns += 1;
        if self.turns < self.gap {
            return self.last = None;
        }
        self.last.get_or_insert_with(Instant::now);
        (self.weight, self.turns, self.gap) = (self.turns.into(), 0, self.period);
    }

    /// Charges the time since the last reading to a step, which ran `events` and copied `copied`.
    #[inline]
    pub fn charge_step(&mut self, events: u64, copied: impl FnOnce() -> ByteSize) {
        if let Some(weight) = self.charge(if events > 0 { Chore::Events } else { Chore::IdleStep })
        {
            self.ledger.copied_bytes += weight * copied().0 as f64;
        }
    }

    /// Charges the time since the last reading to sending or receiving a batch.
    #[inline]
    pub fn charge_batch(&mut self, Cargo { chore, messages }: Cargo) {
        if let Some(weight) = self.charge(chore) {
            self.ledger.messages += weight * messages as f64;
        }
    }

    /// Notes that the thread has been waiting since the last reading.
    #[inline]
    pub fn note_wait(&mut self) {
        self.ledger.waits += 1;
        self.last.iter_mut().for_each(|last| *last = Instant::now());
    }

    /// Returns the weight of the turn, if it is timed.
    #[inline]
    fn charge(&mut self, chore: Chore) -> Option<f64> {
        let last = self.last.as_mut()?;
        let since = std::mem::replace(last, Instant::now());
        let took = *last - since;
        if took >= LONG_CHORE {
            self.gap = 1;
        }
        self.ledger[chore].seconds += self.weight * took.as_secs_f64();
        self.ledger[chore].times += self.weight;
        Some(self.weight)
    }

    pub fn close(self) -> Ledger {
        let mut ledger = self.ledger;
        ledger.elapsed = self.began.elapsed().as_secs_f64();
        ledger
    }
}

/// What the timesheet needs to know of a batch, which is gone by the time that it is charged.
pub(super) struct Cargo {
    pub chore: Chore,
    messages: usize,
}

impl Cargo {
    #[inline]
    pub fn of(batch: &Batch) -> Self {
        let has_events = batch.event_count() > 0;
        let chore = if has_events { Chore::EventMessages } else { Chore::ProtocolMessages };
        Self { chore, messages: batch.messages() }
    }
}
