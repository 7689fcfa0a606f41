//! The reference: a plain event loop that shares nothing with the executor but the event list.

use super::outcome::Finished;
use super::{Job, write_lines};
use crate::event_list::EventList;
use crate::model::{Effects, LpId, Model, Time};
use crate::{Counters, Error};

const EVENTS_BETWEEN_CHECKS: u64 = 1024;

pub(super) fn run<M: Model>(job: Job<'_, M>) -> Result<Finished<M::State>, Error> {
    let Job { handlers, end, output, stopwatch } = job;
    let mut effects = Effects::default();
    let mut lps = Vec::with_capacity(handlers.links.lps() as usize);
    for id in (0..handlers.links.lps()).map(LpId) {
        let lp = handlers.init(id, &mut effects);
        lps.push(lp.map_err(|kind| handlers.fault(id, Time::ZERO, *kind))?);
    }
    write_lines(output, effects.output.drain(..))?;
    let mut events = EventList::new(std::mem::take(&mut effects.sends));

    let mut executed = 0;
    while let Some(event) = events.pop_before(&end) {
        let lp = &mut lps[event.id.to.0 as usize];
        if let Err(kind) = handlers.handle(lp, &event.id.key, &event.payload, &mut effects) {
            return Err(handlers.fault(lp.id, event.time(), *kind).into());
        }
        effects.sends.drain(..).for_each(|sent| events.push(sent));
        if !effects.output.is_empty() {
            write_lines(output, effects.output.drain(..))?;
        }
        executed += 1;
        if executed % EVENTS_BETWEEN_CHECKS == 0 {
            stopwatch.check()?;
        }
    }
    Ok(Finished {
        wall: stopwatch.start.elapsed(),
        lps,
        counters: Counters { committed: executed, executed, ..Counters::default() },
        events_left: events.peek().is_some(),
        prediction: None,
    })
}
