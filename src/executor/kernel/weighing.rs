//! Keeps the shard's memory account in step with what the kernel really holds.

use bytesize::ByteSize;

use super::checkpoint_queue::CheckpointQueue;
use super::interface::Ports;
use super::log::LogEntry;
use super::parts::ModelKernel;
use super::recovery::{Recovery, forget_before};
use crate::allocation::{Allocation, size_of_many};
use crate::executor::telemetry::{Holdings, Overhead, Telemetry, TypeSizes};
use crate::model::Model;
use crate::model::event::{EventId, Key};
use crate::process::lp::Lp;
use crate::process::weight;
use crate::protocol::variables::Saving;

impl<M: Model> ModelKernel<'_, M> {
    pub fn type_sizes(&self) -> TypeSizes {
        let Recovery { saving, queues, histories, .. } = &self.recovery;
        TypeSizes {
            lp: ByteSize(size_of::<Lp<M::State>>() as u64),
            log_entry: ByteSize(
                (size_of::<LogEntry<M::State, ()>>() + size_of::<EventId>()) as u64,
            ),
            copies_in_log: *saving == Some(Saving::Copy),
            copies_apart: !(queues.is_empty() && histories.is_empty()),
        }
    }

    #[inline(always)]
    pub fn count_holdings(&self) -> Holdings {
        Holdings {
            stored: self.lps.pending.stored(),
            logged: self.recovery.log.length(),
            uncommitted: self.recovery.log.uncommitted(),
            parked: self.egress.parked(),
        }
    }

    #[inline(always)]
    pub fn weigh_if_due(&mut self, ports: &mut Ports<'_>) {
        if self.lps.pending.is_littered() {
            self.lps.pending.purge();
        }
        let Telemetry { memory, counters, .. } = &*ports.telemetry;
        if memory.scales.are_due(counters.executed + memory.arrivals, self.lps.pending.len()) {
            self.weigh(ports);
        }
        if ports.telemetry.memory.is_count_due(self.lps.all.len(), &ports.telemetry.counters) {
            self.count_copies(ports.telemetry);
        }
    }

    #[cold]
    #[inline(never)]
    fn weigh(&self, ports: &mut Ports<'_>) {
        let Telemetry { memory, counters, .. } = &mut *ports.telemetry;
        let pending = (self.lps.pending.sample(), self.lps.pending.len());
        let (turnover, slack) =
            (counters.executed + memory.arrivals, ByteSize(memory.ration.0 / 4));
        memory.scales.weigh(&self.lps.all, pending, turnover, slack);
        let leaving = ports.outbox.open().iter().flat_map(|batch| batch.events::<M::Event>());
        memory.message =
            weight::mean(leaving, ports.outbox.event_count()).unwrap_or(memory.message);
    }

    #[cold]
    #[inline(never)]
    fn count_copies(&self, telemetry: &mut Telemetry) {
        let (mut copies, mut events, mut overhead) = (0, 0, ByteSize(0));
        for queue in &self.recovery.queues {
            (copies, events) = (copies + queue.copies(), events + queue.events());
            overhead += queue.overhead();
        }
        for history in &self.recovery.histories {
            copies += history.len();
            overhead += size_of_many::<(Key, Lp<M::State>)>(history.capacity() - history.len());
        }
        telemetry.memory.record_count(copies, events, overhead, &telemetry.counters);
    }

    pub fn weigh_overhead(&self) -> Overhead {
        let Recovery { log, queues, histories, last_run, .. } = &self.recovery;
        let by_lp = [log.tables(), queues.allocated(), histories.allocated(), last_run.allocated()];
        let buffers = self.lps.effects.sends.allocated() + self.routing.leaving.allocated();
        Overhead {
            tables: by_lp.into_iter().sum::<ByteSize>()
                + size_of_many::<Self>(1)
                + self.routing.link_risk.tables(),
            slack: self.lps.pending.slack() + log.slack() + self.egress.slack() + buffers,
        }
    }

    pub fn free_what_is_needless(&mut self, ports: &mut Ports<'_>) {
        self.lps.pending.trim();
        self.egress.trim();
        self.lps.effects.sends.shrink_to_fit();
        self.routing.leaving.shrink_to_fit();
        let Recovery { log, queues, histories, .. } = &mut self.recovery;
        log.drop_fossils();
        for (index, queue) in queues.iter_mut().enumerate() {
            if !log.has_passed(index, &Key::MIN) {
                *queue = CheckpointQueue::new();
            }
        }
        for history in histories {
            forget_before(history, &ports.bounds.passed_fence());
            history.shrink_to_fit();
        }
        self.count_copies(ports.telemetry);
    }
}
