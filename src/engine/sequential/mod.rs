//! The reference: a plain event loop, with no protocol.
//!
//! It shares only the event list and the calling of handlers with the executor. A fault in
//! synchronisation therefore cannot show in both, and a matching digest means something. `event_loop` is
//! the part that is compiled for each model.

mod event_loop;
mod scout;

use super::ledger::Readings;
use super::report::EngineReport;
use crate::checkpoint::Checkpointer;
use crate::coordinator::{FinalState, Launch};
use crate::counters::Counters;
use crate::error::Error;
use crate::model::event::Key;
pub(crate) use event_loop::EventLoopFactory;
use event_loop::LoopControl;
pub(crate) use scout::{Stretch, scout};

pub(crate) fn run<'a>(
    model: &'a dyn EventLoopFactory,
    launch: Launch<'a, '_>,
) -> Result<EngineReport, Error> {
    let Launch { context, outlet, mut checkpointer, resumed } = launch;
    let mut events = model.event_loop(&context, resumed.map(|cut| cut.population), outlet)?;
    let readings = Readings { set_up: context.stopwatch.elapsed(), ..Readings::default() };
    let mut control = LoopControl::new(context);
    let counters = |executed| Counters { committed: executed, executed, ..Counters::default() };
    let next = loop {
        let due = checkpointer.as_ref().map_or(Key::MAX, Checkpointer::due);
        let next = events.run_until(due, &mut control, outlet)?;
        context.environment.heartbeat.rest();
        if next >= outlet.end {
            break next;
        }
        let fence = due.min(control.halt);
        let save = |to: &mut Checkpointer<'_>| {
            to.save(outlet.save_point(fence, next, counters(control.executed)), &[events.records()])
        };
        let saved = checkpointer.as_mut().map_or(Ok(()), save);
        if fence == control.halt {
            (outlet.halted, outlet.saved) = (Some(fence.time), saved);
            break next;
        }
        saved?;
    };
    let (wall, counters) = (context.stopwatch.elapsed(), vec![counters(control.executed)]);
    let state = FinalState {
        lps: events.into_lps(),
        counters,
        adjustments: Vec::new(),
        has_events_left: next < Key::MAX,
    };
    Ok(EngineReport { readings, ..EngineReport::new(state, wall) })
}
