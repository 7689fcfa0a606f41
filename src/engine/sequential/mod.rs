//! The reference: a plain event loop, with no protocol.
//!
//! It shares only the event list and the calling of handlers with the executor. A fault in
//! synchronisation therefore cannot show in both, and a matching digest means something. `event_loop` is
//! the part that is compiled for each model.

mod event_loop;
mod scout;

use super::ledger::Readings;
use super::report::EngineReport;
use crate::coordinator::{FinalState, Launch, Onward, Standstill};
use crate::counters::Counters;
use crate::error::Error;
pub(crate) use event_loop::EventLoopFactory;
pub(super) use event_loop::{EventLoop, LoopControl};
pub(crate) use scout::{Stretch, scout};

pub(crate) fn run(
    model: &dyn EventLoopFactory,
    launch: Launch<'_, '_>,
) -> Result<EngineReport, Error> {
    let Launch { context, outlet, mut duties, resumed, .. } = launch;
    let mut events = model.event_loop(&context, resumed.map(|cut| cut.population), outlet)?;
    let readings = Readings { set_up: context.stopwatch.elapsed(), ..Readings::default() };
    let mut control = LoopControl::new(context);
    let counters = |executed| Counters { committed: executed, executed, ..Counters::default() };
    loop {
        let due = duties.due();
        let next = events.run_until(due, &mut control, outlet)?;
        context.environment.heartbeat.rest();
        let (fence, records) = (due.min(control.halt), &|| vec![events.records()]);
        let is_halting = fence == control.halt;
        let at =
            Standstill { fence, next, is_halting, counters: counters(control.executed), records };
        let Onward::With(arrivals) = duties.attend(at, outlet)? else { break };
        if !arrivals.is_empty() {
            let mut population = events.population();
            population.admit(arrivals)?;
            events = model.event_loop(&context, Some(population), outlet)?;
        }
    }
    let (wall, counters) = (context.stopwatch.elapsed(), vec![counters(control.executed)]);
    let state = FinalState {
        has_events_left: events.has_live_event(),
        lps: events.into_lps(),
        counters,
        adjustments: Vec::new(),
    };
    Ok(EngineReport { readings, ..EngineReport::new(state, wall) })
}
