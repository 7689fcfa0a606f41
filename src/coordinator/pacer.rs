//! Holds a run to the wall clock.
//!
//! Each epoch ends where the clock stands when it begins, so no event runs early under any protocol. The waiting is
//! done at fences, where no worker is busy and nothing is in transit.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use serde::Serialize;

use super::context::RunContext;
use crate::error::Error;
use crate::model::event::{Event, EventId, Key, Serial, Slot};
use crate::model::{Delay, Time};
use crate::peers::Peers;
use crate::setup::Input;

/// A wait is cut into naps of this length, after each of which it looks for an interrupt.
const NAP: Duration = Duration::from_millis(20);
/// An epoch covers no more than this much of the schedule, so that a late run still writes its output as it goes.
const LONGEST_EPOCH: Duration = Duration::from_millis(10);

/// How a [real-time](crate::Setup::real_time) run kept pace.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RealTime {
    /// The pace that was asked for, in model units.
    pub units_per_second: f64,
    /// The most seconds by which the run was behind the clock. It is measured at least once in each 10 ms of the
    /// schedule.
    pub most_late_seconds: f64,
    /// The seconds by which it was behind at its end.
    pub last_late_seconds: f64,
}

/// An event from outside, of any model.
pub(crate) type Arrival = Event<Box<dyn std::any::Any + Send>>;

pub(crate) struct Pacer<'a> {
    context: RunContext<'a>,
    /// It is `None` once no more input can come.
    inputs: Option<&'a Receiver<Input>>,
    /// The number of inputs so far, which keeps those of one time in order.
    taken: u32,
    ticks_per_second: f64,
    /// The simulated time at which the run starts, and the instant at which that was due. The clock starts at the
    /// first fence, once the LPs have been built.
    start: (Time, Option<Instant>),
    /// The end of the next epoch.
    fence: Key,
    pub report: RealTime,
}

/// How a wait has ended.
pub(super) enum Wakening {
    /// An event is due, or these have come from outside.
    Due(Vec<Arrival>),
    /// The run has reached its end.
    Over,
    Interrupted,
}

impl<'a> Pacer<'a> {
    pub fn new(context: RunContext<'a>, start: Time) -> Option<Self> {
        let units_per_second = context.setup.real_time?;
        Some(Self {
            context,
            inputs: context.setup.inputs.as_ref(),
            taken: 0,
            ticks_per_second: units_per_second * context.timescale.unit().ticks() as f64,
            start: (start, None),
            fence: Key::at(start + Delay::TICK),
            report: RealTime { units_per_second, most_late_seconds: 0.0, last_late_seconds: 0.0 },
        })
    }

    pub(super) fn peers(&self) -> Peers {
        self.context.peers
    }

    pub fn due(&self) -> Key {
        self.fence
    }

    /// The seconds since `time` was due, which are negative until then.
    fn lateness(&mut self, time: Time) -> f64 {
        let elapsed = self.start.1.get_or_insert_with(Instant::now).elapsed();
        elapsed.as_secs_f64() - (time - self.start.0).ticks() as f64 / self.ticks_per_second
    }

    fn ticks_in(&self, seconds: f64) -> Delay {
        Delay::TICK.scaled(seconds * self.ticks_per_second)
    }

    fn note_lateness(&mut self, time: Time) {
        self.report.last_late_seconds = self.lateness(time).max(0.0);
        self.report.most_late_seconds =
            self.report.most_late_seconds.max(self.report.last_late_seconds);
    }

    /// Waits at `fence` for the event `next`, for input, or for the `end`. The first process's clock holds for all.
    pub(super) fn wait(&mut self, fence: Key, next: Key, end: Key) -> Result<Wakening, Error> {
        let (awaited, mut inputs) = (next.min(end), Vec::new());
        self.note_lateness(fence.time);
        let (late, is_interrupted) = loop {
            // With no event left and no input to come, there is nothing to wait for.
            let is_idle = next == Key::MAX && self.inputs.is_none();
            let own = (self.lateness(awaited.time), self.context.setup.is_interrupted());
            let all = self.context.peers.agree(|| self.context.stopwatch.check().map(|()| own))?;
            let (late, is_interrupted) = (all[0].0, all.iter().any(|rank| rank.1));
            inputs.extend(
                self.inputs.into_iter().flat_map(|inputs| inputs.try_iter().take(inputs.len())),
            );
            if late >= 0.0 || is_idle || is_interrupted || !inputs.is_empty() {
                break (late, is_interrupted);
            }
            let nap = Duration::from_secs_f64(NAP.as_secs_f64().min(-late));
            match self.inputs.map(|inputs| inputs.recv_timeout(nap)) {
                Some(Ok(input)) => inputs.push(input),
                Some(Err(RecvTimeoutError::Disconnected)) => self.inputs = None,
                Some(Err(RecvTimeoutError::Timeout)) => {}
                None => std::thread::sleep(nap),
            }
        };
        if is_interrupted && (next < end || late < 0.0) {
            return Ok(Wakening::Interrupted);
        }
        // Input takes the time on the clock, but comes after all that has run and no later than what is to run next.
        let elapsed = self.lateness(self.start.0);
        let clock = self.start.0 + self.ticks_in(elapsed);
        let time = if inputs.is_empty() {
            next.time
        } else {
            clock.min(next.time).min(Time::MAX).max(fence.time)
        };
        if time >= end.time {
            return Ok(Wakening::Over);
        }
        self.note_lateness(time);
        self.fence = Key::at(
            time + Delay::TICK + self.ticks_in(late.clamp(0.0, LONGEST_EPOCH.as_secs_f64())),
        );
        inputs
            .into_iter()
            .map(|input| self.arrival(time, input))
            .collect::<Result<_, _>>()
            .map(Wakening::Due)
    }

    fn arrival(&mut self, time: Time, (lp, payload): Input) -> Result<Arrival, Error> {
        if lp.0 >= self.context.environment.links.lps() {
            return Err(Error::Aborted(format!("an input is for {lp}, which does not exist")));
        }
        self.taken = self.taken.wrapping_add(1);
        Ok(Event {
            id: EventId {
                key: Key::of_input(time, lp, self.taken),
                serial: Serial::default(),
                to: Slot(lp.0),
            },
            payload,
        })
    }
}
