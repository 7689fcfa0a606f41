//! An estimate of the bytes that a shard holds. This stands outside the nine variables.
//!
//! Weighing a state means walking it, which is too slow to do often. So the kernel weighs now and
//! then, and between weighings this account multiplies those weights by counts.

use bytesize::ByteSize;

use crate::allocation::UNCOUNTED;
use crate::counters::Counters;
use crate::process::weight::Scales;

/// How many of each thing the kernel holds now.
#[derive(Clone, Copy)]
pub(in crate::executor) struct Holdings {
    /// The events in the event list, with those that have been cancelled.
    pub stored: usize,
    /// The entries of the rollback log, with the holes that rollbacks have left.
    pub logged: usize,
    pub uncommitted: usize,
    /// The sends that are held, and the messages that await lazy cancellation.
    pub parked: usize,
}

/// What the kernel's types take, apart from what they hold on the heap.
#[derive(Clone, Copy, Default)]
pub(in crate::executor) struct TypeSizes {
    pub lp: ByteSize,
    /// An entry of the log with no payload, and the record of one send.
    pub log_entry: ByteSize,
    /// Whether each entry of the log has a copy of a whole state.
    pub copies_in_log: bool,
    /// Whether there are copies outside the log, in checkpoint queues or in histories.
    pub copies_apart: bool,
}

/// What a shard holds that is none of the model's, and is not kept in order to undo anything.
#[derive(Clone, Copy, Default)]
pub(in crate::executor) struct Overhead {
    /// What it cannot do without. Most of that grows with the number of its links.
    pub tables: ByteSize,
    /// Buffers that it has needed at some time, and can free.
    pub slack: ByteSize,
}

/// How little of the overhead and the protocol's messages counts. Under a limit below [`UNCOUNTED`] they
/// are scaled down, so that they may take that much and need not raise an alarm at every step.
#[derive(Clone, Copy, Default)]
pub(crate) struct Discount {
    halvings: u32,
}

impl Discount {
    pub fn under(limit: ByteSize) -> Self {
        Self { halvings: (UNCOUNTED.0 / limit.0.max(1)).checked_ilog2().unwrap_or(0) }
    }

    #[inline]
    pub(in crate::executor) fn on(self, bytes: ByteSize) -> ByteSize {
        ByteSize(bytes.0 >> self.halvings)
    }
}

#[derive(Default)]
pub(in crate::executor) struct MemoryAccount {
    pub discount: Discount,
    /// What the engine takes in order to host the shard.
    pub hosting: ByteSize,
    /// The shard's overhead when it was last weighed, less the discount.
    pub overhead: ByteSize,
    pub sizes: TypeSizes,
    pub scales: Scales,
    /// The weight of an event for another shard, which may be unlike those that wait here.
    pub message: ByteSize,
    /// The events that have come from other shards. They bring the next weighing nearer.
    pub arrivals: u64,
    /// The most that speculation may hold. States may grow by a quarter of it between weighings.
    pub ration: ByteSize,
    /// What the copies outside the log held when they were last counted.
    counted: ByteSize,
    /// The events that had been executed by then.
    executed_at_count: u64,
    /// The states that had been saved by then.
    saved_at_count: u64,
}

impl MemoryAccount {
    /// The weight of so many events, if they may be messages.
    #[inline]
    pub fn weight_of(&self, events: usize) -> ByteSize {
        self.scales.event.max(self.message) * events as u64
    }

    /// The weight of all the LPs, and of so many of their pending events.
    pub fn of_lps_and(&self, events: usize) -> ByteSize {
        self.scales.lps + self.scales.event * events as u64
    }

    /// The weight of all that is kept in order to undo speculation.
    #[inline]
    pub fn of_speculation(&self, holdings: &Holdings, counters: &Counters) -> ByteSize {
        // A parked message also has its place in an index, which is taken to be as large again.
        let parked = self.weight_of(2 * holdings.parked);
        self.log_entry() * holdings.logged as u64 + parked + self.copies_apart(counters)
    }

    /// How many more events may run speculatively, if `most` may be uncommitted and the ration holds.
    #[inline]
    pub fn room(&self, most: usize, holdings: &Holdings, counters: &Counters) -> usize {
        let copy = if self.sizes.copies_apart { self.whole_lp() } else { ByteSize(0) };
        let free = self.ration.0.saturating_sub(self.of_speculation(holdings, counters).0);
        most.saturating_sub(holdings.uncommitted).min((free / (self.log_entry() + copy).0) as usize)
    }

    /// Whether the estimate of the copies outside the log has grown enough to be worth a count, which
    /// takes a look at each of the `lps`.
    #[inline]
    pub fn is_count_due(&self, lps: usize, counters: &Counters) -> bool {
        self.sizes.copies_apart
            && self.copies_apart(counters).0 > self.ration.0 / 8
            && 16 * (counters.executed - self.executed_at_count) > lps as u64
    }

    /// Takes the true numbers of copies and of events that are kept outside the log, and what their
    /// queues take besides.
    pub fn record_count(
        &mut self,
        copies: usize,
        events: usize,
        overhead: ByteSize,
        counters: &Counters,
    ) {
        self.counted = self.whole_lp() * copies as u64 + self.weight_of(events) + overhead;
        (self.executed_at_count, self.saved_at_count) = (counters.executed, counters.states_saved);
    }

    pub fn whole_lp(&self) -> ByteSize {
        self.scales.copy + self.sizes.lp
    }

    fn log_entry(&self) -> ByteSize {
        let copy = if self.sizes.copies_in_log { self.scales.copy } else { ByteSize(0) };
        self.weight_of(1) + copy + self.sizes.log_entry
    }

    /// All that has been added since the last count is taken to be still there.
    #[inline]
    fn copies_apart(&self, counters: &Counters) -> ByteSize {
        if !self.sizes.copies_apart {
            return ByteSize(0);
        }
        let events = self.weight_of((counters.executed - self.executed_at_count) as usize);
        self.counted + events + self.whole_lp() * (counters.states_saved - self.saved_at_count)
    }
}
