//! Hands out the stretches of each round, and takes the true run through them.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use bytesize::ByteSize;
use serde::Serialize;

use super::interface::{Guess, Guesser, Leap};
use crate::coordinator::{Outlet, RunContext};
use crate::engine::sequential::{EventLoop, EventLoopFactory, LoopControl};
use crate::error::Error;
use crate::executor::AnyPopulation;
use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::process::record::Records;
use crate::process::{Environment, Heartbeat};

/// No guess may hold more than this. A bad one can breed events without end, and the true run waits for it.
const MOST_ROOM: ByteSize = ByteSize::mib(256);

/// How the guesses of a [time-parallel](crate::Setup::time_parallel) run fared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Guesses {
    /// The stretches that were run from a guess.
    pub made: u64,
    /// Those of them that joined the true run.
    pub joined: u64,
    /// Their events that stood, and that the true run was so spared.
    pub events_kept: u64,
    /// Their other events.
    pub events_discarded: u64,
}

/// Makes event loops that run in rounds.
pub(super) struct Scheme<'m> {
    pub model: &'m dyn EventLoopFactory,
    pub guesser: &'m dyn Guesser,
    /// Stretches begin at the multiples of this.
    pub stretch: Delay,
    pub guesses: Cell<Guesses>,
}

struct Rounds<'a> {
    scheme: &'a Scheme<'a>,
    context: RunContext<'a>,
    truth: Box<dyn EventLoop + 'a>,
}

impl EventLoopFactory for Scheme<'_> {
    fn event_loop<'a>(
        &'a self,
        context: &RunContext<'a>,
        resumed: Option<Box<dyn AnyPopulation>>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Box<dyn EventLoop + 'a>, Error> {
        let truth = self.model.event_loop(context, resumed, outlet)?;
        Ok(Box::new(Rounds { scheme: self, context: *context, truth }))
    }
}

/// The events that may run have keys < this. An interrupt or a request to stop can lower it at any event.
fn limit(fence: Key, control: &LoopControl<'_>, outlet: &Outlet<'_>) -> Key {
    fence.min(control.halt).min(outlet.end)
}

impl Rounds<'_> {
    /// Runs the stretch that holds the time `next`, and one more for each other worker. Returns the key of the
    /// earliest event that is then left.
    fn round(
        &mut self,
        next: Time,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Key, Error> {
        let Scheme { guesser, stretch, .. } = *self.scheme;
        let RunContext { environment, heartbeats, setup, stopwatch, memory_limit, .. } =
            self.context;
        let end = limit(fence, control, outlet).time;
        let first = next.next_multiple(stretch).min(end);
        let starts = std::iter::successors(Some(first), |&start| Some(start + stretch));
        let stretches = starts.take_while(|&start| start < end.min(Time::MAX));
        let stretches = stretches.map(|start| start..(start + stretch).min(end));
        // Half of the memory is left to the true run.
        let room = ByteSize(memory_limit.0 / 2 / heartbeats.len() as u64).min(MOST_ROOM);
        let is_over = AtomicBool::new(false);
        let run = &|stretch: Range<Time>, heartbeat: &Heartbeat| {
            let is_wanted =
                || !is_over.load(Relaxed) && !setup.is_interrupted() && stopwatch.check().is_ok();
            guesser.run_from_guess(
                Environment { heartbeat, ..environment },
                stretch,
                room,
                &is_wanted,
            )
        };
        thread::scope(|scope| {
            // If a thread cannot start or panics, the true run goes through its stretch unaided.
            let workers =
                Vec::from_iter(stretches.zip(&heartbeats[1..]).map(|(stretch, heartbeat)| {
                    let work = move || run(stretch, heartbeat);
                    thread::Builder::new().spawn_scoped(scope, work).ok()
                }));
            let (mut next, mut reached) = (self.advance(first, fence, control, outlet), first);
            for worker in workers {
                let goes_on = next.as_ref().is_ok_and(|&next| next < limit(fence, control, outlet));
                is_over.store(!goes_on, Relaxed);
                reached = (reached + stretch).min(end);
                let mut guess = worker.and_then(|worker| worker.join().ok());
                let executed = guess.as_ref().map_or(0, |guess| guess.executed());
                let mut kept = None;
                if goes_on {
                    let fixed_up =
                        guess.take().map(|guess| self.fix_up(guess, fence, control, outlet));
                    next = fixed_up.unwrap_or(Ok(None)).and_then(|events| {
                        kept = events;
                        self.advance(reached, fence, control, outlet)
                    });
                }
                self.scheme.guesses.update(|guesses| guesses.and_one(executed, kept));
            }
            next
        })
    }

    /// Takes the true run up to `time`, and returns the key of its next event.
    fn advance(
        &mut self,
        time: Time,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Key, Error> {
        let next = self.truth.run_until(fence.min(Key::at(time)), control, outlet);
        self.context.environment.heartbeat.rest();
        next
    }

    /// Runs the true run into a guessed stretch until they join, and then leaps over the rest. Returns the number
    /// of events that it leapt over, or `None` if they never joined.
    fn fix_up(
        &mut self,
        mut guess: Box<dyn Guess + '_>,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Option<u64>, Error> {
        let snapshots = guess.snapshots();
        for (index, &time) in snapshots.iter().enumerate() {
            self.advance(time, fence, control, outlet)?;
            let end = limit(fence, control, outlet).time;
            let last = snapshots.iter().rposition(|&snapshot| snapshot <= end);
            let Some(last) = last.filter(|&last| last > index) else { break };
            if let Some(leap) = guess.splice(self.truth.population(), index..last) {
                let Leap { population, events, mut lines } = leap;
                outlet.take(time, &mut lines)?;
                self.truth =
                    self.scheme.model.event_loop(&self.context, Some(population), outlet)?;
                control.executed += events;
                return Ok(Some(events));
            }
        }
        Ok(None)
    }
}

impl Guesses {
    /// Counts one more guess, which ran so many events. If it joined, `kept` of them stood.
    fn and_one(self, executed: u64, kept: Option<u64>) -> Self {
        Self {
            made: self.made + 1,
            joined: self.joined + u64::from(kept.is_some()),
            events_kept: self.events_kept + kept.unwrap_or(0),
            events_discarded: self.events_discarded + executed - kept.unwrap_or(0),
        }
    }
}

impl EventLoop for Rounds<'_> {
    fn run_until(
        &mut self,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Key, Error> {
        let mut next = self.advance(Time::ZERO, fence, control, outlet)?;
        while next < limit(fence, control, outlet) {
            next = self.round(next.time, fence, control, outlet)?;
        }
        Ok(next)
    }

    fn records(&self) -> Box<dyn Records + '_> {
        self.truth.records()
    }

    fn pending(&self) -> usize {
        self.truth.pending()
    }

    fn has_live_event(&self) -> bool {
        self.truth.has_live_event()
    }

    fn population(&self) -> Box<dyn AnyPopulation> {
        self.truth.population()
    }

    fn into_lps(self: Box<Self>) -> Box<dyn AnyPopulation> {
        self.truth.into_lps()
    }
}
