//! Takes in a batch, and hands each thing in it to the part that it is for.

use super::message::{Batch, Parcel, Signal};
use super::shard::{Shard, component_view, ports, situation, transmitter};
use super::sync::accuracy::Repair;
use crate::error::Error;
use crate::model::event::{EventId, Key};
use crate::placement::ShardId;

impl Shard<'_> {
    /// Fails if an event or an anti-message lies below the LBTS, since a promise was then false.
    pub fn receive(&mut self, mut batch: Parcel) -> Result<(), Error> {
        let from = batch.from;
        self.aggressiveness.iter_mut().for_each(|speculation| speculation.attention.note_mail());
        if batch.carries_work() {
            let end = self.gvt.as_mut().and_then(|gvt| gvt.received(&batch, transmitter!(self)));
            self.take_work(&mut batch).map_err(|early| self.broken_promise(&early))?;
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
        if batch.event_count() > 0 {
            self.adaptability.iter_mut().for_each(|adapter| adapter.note_arrival(batch, lbts.time));
            self.telemetry.memory.arrivals += batch.event_count() as u64;
            let reevaluation = (self.accuracy == Repair::Reevaluation).then(|| {
                let (reach, risk) = (
                    self.aggressiveness_limit(Key::MAX),
                    self.risk.limit(|| component_view!(self)),
                );
                self.terms(reach, risk)
            });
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
            Signal::RollbackCall(key) => {
                dissemination
                    .rollback_calls
                    .iter_mut()
                    .for_each(|calls| calls.accept(key, self.bounds.lbts()));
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
