//! Finds a short stretch of a run that can stand for the whole, when there is no time to run it all.
//!
//! The start of a run is a poor sample, since queues are empty and states are small. So the stretch is the
//! one at the middle of the run, or as near to that as a sequential run gets in a moment.

use std::time::Duration;

use super::event_loop::{EventLoop, EventLoopFactory, LoopControl};
use crate::coordinator::{Outlet, RunContext};
use crate::error::Error;
use crate::executor::Cut;
use crate::model::Time;
use crate::model::event::Key;
use crate::process::burst::BURST;

/// No new stretch is begun after this much real time.
const LEAD_IN: Duration = Duration::from_millis(600);
/// The length of a stretch is reviewed at this interval.
const SLICE: Duration = Duration::from_millis(10);
/// A stretch should outlast several of the scheduler's time slices.
const SHORTEST: Duration = Duration::from_millis(40);
/// Up to this length, a stretch goes on until it has run twice as many events as are pending. Filling
/// the cache is then a small part of it.
const LONG: Duration = Duration::from_millis(160);
/// Up to this length, it goes on until it has run [`FEWEST_EVENTS`].
const LONGEST: Duration = Duration::from_millis(600);
const FEWEST_EVENTS: u64 = 64;
/// The scout and its cuts, and then the runs that start from one, hold up to this many copies of the model.
const COPIES: u64 = 4;

pub(crate) struct Stretch {
    /// Where it starts, or `None` for the start of the run.
    pub from: Option<Cut>,
    /// Where it ends, or `None` for the end of the run.
    pub until: Option<Time>,
    /// The real time that its events took.
    pub length: Duration,
    /// The real time that it took to build the LPs.
    pub set_up: Duration,
    /// Whether the memory limit leaves room for several copies of the model.
    pub has_room: bool,
}

struct Scout<'a, 'o> {
    context: RunContext<'a>,
    events: Box<dyn EventLoop + 'a>,
    control: LoopControl<'a>,
    outlet: Outlet<'o>,
    set_up: Duration,
}

/// A run that is over within two stretches is taken whole. Unless `may_cut`, the stretch is the first.
pub(crate) fn scout<'a>(
    model: &'a dyn EventLoopFactory,
    context: RunContext<'a>,
    mut outlet: Outlet<'_>,
    may_cut: bool,
) -> Result<Stretch, Error> {
    let events = model.event_loop(&context, None, &mut outlet)?;
    let (mut control, set_up) = (LoopControl::new(context), context.stopwatch.elapsed());
    control.longest_burst = 1;
    let mut scout = Scout { context, events, control, outlet, set_up };
    let mut chosen = scout.stretch(None)?;
    while let Some(reached) = chosen.until {
        let is_halfway =
            chosen.from.is_some() && reached.ticks() >= scout.outlet.end.time.ticks() / 2;
        if is_halfway || context.stopwatch.elapsed() > LEAD_IN || !(may_cut && chosen.has_room) {
            break;
        }
        let next = scout
            .stretch(Some(Cut { at: Key::at(reached), population: scout.events.population() }))?;
        match (&chosen.from, next.until) {
            (_, Some(_)) => chosen = next,
            (None, None) => (chosen.until, chosen.length) = (None, chosen.length + next.length),
            (Some(_), None) => break,
        }
    }
    Ok(chosen)
}

impl Scout<'_, '_> {
    fn has_room(&self) -> bool {
        let scales = &self.control.scales;
        (scales.lps + scales.event * self.events.pending() as u64) * COPIES
            <= self.context.memory_limit
    }

    /// Runs on for one stretch.
    fn stretch(&mut self, from: Option<Cut>) -> Result<Stretch, Error> {
        let stopwatch = self.context.stopwatch;
        let (began, executed) = (stopwatch.elapsed(), self.control.executed);
        loop {
            (self.control.halt, self.control.pause) = (Key::MAX, Some(stopwatch.elapsed() + SLICE));
            let next = self.events.run_until(Key::MAX, &mut self.control, &mut self.outlet)?;
            self.context.environment.heartbeat.rest();
            let (length, events) = (stopwatch.elapsed() - began, self.control.executed - executed);
            // A pause waits for the end of a burst, so slow events must have short ones.
            let in_a_slice = events as f64 * SLICE.div_duration_f64(length);
            self.control.longest_burst = (in_a_slice as usize).clamp(1, BURST);
            let wanted = match events {
                ..FEWEST_EVENTS => LONGEST,
                _ if events < 2 * self.events.pending() as u64 => LONG,
                _ => SHORTEST,
            };
            let until = (next < self.outlet.end).then_some(self.control.halt.time);
            if until.is_none() || length >= wanted {
                return Ok(Stretch {
                    from,
                    until,
                    length,
                    set_up: self.set_up,
                    has_room: self.has_room(),
                });
            }
        }
    }
}
