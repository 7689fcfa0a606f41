//! The reference: a plain event loop that shares nothing with the executor but the event list.

use super::Job;
use super::outcome::Finished;
use crate::event_list::FirstEvents;
use crate::model::burst::{BURST, burst};
use crate::model::event::Event;
use crate::model::lp::prefetch;
use crate::model::{Effects, LpId, Model, Time};
use crate::{Counters, Error};

const BURSTS_BETWEEN_CHECKS: u64 = 64;

pub(super) fn run<M: Model>(job: Job<'_, '_, M>) -> Result<Finished<M::State>, Error> {
    let Job { handlers, outlet, stopwatch } = job;
    let mut effects = Effects::default();
    let mut lps = Vec::with_capacity(handlers.links.lps() as usize);
    let mut first_events = FirstEvents::default();
    for id in (0..handlers.links.lps()).map(LpId) {
        lps.push(handlers.init(id, &mut effects)?);
        effects.sends.drain(..).for_each(|sent| first_events.push(sent));
    }
    outlet.take(Time::ZERO, effects.output.drain(..))?;
    let mut events = first_events.into_list();

    let (mut executed, mut bursts, mut lines) = (0, 0u64, Vec::new());
    while let Some(now) =
        events.peek().filter(|next| next.key < outlet.end).map(|next| next.key.time)
    {
        let end = outlet.fence_after(now);
        prefetch(&lps, events.approaching().map(|slot| slot.0 as usize));
        let (lps, lines) = (&mut lps[..], &mut lines);
        let (ran, fault) =
            burst(events.front(BURST), end.moment(), &mut effects, |place, effects| {
                let Some(Event { id, payload }) = place else { return false };
                if !handlers.handle(&mut lps[id.to.0 as usize], &id.key, payload, effects) {
                    return false;
                }
                if !effects.output.is_empty() {
                    lines.append(&mut effects.output);
                }
                *place = None;
                true
            });
        events.advance(ran);
        executed += ran as u64;
        if !lines.is_empty() {
            outlet.take(now, lines.drain(..))?;
        }
        if let Some(kind) = fault
            && let Some(culprit) = events.peek()
        {
            return Err(handlers.fault(LpId(culprit.to.0), culprit.key.time, kind).into());
        }
        effects.sends.drain(..).for_each(|sent| events.push(sent));
        bursts += 1;
        if bursts.is_multiple_of(BURSTS_BETWEEN_CHECKS) {
            stopwatch.check()?;
            outlet.reach(now)?;
        }
    }
    Ok(Finished {
        wall: stopwatch.start.elapsed(),
        lps,
        counters: vec![Counters { committed: executed, executed, ..Counters::default() }],
        adjustments: Vec::new(),
        events_left: events.peek().is_some(),
        prediction: None,
        time: None,
    })
}
