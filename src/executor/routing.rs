//! Where a burst's sends go: into this shard's event list, to another shard, or on hold.

use std::mem;

use super::Shard;
use super::aggressiveness::Terms;
use super::trace::Note;
use crate::model::Model;
use crate::model::event::{Event, EventId, Key};
use crate::protocol::variables::Aggressiveness;

impl<M: Model> Shard<'_, M> {
    /// A speculative burst has terms, and its sends are logged.
    #[inline(always)]
    pub(super) fn route(&mut self, sends: &mut Vec<Event<M::Event>>, terms: Option<&Terms>) {
        self.plan.placement.address(sends);
        if terms.is_some() || self.policy.tolerates {
            self.serial.number(sends);
        }
        if let Some(terms) =
            terms.filter(|_| self.plan.follows_risk || self.event_horizon.is_some())
        {
            sends.iter_mut().for_each(|message| self.watch(&mut message.id, terms));
        }
        let special =
            terms.is_some_and(|terms| self.policy.logs_payloads || terms.hold_for.is_some());
        if special
            || !self.doubts.is_empty()
            || self.trace.is_on()
            || self.log.may_have_passed(sends)
        {
            return self.route_one_by_one(sends, terms);
        }
        if terms.is_some() {
            sends.iter().for_each(|message| self.log.record_send(message.id));
        }
        if self.least_delay_out.is_none() {
            return sends.drain(..).for_each(|message| self.pending.push(message));
        }
        let (first, mut leaving) = (self.first_slot.0, mem::take(&mut self.leaving));
        self.pending.file(sends, first..first + self.lps.len() as u32, &mut leaving);
        leaving.drain(..).for_each(|message| self.post(message));
        self.leaving = leaving;
    }

    #[inline(never)]
    fn route_one_by_one(&mut self, sends: &mut Vec<Event<M::Event>>, terms: Option<&Terms>) {
        for message in sends.drain(..) {
            let (mut id, local) = (message.id, self.is_local(message.id.to));
            if terms.is_some() && self.policy.logs_payloads {
                self.log
                    .record_payload((self.policy.lazy && !local).then(|| message.payload.clone()));
            }
            if local {
                self.deliver(message);
            } else {
                id = self.send(message, terms.and_then(|terms| self.hold_for(&id, terms)));
            }
            if terms.is_some() {
                self.log.record_send(id);
            }
        }
    }

    /// Marks a risk message, and brings the event horizon down to a message that makes it.
    #[inline(never)]
    fn watch(&mut self, id: &mut EventId, terms: &Terms) {
        let (local, held) = (self.is_local(id.to), self.hold_for(id, terms).is_some());
        if self.plan.follows_risk && if local { terms.at_risk } else { !held } {
            id.serial = id.serial.at_risk();
        }
        if self.policy.aggressiveness == Aggressiveness::Scratch || held && !local {
            self.event_horizon = self.event_horizon.map(|horizon| horizon.min(id.key));
        }
    }

    /// Sends a message to another shard, or holds it for the cause given. Returns its id there.
    #[inline(always)]
    fn send(&mut self, message: Event<M::Event>, hold_for: Option<Key>) -> EventId {
        if !self.doubts.is_empty()
            && let Some(id) = self.already_sent(&message)
        {
            return id;
        }
        let id = message.id;
        self.note_message(if hold_for.is_some() { Note::Held } else { Note::Sent }, &id);
        match hold_for {
            Some(cause) => self.held.hold(cause, message),
            None => self.post(message),
        }
        id
    }

    #[inline(always)]
    pub(super) fn post(&mut self, message: Event<M::Event>) {
        self.counters.remote_events += 1;
        self.outbox.to(self.plan.placement.shard_at(message.id.to)).events.push(message);
    }
}
