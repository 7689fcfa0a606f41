//! Hides the model's types behind the [`Kernel`] trait.

use bytesize::ByteSize;

use super::interface::{Kernel, KernelView, Ports, Progress, RecoverySetting, Sender, Senders};
use super::loads::Loads;
use super::parts::ModelKernel;
use super::terms::{Release, SpeculationTerms};
use crate::event_list::Crowd;
use crate::executor::cut::{AnyPopulation, Population};
use crate::executor::message::Batch;
use crate::executor::telemetry::Overhead;
use crate::executor::telemetry::{Holdings, Telemetry};
use crate::model::event::{Event, EventId, Key, Slot};
use crate::model::{Delay, Model, Time};
use crate::placement::Placement;
use crate::process::record::{self, Records};
use crate::protocol::variables::Saving;

impl<M: Model> KernelView for ModelKernel<'_, M> {
    fn holdings(&self) -> Holdings {
        self.count_holdings()
    }

    fn uncommitted(&self) -> usize {
        self.recovery.log.uncommitted()
    }

    fn uncommitted_from(&self, from: &Key) -> Vec<EventId> {
        self.recovery.log.ids_from(from)
    }

    fn population(&self) -> usize {
        self.lps.pending.len()
    }

    fn earliest_exit(&self, paths: &[Delay], useless: Time) -> Time {
        let mut earliest = Time::NEVER;
        self.lps.pending.any(&mut |event| {
            earliest = earliest.min(event.time() + paths[self.lps.index_of(event.id.to)]);
            earliest <= useless
        });
        earliest
    }

    fn last_guess(&self) -> Option<EventId> {
        self.recovery.log.newest()
    }

    fn holds_sends(&self) -> bool {
        !self.egress.held().is_empty()
    }

    fn earliest_held(&self) -> Key {
        self.egress.held().earliest_message()
    }

    fn earliest_held_cause(&self) -> Key {
        self.egress.held().earliest_cause()
    }

    fn earliest_lazy(&self) -> Key {
        self.egress.lazy().earliest_message()
    }

    fn earliest_appointment(
        &self,
        senders: Senders<'_>,
        committed: &Key,
        inputs: Time,
        at_least: Time,
    ) -> Time {
        let Self { lps, recovery, .. } = self;
        let (all, listed) = match senders {
            Senders::All => (0..lps.all.len(), &[][..]),
            Senders::Only(listed) => (0..0, listed),
        };
        let mut earliest = Time::NEVER;
        for Sender { index, to } in
            all.map(|index| Sender { index, to: None }).chain(listed.iter().copied())
        {
            let past = recovery.past(lps, index, committed);
            // Under `History` a late event may send from a recorded state, older than the present one.
            let lp =
                past.as_ref().or(recovery.recorded(index, committed)).unwrap_or(&lps.all[index]);
            earliest = earliest.min(match to {
                None => lps.handlers.model.appointment(lp.id, &lp.state, inputs),
                Some(to) => lps.handlers.model.link_appointment(lp.id, to, &lp.state, inputs),
            });
            if earliest <= at_least {
                return at_least;
            }
        }
        earliest
    }
}

impl<M: Model> Kernel for ModelKernel<'_, M> {
    fn peek(&mut self) -> Option<&EventId> {
        self.lps.pending.peek()
    }

    fn run_for_good(&mut self, limit: &Key, budget: usize, ports: &mut Ports<'_>) -> Progress {
        self.run_final(limit, budget, ports)
    }

    fn speculate(
        &mut self,
        terms: &SpeculationTerms<'_>,
        budget: usize,
        ports: &mut Ports<'_>,
    ) -> Progress {
        self.run_speculatively(terms, budget, ports)
    }

    fn collect_fossils(&mut self, most_uncommitted: usize, ports: &mut Ports<'_>) -> usize {
        let bound = ports.bounds.commit_bound();
        let committed = self.recovery.log.collect_fossils(&bound);
        let (Telemetry { memory, counters, .. }, holdings) =
            (&*ports.telemetry, self.count_holdings());
        let crowded = holdings.logged > ports.site.pace.most_uncommitted
            || memory.room(most_uncommitted, &holdings, counters) == 0;
        committed + if crowded { self.recovery.log.compact(&bound, self.lps.first_slot) } else { 0 }
    }

    fn release(&mut self, release: &Release, ports: &mut Ports<'_>) -> bool {
        let parked = self.egress.parked();
        self.egress.release(release, &self.routing.link_risk, ports);
        self.egress.parked() < parked
    }

    fn cancel_passed(&mut self, ports: &mut Ports<'_>) {
        self.egress.cancel_passed(&ports.bounds.next(), ports);
    }

    fn deliver(
        &mut self,
        batch: &mut Batch,
        reevaluation: Option<&SpeculationTerms<'_>>,
        ports: &mut Ports<'_>,
    ) -> Result<(), EventId> {
        let lbts = ports.bounds.lbts();
        batch.with_events(|events: &mut Vec<Event<M::Event>>| {
            // Comparing times first spares nearly every event the comparison of whole keys.
            let too_early = |id: &EventId| id.key.time <= lbts.time && id.key < lbts;
            let earliest = events.iter().map(Event::time).min().unwrap_or(Time::NEVER);
            if earliest > lbts.time && !self.recovery.log.has_reached(earliest) {
                self.lps.pending.push_all(events);
            }
            for event in events.drain(..) {
                if too_early(&event.id) {
                    return Err(event.id);
                }
                match reevaluation {
                    None => self.accept(event, ports),
                    Some(terms) => self.reevaluate(event, terms, ports),
                }
            }
            Ok(())
        })
    }

    fn annihilate(&mut self, doomed: &mut Vec<EventId>, ports: &mut Ports<'_>) {
        self.cancel_all(doomed, ports);
    }

    fn undo_from(&mut self, from: &Key, ports: &mut Ports<'_>) {
        self.roll_back_all(from, ports);
    }

    fn adjust(&mut self, setting: RecoverySetting) {
        match setting {
            RecoverySetting::SavingInterval(events) => {
                self.recovery.saving = Some(Saving::Every(events))
            }
            RecoverySetting::LazyCancellation(lazy) => self.routing.lazy = lazy,
            RecoverySetting::LinkRisk(limits) => self.routing.link_risk = limits,
        }
    }

    fn saving(&self) -> Option<Saving> {
        self.recovery.saving
    }

    fn copied_bytes(&self) -> usize {
        self.recovery.copied_bytes(&self.lps)
    }

    fn take_stock(&mut self, ports: &mut Ports<'_>) {
        self.weigh_if_due(ports);
    }

    fn purge(&mut self) {
        self.lps.pending.purge();
    }

    fn overhead(&self) -> Overhead {
        self.weigh_overhead()
    }

    fn crowd(&self) -> Crowd {
        self.lps.pending.crowd()
    }

    fn slack_to_come(&self) -> ByteSize {
        self.lps.pending.slack_to_come()
    }

    fn free_memory(&mut self, ports: &mut Ports<'_>) {
        self.free_what_is_needless(ports);
    }

    fn visit_pending(&self, visit: &mut dyn FnMut(&EventId)) {
        self.lps.pending.visit(&mut |event| visit(&event.id));
    }

    fn count_loads(&mut self) {
        self.lps.loads = Some(Box::new(Loads::new(self.lps.first_slot, self.lps.all.len())));
    }

    fn take_loads(&mut self) -> Vec<u64> {
        self.lps.loads.take().map(|loads| loads.finish()).unwrap_or_default()
    }

    fn has_live_event(&self) -> bool {
        let lps = &self.lps;
        lps.pending.any(&mut |event| {
            !lps.handlers.is_cancelled(&lps.all[lps.index_of(event.id.to)], &event.payload)
        })
    }

    fn latest(&self) -> Time {
        self.lps.all.iter().map(|lp| lp.clock).fold(self.lps.effects.latest_cancelled, Time::max)
    }

    fn records<'r>(&'r self, fence: Time, placement: &'r Placement) -> Box<dyn Records + 'r> {
        record::records(
            &self.lps.all,
            Box::new(move |visit| {
                self.lps.pending.visit(&mut |event| {
                    if event.id.key.sent_at() < fence {
                        visit(placement.lp_in(event.id.to), event);
                    }
                })
            }),
        )
    }

    fn dissolve(self: Box<Self>, placement: Option<&Placement>) -> Box<dyn AnyPopulation> {
        let (mut lps, mut events) = (self.lps, Vec::new());
        while let Some(placement) = placement
            && let Some(mut event) = lps.pending.pop()
        {
            event.id.to = Slot(placement.lp_in(event.id.to).0);
            event.id.serial = event.id.serial.certain();
            events.push(event);
        }
        Box::new(Population { lps: lps.all, events })
    }
}
