//! The memory that a shard holds, and what it can do to hold less. Like the other services, this is the
//! same under every protocol.

use std::iter::Sum;

use bytesize::ByteSize;

use super::message::Batch;
use super::shard::{Shard, ports};
use super::telemetry::{Note, Overhead, Telemetry};
use crate::allocation::size_of_many;
use crate::model::Time;
use crate::model::event::Key;

/// The small blocks that every shard has on the heap, and that are not worth counting one by one.
const SUNDRIES: ByteSize = ByteSize::kib(2);

/// What some shards cannot do without, however little they speculate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// What a sequential run would hold too.
    pub model: ByteSize,
    /// What they hold for being so many, and for their protocol.
    pub tables: ByteSize,
}

impl Sum for Needs {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, each| Self {
            model: sum.model + each.model,
            tables: sum.tables + each.tables,
        })
    }
}

impl Shard<'_> {
    /// The number of its pending events.
    pub fn population(&self) -> usize {
        self.kernel.population()
    }

    /// The mean serialised size of its states, if it ever copies them whole.
    pub fn copied_bytes(&self) -> usize {
        self.kernel.copied_bytes()
    }

    /// The expected weight of the next copy of a state, or zero if it copies none whole. Unlike
    /// [`copied_bytes`](Self::copied_bytes), it is cheap enough for every step.
    #[inline]
    pub fn weight_of_copy(&self) -> ByteSize {
        let memory = &self.telemetry.memory;
        let copies = memory.sizes.copies_in_log || memory.sizes.copies_apart;
        if copies { memory.whole_lp() } else { ByteSize(0) }
    }

    /// An estimate of all that it holds. It is cheap enough for every step.
    #[inline]
    pub fn footprint(&self) -> ByteSize {
        let (Telemetry { memory, counters, .. }, holdings) =
            (&self.telemetry, self.kernel.holdings());
        let events =
            memory.of_lps_and(holdings.stored) + memory.weight_of(self.outbox.event_count());
        events + memory.of_speculation(&holdings, counters) + self.output.weight() + memory.overhead
    }

    /// The weight of a batch that it has sent.
    #[inline]
    pub fn weight_of(&self, batch: &Batch) -> ByteSize {
        let memory = &self.telemetry.memory;
        memory.weight_of(batch.event_count()) + memory.discount.on(batch.envelope())
    }

    /// Brings the overhead in its [footprint](Self::footprint) up to date. That is too dear for every
    /// step, so the engines ask for it now and then.
    pub fn weigh_overhead(&mut self) {
        let Overhead { tables, slack } = self.overhead();
        let memory = &mut self.telemetry.memory;
        // The alarm must go off while a crowd gathers, since it is sorted in one step. A list that fits
        // in the ration a second time is not worth the search for one.
        let is_long = memory.weight_of(self.kernel.holdings().stored) > memory.ration;
        let sorting = if is_long { self.kernel.slack_to_come() } else { ByteSize(0) };
        memory.overhead = memory.discount.on(tables + slack) + sorting;
    }

    fn overhead(&self) -> Overhead {
        let kernel = self.kernel.overhead();
        let always = [
            size_of_many::<Self>(1) + SUNDRIES + self.telemetry.memory.hosting,
            kernel.tables,
            self.outbox.tables(),
            self.risk.links.tables(),
            self.channels.tables(),
            self.dissemination.tables(),
            self.acquisition.tables(),
        ];
        let optional = [
            self.adaptability.as_ref().map(|adapter| adapter.tables()),
            self.aggressiveness.as_ref().map(|speculation| speculation.links.tables()),
            self.gvt.as_ref().map(|gvt| gvt.tables()),
        ];
        Overhead {
            tables: always.into_iter().chain(optional.into_iter().flatten()).sum(),
            slack: kernel.slack + self.outbox.slack(),
        }
    }

    /// What it needs when it has just been built, beyond the LPs and events that were admitted one by one.
    pub fn further_needs(&self) -> Needs {
        Needs { model: self.kernel.crowd().sorting_room(), tables: self.overhead().tables }
    }

    /// All that it needs, if `now` is the time of the earliest event anywhere.
    pub fn needs(&self, now: Time) -> Needs {
        let (is_speculating, mut certain) = (self.is_speculating(), 0);
        self.kernel.visit_pending(&mut |id| {
            certain +=
                usize::from(id.key.sent_at() < now || id.key.sent_at() == now && !is_speculating);
        });
        // Events that speculation has sent could be taken back, and would then need no sorting.
        let sorting = self.kernel.crowd().without(self.population() - certain).sorting_room();
        let model = self.telemetry.memory.of_lps_and(certain) + sorting;
        Needs { model, tables: self.overhead().tables }
    }

    /// Between epochs, frees cancelled events, slack, and the copies that no rollback or late event can need.
    pub fn free_memory(&mut self) {
        self.kernel.free_memory(ports!(self));
        self.outbox.trim();
    }

    /// Between epochs, undoes its events with keys ≥ `from`. It cannot if carriers or distances have
    /// told others that it will stay ahead, and its log then empties only by committing.
    pub fn cancel_back(&mut self, from: Key) {
        let keeps_to_distances = !self.site.plan.has_distances
            || self.gvt.as_ref().is_some_and(|gvt| gvt.uses_distances());
        if self.dissemination.carriers.is_none() && keeps_to_distances {
            self.undo_by_choice(from, Note::CancelledBack);
            self.kernel.purge();
            self.site.heartbeat.rest();
        }
    }
}
