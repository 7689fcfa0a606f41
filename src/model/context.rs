//! A handler's only way to reach the world.

use std::any::Any;
use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::event::{Event, EventId, Key, Moment, Serial, Slot};
use super::fault::{FaultKind, panic_message};
use super::links::LinkTable;
use super::lp_id::LpId;
use super::random::Random;
use super::time::{Delay, Time};

/// A hash of what one event did. Comparing those of two runs finds the first event at which they
/// differ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EventDigest {
    pub lp: LpId,
    pub time: Time,
    /// The hash of the LP's new state, its random stream and its sends. It is `None` if the state
    /// or a send cannot be serialised.
    pub digest: Option<u64>,
}

/// An effect that cannot be undone, and so is held back until its event has committed.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Emission {
    Line(String),
    Stop,
    EventDigest(EventDigest),
    /// This LP took part in a chain of zero-delay events that is near the limit. If the chain
    /// reaches the limit, the fault names these LPs.
    Circling(LpId, Time),
}

/// A chain of zero-delay events is taken for an endless loop once
/// `length >= LONGEST_CHAIN + VISITS_TO_EACH_LP * lps`.
const LONGEST_CHAIN: u64 = 1 << 20;
/// Raises that limit with the model's size, so that a chain may pass through every LP a few times.
const VISITS_TO_EACH_LP: u64 = 4;
/// The fault for a zero-delay loop names the LPs that ran this many of the chain's last events.
const LAST_LINKS: u64 = 1024;

/// What handlers did, for the engine to carry out.
pub(crate) struct Effects<E> {
    /// The events sent. Each holds its receiver's id in place of a slot, until the placement
    /// readdresses it.
    pub sends: Vec<Event<E>>,
    /// After its first event, a burst runs only events with `moment < barrier`. Each send lowers
    /// the barrier to its own moment, so that no event runs ahead of a send that should precede it.
    pub(crate) barrier: Moment,
    pub output: Vec<Emission>,
    /// The latest value that a handler gave to [`Context::remember`].
    pub memo: u64,
    /// The first fault that the running handler has caused.
    pub(crate) fault: Option<Box<FaultKind>>,
}

impl<E> Default for Effects<E> {
    fn default() -> Self {
        Self {
            sends: Vec::new(),
            barrier: Key::MIN.moment(),
            output: Vec::new(),
            memo: 0,
            fault: None,
        }
    }
}

impl<E> Effects<E> {
    /// Cleans up after a failed handler, and returns its fault. The first `sends` sends, which
    /// earlier handlers made, are kept. The other sends and all of `output` are dropped.
    #[cold]
    pub(crate) fn discard_after(
        &mut self,
        sends: usize,
        panic: Option<Box<dyn Any + Send>>,
    ) -> FaultKind {
        if panic.as_ref().is_some_and(|payload| payload.is::<super::tracked::Replaced>()) {
            std::panic::resume_unwind(Box::new("a handler replaced its `Tracked` container"));
        }
        self.sends.truncate(sends);
        self.output.clear();
        match self.fault.take() {
            Some(recorded) => *recorded,
            None => FaultKind::Panicked(panic.map(panic_message).unwrap_or_default()),
        }
    }
}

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
            // Nearly every send passes these few tests, which imply all of those below.
            Some(key)
                if self.links.surely_allows(self.lp, to, delay)
                    && key.time > self.effects.barrier.time() =>
            {
                key
            }
            _ => {
                if !self.links.allows(self.lp, to, delay) || delay > Time::MAX - self.now.time {
                    return self.record(refusal(self.links, self.now.time, self.lp, to, delay));
                }
                if delay == Delay::ZERO && self.now.chain() >= LONGEST_CHAIN - LAST_LINKS - 1 {
                    follow_chain(self.lp, self.now, self.links, self.effects);
                }
                let key = self.now.caused(delay, self.lp, *self.sent_now);
                self.effects.barrier = self.effects.barrier.min(key.moment());
                key
            }
        };
        *self.sent_now += 1;
        let id = EventId { key, serial: Serial::default(), to: Slot(to.0) };
        self.effects.sends.push(Event { id, payload: event });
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
        _ if now + delay > Time::MAX => FaultKind::TimeOverflow,
        None => FaultKind::NoLink(to),
        Some(least) => FaultKind::BelowLinkDelay { to, delay: delay.ticks(), least: least.ticks() },
    }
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
