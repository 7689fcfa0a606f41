//! A handler's only way to reach the world.

use std::fmt::Display;

use super::distributions::Draw;
use super::effects::{Effects, Emission};
use super::event::{Event, EventId, Serial, Slot};
use super::fault::FaultKind;
use super::key::{Key, LONGEST_ORDERED_DELAY, Order};
use super::links::LinkTable;
use super::lp_id::LpId;
use super::random::Random;
use super::ties::{Priority, Ties};
use super::time::{Delay, Time, Timescale};

/// What is the same for every handler of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub seed: u64,
    pub timescale: Timescale,
    /// Statistics leave out what happens at times < this.
    pub warm_up: Time,
}

/// A chain of zero-delay events is taken for an endless loop once
/// `length >= LONGEST_CHAIN + VISITS_TO_EACH_LP * lps`.
const LONGEST_CHAIN: u64 = 1 << 20;
/// Raises that limit with the model's size, so that a chain may pass through every LP a few times.
const VISITS_TO_EACH_LP: u64 = 4;
/// The fault for a zero-delay loop names the LPs that ran this many of the chain's last events.
const LAST_LINKS: u64 = 1024;

/// What a [reverse handler](super::Model::reverse) knows of the event that it undoes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Undoing {
    /// The LP that handled it.
    pub lp: LpId,
    /// The time of the event.
    pub now: Time,
    /// What the handler gave to [`Context::remember`], or zero.
    pub memo: u64,
}

/// Lets a handler send events, draw random numbers and emit output. The engine undoes all of it
/// if the event is rolled back.
pub struct Context<'a, E> {
    pub(crate) lp: LpId,
    pub(crate) now: &'a Key,
    pub(crate) random: &'a mut Random,
    pub(crate) sent_now: &'a mut u32,
    pub(crate) links: &'a LinkTable,
    pub(crate) conditions: &'a Conditions,
    pub(crate) ties: Ties,
    pub(crate) effects: &'a mut Effects<E>,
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

    /// The end of the run's [warm-up](crate::Simulation::warm_up), which is zero if it has none.
    #[inline]
    pub fn warm_up(&self) -> Time {
        self.conditions.warm_up
    }

    /// A delay in model units, as statistics take it.
    #[inline]
    pub fn units(&self, delay: Delay) -> f64 {
        self.conditions.timescale.units(delay)
    }

    /// The model units that have passed since `earlier`. It is negative if that is still to come.
    #[inline]
    pub fn since(&self, earlier: Time) -> f64 {
        match self.now().checked_since(earlier) {
            Some(passed) => self.units(passed),
            None => -self.units(earlier - self.now()),
        }
    }

    /// The delay of so many model units, rounded down to a tick. It is a fault if `units` is negative, NaN or
    /// longer than the clock.
    #[inline]
    pub fn delay(&mut self, units: f64) -> Delay {
        let timescale = self.conditions.timescale;
        timescale.unit().checked_scaled(units).unwrap_or_else(|| {
            self.record(no_delay(timescale, units));
            Delay::ZERO
        })
    }

    /// Draws a number of model units, and gives its [`delay`](Self::delay).
    #[inline]
    pub fn draw_delay(&mut self, distribution: &impl Draw<Value = f64>) -> Delay {
        let units = self.random.draw(distribution);
        self.delay(units)
    }

    /// The delay from now until `time`. It is a fault if that has passed.
    #[inline]
    pub fn until(&mut self, time: Time) -> Delay {
        time.checked_since(self.now()).unwrap_or_else(|| {
            let time = self.conditions.timescale.clock(time);
            self.fail(format_args!("asked for the delay until time {time}, which has passed"));
            Delay::ZERO
        })
    }

    /// This LP's random stream.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        self.random
    }

    /// Sends `event` to arrive at `to` after `delay`. Unless `to` is this LP, it is a fault to
    /// send with no link, or with less than the link's delay.
    #[inline(always)]
    pub fn send(&mut self, to: LpId, delay: Delay, event: E) {
        let key = match self.now.caused_later(delay, self.lp, *self.sent_now) {
            // Nearly every send passes these few tests, which imply all of those in `checked_key`.
            Some(key)
                if self.ties == Ties::LowestId
                    && self.links.surely_allows(self.lp, to, delay)
                    && key.time > self.effects.barrier.time() =>
            {
                key
            }
            _ => match self.checked_key(to, delay, Priority::NORMAL) {
                Some(key) => key,
                None => return,
            },
        };
        self.post(to, key, event);
    }

    /// The same as [`send`](Self::send), with a priority among simultaneous events. `to` may be this LP.
    #[inline]
    pub fn send_with_priority(&mut self, to: LpId, delay: Delay, priority: Priority, event: E) {
        if let Some(key) = self.checked_key(to, delay, priority) {
            self.post(to, key, event);
        }
    }

    /// The key of a send. If the send is not allowed, this records the fault instead.
    #[inline(always)]
    fn checked_key(&mut self, to: LpId, delay: Delay, priority: Priority) -> Option<Key> {
        if !self.links.allows(self.lp, to, delay) || delay > Time::MAX - self.now.time {
            self.record(refusal(self.links, self.now.time, self.lp, to, delay));
            return None;
        }
        if delay == Delay::ZERO && self.now.chain() >= LONGEST_CHAIN - LAST_LINKS - 1 {
            follow_chain(self.lp, self.now, self.links, self.effects);
        }
        let key = if priority == Priority::NORMAL && self.ties == Ties::LowestId {
            self.now.caused(delay, self.lp, *self.sent_now)
        } else if delay <= LONGEST_ORDERED_DELAY {
            let order = Order { priority, ties: self.ties, seed: self.conditions.seed };
            self.now.caused_in_order(delay, self.lp, *self.sent_now, order)
        } else {
            self.record(FaultKind::TooLongToOrder);
            return None;
        };
        self.effects.barrier = self.effects.barrier.min(key.moment());
        Some(key)
    }

    #[inline(always)]
    fn post(&mut self, to: LpId, key: Key, event: E) {
        *self.sent_now += 1;
        let id = EventId { key, serial: Serial::default(), to: Slot(to.0) };
        self.effects.sends.push(Event { id, payload: event });
    }

    /// The same context, for a shorter time.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Context<'_, E> {
        Context { random: self.random, sent_now: self.sent_now, effects: self.effects, ..*self }
    }

    /// Schedules `event` at this LP after `delay`.
    #[inline(always)]
    pub fn schedule(&mut self, delay: Delay, event: E) {
        self.send(self.lp, delay, event);
    }

    /// Emits a line of output. It appears once the event is committed, in event order.
    pub fn emit(&mut self, line: impl Display) {
        self.effects.output.push(Emission::Line(line.to_string()));
    }

    /// Ends the run at the next multiple of the model's
    /// [`stop_interval`](super::Model::stop_interval), unless this event is rolled back.
    pub fn stop(&mut self) {
        self.effects.output.push(Emission::Stop);
    }

    /// Leaves a word for the reverse handler of this event, such as a value that was overwritten.
    #[inline(always)]
    pub fn remember(&mut self, memo: u64) {
        self.effects.memo = memo;
    }

    /// Ends the run with a [`Fault`](super::Fault), unless this event is rolled back.
    pub fn fail(&mut self, reason: impl Display) {
        self.record(FaultKind::Failed(reason.to_string()));
    }

    #[inline(always)]
    fn record(&mut self, fault: FaultKind) {
        self.effects.fault.get_or_insert_with(|| Box::new(fault));
    }
}

/// The fault for a send that is not allowed. It takes fields rather than the `Context`, so that the
/// compiler can keep the context in registers on the usual path.
#[cold]
fn refusal(links: &LinkTable, now: Time, from: LpId, to: LpId, delay: Delay) -> FaultKind {
    match links.delay(from, to) {
        _ if to.0 >= links.lps() => FaultKind::NoSuchLp(to),
        _ if delay.is_nan() => FaultKind::DelayIsNan,
        _ if now + delay > Time::MAX => FaultKind::TimeOverflow,
        None => FaultKind::NoLink(to),
        Some(least) => FaultKind::BelowLinkDelay { to, delay: delay.ticks(), least: least.ticks() },
    }
}

#[cold]
fn no_delay(timescale: Timescale, units: f64) -> FaultKind {
    timescale
        .delay(units)
        .map_or_else(|why| FaultKind::Failed(why.to_string()), |_| FaultKind::TimeOverflow)
}

/// Handles a zero-delay send by `lp` that extends the very long chain that led to `now`. Near the
/// limit it records the LP, and at the limit it raises the fault.
#[cold]
#[inline(never)]
fn follow_chain<E>(lp: LpId, now: &Key, links: &LinkTable, effects: &mut Effects<E>) {
    let (chain, events) =
        (now.chain() + 1, LONGEST_CHAIN + VISITS_TO_EACH_LP * u64::from(links.lps()));
    if chain >= events {
        effects
            .fault
            .get_or_insert_with(|| Box::new(FaultKind::ZeroDelayLoop { events, lps: vec![lp] }));
    } else if chain >= events - LAST_LINKS {
        effects.output.push(Emission::Circling(lp, now.time));
    }
}
