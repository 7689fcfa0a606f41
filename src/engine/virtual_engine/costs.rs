//! What a machine charges for the parts of a step.

use bytesize::ByteSize;

use crate::counters::Counters;
use crate::engine::time_spent::TimeSpent;
use crate::executor::Batch;
use crate::setup::Machine;

/// One shard's prices for its events, in seconds.
#[derive(Clone, Copy)]
pub(super) struct EventCosts {
    event: f64,
    saving: f64,
    saving_per_byte: f64,
    rollback: f64,
}

impl EventCosts {
    pub fn new(machine: &Machine, processors: usize, copied_bytes: usize) -> Self {
        Self {
            event: machine.event_on(processors),
            saving: machine.state_saving + (copied_bytes >> 10) as f64 * machine.saving_per_kib,
            saving_per_byte: machine.saving_per_byte,
            rollback: machine.rollback,
        }
    }

    /// The prices while a copy of a state weighs `copy`.
    #[inline]
    pub fn with_copies_of(self, copy: ByteSize) -> Self {
        Self { saving: self.saving + copy.0 as i64 as f64 * self.saving_per_byte, ..self }
    }

    /// The cost of the work done between two readings of a shard's counters. An event counts as
    /// useful when it runs, and its cost moves to `wasted` if it is undone.
    #[inline]
    pub fn work(&self, before: &Counters, after: &Counters) -> TimeSpent {
        // A signed number becomes a float in one instruction, and an unsigned one takes several.
        let new = |counter: fn(&Counters) -> u64| (counter(after) - counter(before)) as i64 as f64;
        let undone = new(|counters| counters.rolled_back);
        TimeSpent {
            useful: (new(|counters| counters.executed) - undone) * self.event,
            wasted: (undone + new(|counters| counters.coasted)) * self.event
                + undone * self.rollback,
            state_saving: new(|counters| counters.states_saved) * self.saving,
            ..TimeSpent::default()
        }
    }
}

/// The cost of sending or receiving a batch, at `price` a message.
#[inline]
pub(super) fn handling(batch: &Batch, price: f64, envelope: f64) -> TimeSpent {
    let events = batch.event_count();
    let event_messages = if events > 0 { events as i64 as f64 * price + envelope } else { 0.0 };
    let protocol_messages = batch.messages() as i64 as f64 * price + envelope - event_messages;
    TimeSpent { event_messages, protocol_messages, ..TimeSpent::default() }
}
