//! A handler's only way to reach the world.

use std::fmt::Display;

use super::event::{Event, EventId, Key, Serial, Slot};
use super::{Delay, FaultKind, LinkTable, LpId, Random, Time};

/// What one call of a handler did, for the engine to carry out or discard.
pub(crate) struct Effects<E> {
    /// Each is addressed to the slot with its receiver's id, until placement says otherwise.
    pub sends: Vec<Event<E>>,
    pub output: Vec<String>,
    pub(super) fault: Option<Box<FaultKind>>,
}

impl<E> Default for Effects<E> {
    fn default() -> Self {
        Self { sends: Vec::new(), output: Vec::new(), fault: None }
    }
}

/// Lets a handler send events, draw random numbers and emit output. The engine undoes all of it
/// if the event is rolled back.
pub struct Context<'a, E> {
    pub(super) lp: LpId,
    pub(super) now: &'a Key,
    pub(super) random: &'a mut Random,
    pub(super) sent_now: &'a mut u32,
    pub(super) links: &'a LinkTable,
    pub(super) effects: &'a mut Effects<E>,
}

impl<E> Context<'_, E> {
    /// The LP that is running.
    #[inline]
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// The present simulated time.
    #[inline]
    pub fn now(&self) -> Time {
        self.now.time
    }

    /// This LP's random stream.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        self.random
    }

    /// Sends `event` to arrive at `to` after `delay`. Unless `to` is this LP, it is a fault to
    /// send with no link, or with less than the link's delay.
    #[inline]
    pub fn send(&mut self, to: LpId, delay: Delay, event: E) {
        let open = self.links.any_to_any().is_some_and(|least| delay >= least);
        let allowed = to.0 < self.links.lps()
            && (open || to == self.lp || self.links.delay(self.lp, to).is_some_and(|d| delay >= d));
        if !allowed || self.now.time + delay > Time::MAX {
            return self.refuse(to, delay);
        }
        let key = self.now.caused(delay, self.lp, *self.sent_now);
        *self.sent_now += 1;
        let id = EventId { key, serial: Serial::default(), to: Slot(to.0) };
        self.effects.sends.push(Event { id, payload: event });
    }

    /// Schedules `event` at this LP after `delay`.
    #[inline]
    pub fn schedule(&mut self, delay: Delay, event: E) {
        self.send(self.lp, delay, event);
    }

    /// Emits a line of output. It appears once the event is committed, in event order.
    pub fn emit(&mut self, line: impl Display) {
        self.effects.output.push(line.to_string());
    }

    /// Ends the run with a [`Fault`](super::Fault), unless this event is rolled back.
    pub fn fail(&mut self, reason: impl Display) {
        self.record(FaultKind::Failed(reason.to_string()));
    }

    #[cold]
    fn refuse(&mut self, to: LpId, delay: Delay) {
        self.record(match self.links.delay(self.lp, to) {
            _ if to.0 >= self.links.lps() => FaultKind::NoSuchLp(to),
            _ if self.now.time + delay > Time::MAX => FaultKind::TimeOverflow,
            None => FaultKind::NoLink(to),
            Some(least) => {
                FaultKind::BelowLinkDelay { to, delay: delay.ticks(), least: least.ticks() }
            }
        });
    }

    fn record(&mut self, fault: FaultKind) {
        self.effects.fault.get_or_insert_with(|| Box::new(fault));
    }
}
