//! Knowledge on links: making promises (embedding), telling them (dissemination) and asking for
//! them (acquisition).

use super::Shard;
use super::batch::Signal;
use super::channels::Outbound;
use super::policy::{Knowledge, Telling};
use super::trace::{Note, Occasion};
use crate::model::event::Key;
use crate::model::{Delay, Model, Time};

impl<M: Model> Shard<'_, M> {
    /// A bound on all that this shard will yet send or cancel, over links of at least `delay`, from
    /// the LPs in `senders`.
    ///
    /// Held and doubted messages need no term of their own: their causes are uncommitted, so they
    /// lie past what the first uncommitted event could send.
    fn promise(
        &self,
        known: &Knowledge,
        delay: Delay,
        senders: impl Iterator<Item = usize>,
    ) -> Key {
        self.bound_on_sends(
            known,
            self.horizon.min(self.frontier().earliest_effect()),
            delay,
            senders,
        )
    }

    /// A bound on what it will send if nothing more arrives, by link delays and periods alone.
    pub(super) fn unprompted(&self, known: &Knowledge, delay: Delay) -> Key {
        let by_link = known.over_link(self.next.earliest_effect(), delay);
        by_link.min(self.held.earliest_message())
    }

    /// The same, by all that is known. Appointments can look past the horizon only from a state
    /// that no straggler can come before.
    pub(super) fn conditional_send(&self, known: &Knowledge, delay: Delay) -> Key {
        if known.lead.is_none() {
            return self.unprompted(known, delay);
        }
        let everyone = 0..self.lps.len();
        self.unprompted(known, delay).max(
            match self.log.uncommitted() == 0 && self.histories.is_empty() {
                true => self
                    .bound_on_sends(known, self.next.earliest_effect(), delay, everyone)
                    .min(self.held.earliest_message()),
                false => self.promise(known, delay, everyone),
            },
        )
    }

    /// No event before `inputs.time` remains to run.
    fn bound_on_sends(
        &self,
        known: &Knowledge,
        inputs: Key,
        delay: Delay,
        senders: impl Iterator<Item = usize>,
    ) -> Key {
        let by_link = known.over_link(inputs, delay);
        let Some(lead) = known.lead else { return by_link };
        let at_least = by_link.time.max(inputs.time + lead);
        let appointment = self.earliest_appointment(senders, inputs.time, at_least);
        // A doubted message came from a state that has been undone, so no appointment covers it.
        by_link.max(Key::at(appointment).min(self.doubts.earliest_message()))
    }

    fn earliest_appointment(
        &self,
        senders: impl Iterator<Item = usize>,
        inputs: Time,
        at_least: Time,
    ) -> Time {
        if self.failure.is_some() || inputs > Time::MAX {
            return at_least;
        }
        let mut earliest = Time::NEVER;
        for index in senders {
            let past = self.past(index, &self.commit_bound());
            // A late read sends from a recorded state, which may be older than the present one.
            let mut recorded = self.histories.get(index).into_iter().flatten();
            let recorded = recorded.find(|(key, _)| *key >= self.commit_bound()).map(|(_, lp)| lp);
            let lp = past.as_ref().or(recorded).unwrap_or(&self.lps[index]);
            earliest = earliest.min(self.handlers.model.appointment(lp.id, &lp.state, inputs));
            if earliest <= at_least {
                return at_least;
            }
        }
        earliest
    }

    /// Puts the promise for one link in its batch, if it is better than the last.
    pub(super) fn tell(&mut self, link: usize, occasion: Occasion) -> bool {
        let outbound = &self.channels.outbound[link];
        let known = &self.plan.knowledge_between(self.id, outbound.to);
        let promise = match self.handlers.links.any_to_any() {
            Some(_) => self.promise(known, outbound.delay, 0..self.lps.len()),
            None => self.promise(known, outbound.delay, outbound.border.iter().copied()),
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
            self.work_sent += u64::from(batch.carries_work());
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
        let closing = self.plan.closes_links && self.commit_bound() >= *stop;
        let blocked = self.next >= self.horizon.min(*stop);
        if !(closing || self.channels.listeners > 0 && (blocked || self.channels.eager)) {
            return;
        }
        let basis = (self.commit_bound(), self.doubts.earliest_message(), [closing, blocked]);
        if self.last_null_basis.replace(basis) == Some(basis) {
            return;
        }
        for link in 0..self.channels.outbound.len() {
            let Outbound { to, delay, told, telling, .. } = self.channels.outbound[link];
            let due = closing
                || telling == Telling::Eagerly
                || blocked && telling == Telling::WhenBlocked;
            if due && told < self.end && self.tell(link, Occasion::Null) {
                self.counters.null_messages += 1;
                if self.policy.sends_carriers {
                    let carriers = self.carriers(delay);
                    self.outbox.signal(to, Signal::Carriers(carriers));
                }
            }
        }
    }

    /// Asks upstream for the promises that hold back this shard, or a shard that has asked it. One
    /// that expects null messages never asks, so this shard asks for it on links that bring none.
    pub(super) fn send_requests(&mut self) {
        let (needed, untold_only) = match self.next >= self.horizon {
            true if self.has_work_left() => (self.next, false),
            true if self.channels.requests > 0 => (self.horizon, false),
            true if self.channels.listeners > 0 => (self.horizon, true),
            _ => return,
        };
        let asks_if_told = self.policy.asks_if_told && !untold_only;
        for link in self.channels.inbound.iter_mut().filter(|link| asks_if_told || !link.told) {
            if !link.asked && link.promise <= needed && link.promise < self.end {
                link.asked = true;
                self.counters.requests += 1;
                self.outbox.signal(link.from, Signal::Request { known: link.promise });
                self.trace.note(|| Note::Asked(link.from));
            }
        }
    }
}
