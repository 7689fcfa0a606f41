//! What a shard holds, and how it holds less. This stands outside the nine variables.

use bytesize::ByteSize;

use super::log::Entry;
use super::trace::Note;
use super::{Shard, weight_of_lines};
use crate::Error;
use crate::model::event::{EventId, Key};
use crate::model::{Model, Time};
use crate::process::lp::Lp;
use crate::process::weight::{self, Scales};
use crate::protocol::variables::Saving;

/// Is told of LPs as they are built, and fails if they cannot fit.
pub(crate) type Admission<'a> = &'a dyn Fn(ByteSize) -> Result<(), Error>;

#[derive(Default)]
pub(super) struct Memory {
    scales: Scales,
    /// An event for another shard, which may be unlike those that wait here.
    message: ByteSize,
    pub arrivals: u64,
    /// The most that speculation may hold, and that states may grow between weighings.
    ration: ByteSize,
    /// What trails and histories held when they were last counted, and the counters then.
    kept: ByteSize,
    counted_at: (u64, u64),
}

impl<M: Model> Shard<'_, M> {
    /// Until this is called, the shard does not speculate.
    pub fn set_ration(&mut self, ration: ByteSize) {
        self.memory.ration = ration;
    }

    /// An estimate of all that it holds. It is cheap enough for every step.
    pub fn footprint(&self) -> ByteSize {
        let Scales { lps, event, .. } = self.memory.scales;
        let events =
            event * self.pending.stored() as u64 + self.weight_of(self.outbox.event_count());
        lps + events + self.speculation() + weight_of_lines(&self.output)
    }

    /// Of so many events, if they may be messages.
    pub fn weight_of(&self, events: usize) -> ByteSize {
        self.memory.scales.event.max(self.memory.message) * events as u64
    }

    /// What a sequential run would hold of it, if `now` is the time of the earliest event anywhere.
    pub fn committed_footprint(&self, now: Time) -> ByteSize {
        let certain = |sent: Time| sent < now || sent == now && !self.is_speculating();
        let events = self.pending.iter().filter(|event| certain(event.id.key.sent_at()));
        self.memory.scales.lps + self.memory.scales.event * events.count() as u64
    }

    fn keeps_copies(&self) -> bool {
        !(self.trails.is_empty() && self.histories.is_empty())
    }

    fn whole_lp(&self) -> ByteSize {
        self.memory.scales.copy + size_of::<Lp<M::State>>() as u64
    }

    /// One event in the log, with a send.
    fn entry(&self) -> ByteSize {
        let (copy, event) = (self.memory.scales.copy, self.weight_of(1));
        let copy = if self.policy.saving == Some(Saving::Copy) { copy } else { ByteSize(0) };
        event + copy + (size_of::<Entry<M::State, ()>>() + size_of::<EventId>()) as u64
    }

    /// Copies since the last count are taken to be still there.
    fn copies(&self) -> ByteSize {
        if !self.keeps_copies() {
            return ByteSize(0);
        }
        let (executed, saved) = self.memory.counted_at;
        let events = self.weight_of((self.counters.executed - executed) as usize);
        self.memory.kept + events + self.whole_lp() * (self.counters.states_saved - saved)
    }

    fn speculation(&self) -> ByteSize {
        let waiting = self.weight_of(2 * (self.held.len() + self.doubts.len()));
        self.entry() * self.log.length() as u64 + waiting + self.copies()
    }

    /// How many more speculative events its ration has room for.
    pub(super) fn affordable(&self) -> usize {
        let each = self.entry() + if self.keeps_copies() { self.whole_lp() } else { ByteSize(0) };
        (self.memory.ration.0.saturating_sub(self.speculation().0) / each.0) as usize
    }

    /// Weighs again what may have changed much.
    #[inline(always)]
    pub(super) fn take_stock(&mut self) {
        let (executed, ration) = (self.counters.executed, self.memory.ration);
        if self.pending.is_littered() {
            self.pending.purge();
        }
        if self.memory.scales.are_due(executed + self.memory.arrivals, self.pending.len()) {
            self.weigh();
        }
        if self.copies().0 > ration.0 / 8
            && 16 * (executed - self.memory.counted_at.0) > self.lps.len() as u64
        {
            self.count_copies();
        }
    }

    #[cold]
    fn weigh(&mut self) {
        let Memory { scales, message, arrivals, ration, .. } = &mut self.memory;
        let pending = (self.pending.sample(), self.pending.len());
        scales.weigh(
            &self.lps,
            pending,
            self.counters.executed + *arrivals,
            ByteSize(ration.0 / 4),
        );
        let count = self.outbox.event_count();
        *message = weight::mean(self.outbox.open().iter().flat_map(|batch| &batch.events), count)
            .unwrap_or(*message);
    }

    #[cold]
    fn count_copies(&mut self) {
        let trails = self.trails.iter().map(|trail| trail.length());
        let histories = self.histories.iter().map(|history| (history.len(), 0));
        let weigh = |(copies, events)| self.whole_lp() * copies as u64 + self.weight_of(events);
        self.memory.kept = trails.chain(histories).map(weigh).sum();
        self.memory.counted_at = (self.counters.executed, self.counters.states_saved);
    }

    /// Between legs, drops cancelled events, and the copies that no rollback or late event can need.
    pub fn collect_fossils(&mut self) {
        self.pending.purge();
        for (index, trail) in self.trails.iter_mut().enumerate() {
            if !self.log.has_passed(index, &Key::MIN) {
                trail.clear();
            }
        }
        for history in &mut self.histories {
            history.drain(..history.partition_point(|(key, _)| *key < self.settled));
        }
        self.count_copies();
    }

    /// Between legs, undoes its speculation from `from` onwards. It cannot if carriers or distances
    /// have told others that it will stay ahead, and the log then empties only by committing.
    pub fn cancel_back(&mut self, from: Key) {
        if !self.policy.sends_carriers && (self.distances.is_some() || !self.plan.has_distances) {
            self.undo_by_choice(from, Note::CancelledBack);
            self.pending.purge();
            self.handlers.heartbeat.rest();
        }
    }
}
