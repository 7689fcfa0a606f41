//! Where a burst's sends go: into this shard's event list, to another shard, or on hold.

use super::egress::post_all;
use super::interface::Ports;
use super::parts::ModelKernel;
use super::terms::BurstTerms;
use crate::executor::site::Site;
use crate::model::Model;
use crate::model::event::{Event, EventId, Key};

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
        if terms.is_some() || self.routing.numbers_all {
            self.routing.serial.number(sends);
        }
        if let Some(terms) =
            terms.filter(|_| plan.follows_risk || self.routing.event_horizon.is_some())
        {
            self.watch(sends, terms, ports.site);
        }
        let special =
            terms.is_some_and(|terms| self.routing.logs_payloads || terms.hold_for.is_some());
        if special
            || !self.egress.lazy().is_empty()
            || ports.telemetry.trace.is_on()
            || self.recovery.log.may_have_passed(sends)
        {
            return self.route_one_by_one(sends, terms, ports);
        }
        if terms.is_some() {
            sends.iter().for_each(|message| self.recovery.log.record_send(message.id));
        }
        let (lps, leaving) = (&mut self.lps, &mut self.routing.leaving);
        if !self.routing.has_links_out {
            return sends.drain(..).for_each(|message| lps.pending.push(message));
        }
        let first = lps.first_slot.0;
        lps.pending.file(sends, first..first + lps.all.len() as u32, leaving);
        if !leaving.is_empty() {
            post_all(leaving, ports);
        }
    }

    #[inline(never)]
    fn route_one_by_one(
        &mut self,
        sends: &mut Vec<Event<M::Event>>,
        terms: Option<&BurstTerms>,
        ports: &mut Ports<'_>,
    ) {
        for message in sends.drain(..) {
            let (mut id, local) = (message.id, self.lps.is_local(message.id.to));
            if terms.is_some() && self.routing.logs_payloads {
                let payload = (self.routing.lazy && !local).then(|| message.payload.clone());
                self.recovery.log.record_payload(payload);
            }
            if local {
                self.accept(message, ports);
            } else {
                let hold_for = terms.and_then(|terms| hold_for(&id, terms, ports.site));
                id = self.egress.send(message, hold_for, ports);
            }
            if terms.is_some() {
                self.recovery.log.record_send(id);
            }
        }
    }

    /// Marks the risk messages. Also lowers the event horizon, at which speculation stops, to each
    /// send that counts towards it: all under `stops_at_own_sends`, and otherwise the held ones.
    #[inline(never)]
    fn watch(&mut self, sends: &mut [Event<M::Event>], terms: &BurstTerms, site: &Site<'_>) {
        for Event { id, .. } in sends {
            let (local, held) = (self.lps.is_local(id.to), hold_for(id, terms, site).is_some());
            if site.plan.follows_risk && if local { terms.at_risk } else { !held } {
                id.serial = id.serial.at_risk();
            }
            if let Some(horizon) = &mut self.routing.event_horizon
                && (terms.stops_at_own_sends || held && !local)
            {
                *horizon = id.key.min(*horizon);
            }
        }
    }
}

/// The cause for which a send to another shard is held, if it is.
#[inline]
fn hold_for(message: &EventId, terms: &BurstTerms, site: &Site<'_>) -> Option<Key> {
    let placement = &site.plan.placement;
    let within =
        || placement.cluster_of(placement.shard_at(message.to)) == placement.cluster_of(site.id);
    terms.hold_for.filter(|_| !(terms.trusts_cluster && within()))
}
