//! Where a burst's sends go: into this shard's event list, to another shard, or on hold.

use std::mem;

use super::egress::post_all;
use super::interface::Ports;
use super::log::LoggedSend;
use super::parts::ModelKernel;
use super::recovery::Recovery;
use super::terms::BurstTerms;
use crate::executor::link_limits::LinkLimits;
use crate::model::event::{Event, EventId, Serial};
use crate::model::{Model, Time};

impl<M: Model> ModelKernel<'_, M> {
    /// Routes the sends of one burst. `terms` is given if the burst was speculative, and its sends
    /// are then logged.
    #[inline(always)]
    pub fn route(
        &mut self,
        sends: &mut Vec<Event<M::Event>>,
        terms: Option<&BurstTerms>,
        ports: &mut Ports<'_>,
    ) {
        let plan = ports.site.plan;
        plan.placement.address(sends);
        let may_straggle = match terms {
            Some(terms) => self.record(sends, terms, ports),
            None => {
                if self.routing.numbers_all {
                    let serials = self.routing.serial.take(sends.len());
                    sends
                        .iter_mut()
                        .zip(serials)
                        .for_each(|(sent, serial)| sent.id.serial = serial);
                }
                self.recovery.log.may_have_passed(sends)
            }
        };
        if may_straggle || ports.telemetry.trace.is_on() {
            return self.route_one_by_one(sends, terms, ports);
        }
        let (lps, leaving) = (&mut self.lps, &mut self.routing.leaving);
        if !self.routing.has_links_out {
            return lps.pending.push_all(sends);
        }
        let first = lps.first_slot.0;
        lps.pending.file(sends, first..first + lps.all.len() as u32, leaving);
        if leaving.is_empty() {
            return;
        }
        let may_stay = terms.is_some_and(|terms| {
            self.routing.lazy || terms.holds_from.is_some() || !self.routing.link_risk.is_empty()
        });
        if may_stay || !self.egress.lazy().is_empty() {
            let mut leaving = mem::take(leaving);
            leaving.drain(..).for_each(|message| self.send_away(message, terms, ports));
            self.routing.leaving = leaving;
        } else {
            post_all(leaving, ports);
        }
    }

    /// Routes sends in the order in which they were made, which a trace shows. Any may be a straggler.
    #[inline(never)]
    fn route_one_by_one(
        &mut self,
        sends: &mut Vec<Event<M::Event>>,
        terms: Option<&BurstTerms>,
        ports: &mut Ports<'_>,
    ) {
        for message in sends.drain(..) {
            if self.lps.is_local(message.id.to) {
                self.accept(message, ports);
            } else {
                self.send_away(message, terms, ports);
            }
        }
    }

    /// Sends a message to another shard, unless it is to be held, or the receiver has it already.
    #[inline(never)]
    fn send_away(
        &mut self,
        message: Event<M::Event>,
        terms: Option<&BurstTerms>,
        ports: &mut Ports<'_>,
    ) {
        let Some(terms) = terms else {
            self.egress.send(message, None, ports);
            return;
        };
        let log = &mut self.recovery.log;
        let position = log.position_of_send(&message.id);
        let payload = self.routing.lazy.then(|| message.payload.clone());
        let hold_for = is_held(&message.id, terms, &self.routing.link_risk, ports)
            .then(|| log.cause_of_send(position));
        let id = self.egress.send(message, hold_for, ports);
        log.amend_send(position, LoggedSend { id, payload });
    }

    /// Numbers the sends of a speculative burst, and logs them. Says whether any may be a straggler.
    #[inline(always)]
    fn record(
        &mut self,
        sends: &mut [Event<M::Event>],
        terms: &BurstTerms,
        ports: &Ports<'_>,
    ) -> bool {
        let Self { recovery: Recovery { log, .. }, routing, .. } = self;
        let (serials, mut earliest) = (routing.serial.take(sends.len()), Time::NEVER);
        let number = |(sent, serial): (&mut Event<M::Event>, Serial)| {
            let EventId { key, to, .. } = sent.id;
            (sent.id.serial, earliest) = (serial, earliest.min(key.time));
            EventId { key, serial, to }
        };
        log.record_sends(sends.iter_mut().zip(serials).map(number), routing.logs_payloads);
        if ports.site.plan.follows_risk || routing.event_horizon.is_some() {
            self.watch(sends, terms, ports);
        }
        self.recovery.log.has_reached(earliest)
    }

    /// Marks the risk messages. Also lowers the event horizon, at which speculation stops, to each
    /// send that counts towards it: all under `stops_at_own_sends`, and otherwise the held ones.
    #[inline(never)]
    fn watch(&mut self, sends: &mut [Event<M::Event>], terms: &BurstTerms, ports: &Ports<'_>) {
        for Event { id, .. } in sends {
            let (local, held) =
                (self.lps.is_local(id.to), is_held(id, terms, &self.routing.link_risk, ports));
            if ports.site.plan.follows_risk && if local { terms.at_risk } else { !held } {
                id.serial = id.serial.at_risk();
                let log = &mut self.recovery.log;
                log.amend_send(log.position_of_send(id), LoggedSend { id: *id, payload: None });
            }
            if let Some(horizon) = &mut self.routing.event_horizon
                && (terms.stops_at_own_sends || held && !local)
            {
                *horizon = id.key.min(*horizon);
            }
        }
    }
}

/// Whether a send to another shard is held.
#[inline]
fn is_held(message: &EventId, terms: &BurstTerms, links: &LinkLimits, ports: &Ports<'_>) -> bool {
    let placement = &ports.site.plan.placement;
    let receiver = || placement.shard_at(message.to);
    let by_link = || {
        let (cause, lbts) = (message.key.sent_at(), ports.bounds.lbts().time);
        links.get(receiver()).is_some_and(|link| !link.lets_send(cause, Some(terms.at_risk), lbts))
    };
    let within = || placement.cluster_of(receiver()) == placement.cluster_of(ports.site.id);
    (terms.holds_from.is_some_and(|from| message.key.time >= from)
        || !links.is_empty() && by_link())
        && !(terms.trusts_cluster && within())
}
