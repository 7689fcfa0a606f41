//! Takes in a batch, and hands each thing in it to the part that it is for.

use super::message::{Batch, Parcel, Signal};
use super::shard::{Shard, component_view, ports, situation, transmitter};
use super::sync::accuracy::Repair;
use super::sync::cancelback;
use super::telemetry::Note;
use crate::error::Error;
use crate::model::event::{EventId, Key};
use crate::placement::ShardId;

impl Shard<'_> {
    /// Whether a batch that has yet to be received calls for a step. If not, it can wait for one that does.
    #[inline]
    pub fn is_woken_by(&self, batch: &Batch) -> bool {
        self.acquisition.critical.is_none_or(|peer| peer == batch.from)
            || batch.carries_work()
            || !batch.signals.is_empty()
    }

    /// Fails if an event or an anti-message lies below the LBTS, since a promise was then false.
    pub fn receive(&mut self, mut batch: Parcel) -> Result<(), Error> {
        let from = batch.from;
        self.aggressiveness.iter_mut().for_each(|speculation| speculation.attention.note_mail());
        if batch.carries_work() {
            let end = self.gvt.as_mut().and_then(|gvt| gvt.received(&batch, transmitter!(self)));
            self.take_work(&mut batch).map_err(|early| self.broken_promise(&early))?;
            self.adaptability
                .iter_mut()
                .for_each(|adapter| adapter.note_rollbacks(from, &self.telemetry.counters));
            end.into_iter().for_each(|end| self.learn(end.gvt));
            self.kernel.take_stock(ports!(self));
        }
        if let Some((promise, link)) =
            batch.promise.and_then(|promise| Some((promise, self.channels.link_from(from)?)))
        {
            self.channels.accept(link, promise);
            self.acquisition.requests.note_promise(link);
        }
        if !batch.signals.is_empty() {
            batch.signals.drain(..).for_each(|signal| self.take_signal(from, signal));
        }
        self.outbox.recycle(batch);
        self.site.heartbeat.rest();
        Ok(())
    }

    /// A straggler gets what accuracy prescribes. Fails with a message that has come too early.
    #[inline]
    fn take_work(&mut self, batch: &mut Batch) -> Result<(), EventId> {
        let lbts = self.bounds.lbts();
        self.bounds.doubt_next();
        self.adaptability
            .iter_mut()
            .for_each(|adapter| adapter.note_work(&self.telemetry.counters));
        if batch.event_count() > 0 {
            self.adaptability.iter_mut().for_each(|adapter| adapter.note_arrival(batch, lbts.time));
            self.telemetry.memory.arrivals += batch.event_count() as u64;
            self.dissemination.dependencies.iter_mut().for_each(|all| all.note_arrival(batch));
            if let Some(most) = self.aggressiveness.as_ref().and_then(|own| own.most_pending) {
                cancelback::send_back(batch, most, situation!(self), transmitter!(self));
            }
            let limits = (self.accuracy == Repair::Reevaluation).then(|| {
                (self.aggressiveness_limit(Key::MAX), self.risk.limit(|| component_view!(self)))
            });
            let reevaluation = limits.as_ref().map(|(reach, risk)| self.terms(reach, risk));
            self.kernel.deliver(batch, reevaluation.as_ref(), ports!(self))?;
        }
        if !batch.anti_messages.is_empty() {
            batch
                .anti_messages
                .iter()
                .find(|id| id.key < lbts)
                .map_or(Ok(()), |&early| Err(early))?;
            self.risk.note_anti_messages();
            self.dissemination
                .rollback_calls
                .iter_mut()
                .for_each(|calls| calls.note_anti_messages());
            self.kernel.annihilate(&mut batch.anti_messages, ports!(self));
        }
        Ok(())
    }

    fn take_signal(&mut self, from: ShardId, signal: Signal) {
        let Self { channels, dissemination, acquisition, .. } = self;
        match signal {
            Signal::Request { known } => {
                channels
                    .link_to(from)
                    .into_iter()
                    .for_each(|link| acquisition.requests.accept(link, known, channels));
            }
            Signal::Tell(telling) => {
                channels
                    .link_to(from)
                    .into_iter()
                    .for_each(|link| dissemination.null_messages.switch(link, telling));
            }
            Signal::Poll(time) => {
                acquisition.polling.iter_mut().for_each(|each| each.accept_poll(from, time))
            }
            Signal::RanTo(time) => {
                acquisition.polling.iter_mut().for_each(|each| each.accept_answer(from, time))
            }
            Signal::Carriers(heard) => {
                if let Some((carriers, link)) =
                    dissemination.carriers.as_mut().zip(channels.link_from(from))
                {
                    carriers.accept(link, heard);
                }
            }
            Signal::RollbackCall(key) if dissemination.rollback_calls.is_some() => self.freeze(key),
            Signal::RollbackCall(_) => {}
            Signal::Correction(key) => {
                if dissemination
                    .dependencies
                    .as_mut()
                    .is_some_and(|all| all.correct(from, key.sent_at()))
                {
                    self.telemetry.trace.note(|| Note::Heeded(from, key.time));
                    self.freeze(key);
                }
            }
            Signal::Dependencies(heard) => {
                if let Some(all) = &mut dissemination.dependencies {
                    heard.into_iter().for_each(|(origin, sent_at)| all.add(origin, sent_at));
                }
            }
            Signal::Return(sent_at) => {
                // Only a shard that returns messages itself is known to the plan as one that undoes by choice.
                if let Some(own) =
                    self.aggressiveness.as_mut().filter(|own| own.most_pending.is_some())
                {
                    own.returned = Some(own.returned.unwrap_or(Key::MAX).min(Key::at(sent_at)));
                }
            }
            Signal::Withhold(span) => {
                channels.link_to(from).into_iter().for_each(|link| channels.withhold(link, span));
            }
            Signal::HorizonCall(horizon) => {
                dissemination
                    .horizon_calls
                    .iter_mut()
                    .for_each(|calls| calls.accept(from, horizon, self.bounds.lbts()));
            }
            Signal::Gvt(signal) => {
                if let Some(end) =
                    self.gvt.as_mut().and_then(|gvt| gvt.signal(from, signal, transmitter!(self)))
                {
                    self.learn(end.gvt);
                }
            }
        }
    }

    pub(super) fn freeze(&mut self, from: Key) {
        self.aggressiveness.iter_mut().for_each(|own| own.freeze.call(from, self.bounds.lbts()));
    }

    #[cold]
    fn broken_promise(&self, id: &EventId) -> Error {
        let plan = self.site.plan;
        Error::BrokenPromise {
            from: id.key.sender(self.site.seed),
            to: plan.placement.lp_in(id.to),
            time: plan.units.timescale.clock(id.key.time),
            promised: plan.units.timescale.clock(self.bounds.lbts().time),
        }
    }
}
