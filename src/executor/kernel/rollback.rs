//! Rollback: undoing the LPs that a straggler or an anti-message reaches.

use super::interface::Ports;
use super::parts::ModelKernel;
use crate::executor::telemetry::Note;
use crate::model::Model;
use crate::model::event::{Event, EventId, Key};

impl<M: Model> ModelKernel<'_, M> {
    /// Adds an event for one of this shard's LPs, which rolls back if it has run past it.
    #[inline(always)]
    pub fn accept(&mut self, event: Event<M::Event>, ports: &mut Ports<'_>) {
        if self.recovery.log.has_passed(self.lps.index_of(event.id.to), &event.id.key) {
            self.roll_back_for_straggler(event.id, ports);
        }
        self.lps.pending.push(event);
    }

    #[cold]
    fn roll_back_for_straggler(&mut self, straggler: EventId, ports: &mut Ports<'_>) {
        let mut doomed = Vec::new();
        self.roll_back(self.lps.index_of(straggler.to), &straggler.key, &mut doomed, ports);
        self.cancel_all(&mut doomed, ports);
    }

    /// Cancels events of this shard's LPs, and all that followed from them here.
    #[inline(never)]
    pub fn cancel_all(&mut self, doomed: &mut Vec<EventId>, ports: &mut Ports<'_>) {
        while let Some(id) = doomed.pop() {
            self.roll_back(self.lps.index_of(id.to), &id.key, doomed, ports);
            self.lps.pending.cancel(id);
        }
    }

    pub fn roll_back_all(&mut self, from: &Key, ports: &mut Ports<'_>) {
        let mut doomed = Vec::new();
        for id in self.recovery.log.ids_from(from) {
            self.roll_back(self.lps.index_of(id.to), from, &mut doomed, ports);
        }
        self.cancel_all(&mut doomed, ports);
    }

    /// Undoes an LP's events with keys ≥ `from`. The events that they sent within the shard are
    /// added to `doomed`, for the caller to cancel.
    #[inline(never)]
    fn roll_back(
        &mut self,
        lp: usize,
        from: &Key,
        doomed: &mut Vec<EventId>,
        ports: &mut Ports<'_>,
    ) {
        let Self { lps, recovery, egress, .. } = self;
        if !recovery.log.has_passed(lp, from) {
            return;
        }
        ports.telemetry.counters.rollbacks += 1;
        ports.telemetry.trace.note(|| Note::RolledBack(lps.all[lp].id, from.time));
        let mut sends = Vec::new();
        while let Some(entry) = recovery.log.undo(lp, from, &mut sends) {
            let cause = entry.event.id;
            if !entry.was_cancelled {
                ports.telemetry.counters.rolled_back += 1;
                ports.note(Note::Undid, &cause);
            }
            let event = recovery.unwind(lps, lp, entry, true);
            ports.output.forget(&cause);
            lps.loads.iter_mut().for_each(|loads| loads.undo(lp));
            lps.pending.push(event);
            for sent in sends.drain(..) {
                if lps.is_local(sent.id.to) {
                    doomed.push(sent.id);
                } else {
                    egress.take_back(cause.key, sent, ports);
                }
            }
        }
        ports.telemetry.counters.coasted += recovery.coast_forward(lps, lp, true);
    }
}
