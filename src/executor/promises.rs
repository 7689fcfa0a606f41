//! Knowledge on links: making promises (embedding), telling them (dissemination) and asking for
//! them (acquisition).

use super::Shard;
use super::batch::Signal;
use super::trace::{Note, Occasion};
use crate::model::event::Key;
use crate::model::{Delay, Model, Time};
use crate::protocol::variables::NullTiming;

impl<M: Model> Shard<'_, M> {
    /// A bound on all that this shard will yet send or cancel, over links of at least `delay`, from
    /// the LPs in `senders`.
    ///
    /// Held and doubted messages need no term of their own: their causes are uncommitted, so they
    /// lie past what the first uncommitted event could send.
    pub(super) fn promise(&self, delay: Delay, senders: impl Iterator<Item = usize>) -> Key {
        let bound = self.horizon.min(self.next.earliest_effect());
        let by_link = self.plan.knowledge.over_link(bound, delay);
        let Some(lead) = self.plan.knowledge.lead else { return by_link };
        let at_least = by_link.time.max(bound.time + lead);
        let appointment = self.earliest_appointment(senders, at_least);
        // A doubted message came from a state that has been undone, so no appointment covers it.
        by_link.max(Key::at(appointment).min(self.doubts.earliest_message()))
    }

    fn earliest_appointment(&self, senders: impl Iterator<Item = usize>, at_least: Time) -> Time {
        let committed = self.commit_bound();
        if self.failure.is_some() || committed.time > Time::MAX {
            return at_least;
        }
        let mut earliest = Time::NEVER;
        for index in senders {
            let lp = &self.lps[index];
            let state = self.log.state_before(index, &committed).unwrap_or(&lp.state);
            earliest = earliest.min(self.handlers.model.appointment(lp.id, state, committed.time));
            if earliest <= at_least {
                return at_least;
            }
        }
        earliest
    }

    /// Puts the promise for one link in its batch, if it is better than the last.
    pub(super) fn tell(&mut self, link: usize, occasion: Occasion) -> bool {
        let outbound = &self.channels.outbound[link];
        let promise = match self.handlers.links.any_to_any() {
            Some(_) => self.promise(outbound.delay, 0..self.lps.len()),
            None => self.promise(outbound.delay, outbound.border.iter().copied()),
        };
        let (to, better) = (outbound.to, promise > outbound.told);
        if better {
            self.channels.record_promise(link, promise);
            self.outbox.to(to).promise = Some(promise);
            self.trace.note(|| Note::Promised(to, promise.time, occasion));
        }
        better
    }

    /// Puts a promise beside each batch of events.
    pub(super) fn promise_beside_events(&mut self) {
        for position in 0..self.outbox.open().len() {
            let batch = &self.outbox.open()[position];
            if batch.carries_work()
                && let Some(link) = self.channels.link_to(batch.to)
            {
                self.tell(link, Occasion::BesideEvents);
            }
        }
    }

    pub(super) fn answer_requests(&mut self) {
        for link in 0..self.channels.outbound.len() {
            if self.channels.requests == 0 {
                break;
            }
            if self.channels.outbound[link].wanted && self.tell(link, Occasion::Answer) {
                self.counters.answers += 1;
            }
        }
    }

    /// `stop` is where the end of the run, or of the step, halts this shard.
    pub(super) fn send_null_messages(&mut self, stop: &Key) {
        let due = match self.plan.binding.null_messages() {
            Some(NullTiming::Eager) => true,
            Some(NullTiming::WhenBlocked) => self.next >= self.horizon.min(*stop),
            None => self.plan.closes_links() && self.commit_bound() >= *stop,
        };
        let basis = (self.commit_bound(), self.doubts.earliest_message());
        if !due || self.last_null_basis.replace(basis) == Some(basis) {
            return;
        }
        for link in 0..self.channels.outbound.len() {
            if self.channels.outbound[link].told < self.end && self.tell(link, Occasion::Null) {
                self.counters.null_messages += 1;
            }
        }
    }

    /// Asks upstream for the promises that hold back this shard, or a shard that has asked it.
    pub(super) fn send_requests(&mut self) {
        let needed = match self.next >= self.horizon {
            true if self.has_work_left() => self.next,
            true if self.channels.requests > 0 => self.horizon,
            _ => return,
        };
        for link in &mut self.channels.inbound {
            if !link.asked && link.promise <= needed && link.promise < self.end {
                link.asked = true;
                self.counters.requests += 1;
                self.outbox.signal(link.from, Signal::Request { known: link.promise });
                self.trace.note(|| Note::Asked(link.from));
            }
        }
    }
}
