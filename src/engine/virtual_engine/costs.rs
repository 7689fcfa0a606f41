//! What a machine charges for the parts of a step.

use std::ops::Range;

use bytesize::ByteSize;

use crate::counters::Counters;
use crate::engine::time_spent::TimeSpent;
use crate::executor::Batch;
use crate::model::Random;
use crate::setup::Machine;

/// One shard's prices for its events, in seconds.
#[derive(Clone, Copy)]
pub(super) struct EventCosts {
    event: f64,
    saving: f64,
    saving_per_byte: f64,
    rollback: f64,
    spread: Option<Spread>,
}

/// Log-normal factors with a mean of one, by which the costs of a shard's events vary.
#[derive(Clone, Copy)]
struct Spread {
    /// The standard deviation of a factor's logarithm.
    sigma: f64,
    seed: u64,
}

impl Spread {
    /// The factor of the event that a shard runs after `executed` others. A step reads its clock several times, so
    /// this is a function of that count and no stream.
    fn factor(&self, executed: u64) -> f64 {
        let mut random = Random::new(self.seed, executed);
        let radius = (2.0 * random.standard_exponential()).sqrt();
        let normal = radius * libm::cos(std::f64::consts::TAU * random.uniform());
        libm::exp(self.sigma * (normal - self.sigma / 2.0))
    }
}

impl EventCosts {
    /// `seed` is that of the shard's own costs, if they vary.
    pub fn new(machine: &Machine, processors: usize, copied_bytes: usize, seed: u64) -> Self {
        let sigma = libm::log1p(machine.event_spread * machine.event_spread).sqrt();
        Self {
            event: machine.event_on(processors),
            saving: machine.state_saving + (copied_bytes >> 10) as f64 * machine.saving_per_kib,
            saving_per_byte: machine.saving_per_byte,
            rollback: machine.rollback,
            spread: (sigma > 0.0).then_some(Spread { sigma, seed }),
        }
    }

    /// The prices while a copy of a state weighs `copy`.
    #[inline]
    pub fn with_copies_of(self, copy: ByteSize) -> Self {
        Self { saving: self.saving + copy.0 as i64 as f64 * self.saving_per_byte, ..self }
    }

    /// The cost of the event that the shard runs after `executed` others.
    pub fn of_event(&self, executed: u64) -> f64 {
        self.event * self.spread.map_or(1.0, |spread| spread.factor(executed))
    }

    #[cold]
    fn excess(&self, events: Range<u64>) -> f64 {
        events.map(|executed| self.of_event(executed) - self.event).sum()
    }

    /// The cost of the work done between two readings of a shard's counters. An event counts as
    /// useful when it runs, and its cost moves to `wasted` if it is undone.
    #[inline]
    pub fn work(&self, before: &Counters, after: &Counters) -> TimeSpent {
        // A signed number becomes a float in one instruction, and an unsigned one takes several.
        let new = |counter: fn(&Counters) -> u64| (counter(after) - counter(before)) as i64 as f64;
        let undone = new(|counters| counters.rolled_back);
        let excess =
            if self.spread.is_some() { self.excess(before.executed..after.executed) } else { 0.0 };
        TimeSpent {
            useful: (new(|counters| counters.executed) - undone) * self.event + excess,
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
