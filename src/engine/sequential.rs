//! The reference: a plain event loop that shares nothing with the executor but the event list.

use bytesize::ByteSize;

use super::checkpoint::Mark;
use super::outcome::Finished;
use super::{Job, Outlet, Terms};
use crate::event_list::{EventList, FirstEvents};
use crate::executor::Cut;
use crate::model::event::{Event, Key};
use crate::model::{Delay, Effects, LpId, Model, Time};
use crate::process::burst::{BURST, burst};
use crate::process::lp::{Lp, prefetch};
use crate::process::weight::{self, Scales};
use crate::{Counters, Error};

const BURSTS_BETWEEN_CHECKS: u64 = 64;

struct Run<'a, M: Model> {
    terms: Terms<'a, M>,
    lps: Vec<Lp<M::State>>,
    events: EventList<M::Event>,
    executed: u64,
    scales: Scales,
    /// The most pending events that fit.
    room: usize,
    /// Where the run ends, once it has been interrupted.
    halt: Key,
}

pub(super) fn run<M: Model>(job: Job<'_, '_, M>) -> Result<Finished<M::State>, Error> {
    let Job { terms, outlet, mut keeper, resumed } = job;
    let mut run = Run::new(terms, resumed, outlet)?;
    let counters = |executed| Counters { committed: executed, executed, ..Counters::default() };
    loop {
        run.until(keeper.due, outlet)?;
        terms.handlers.heartbeat.rest();
        let (at, next) = (keeper.due.min(run.halt), run.events.next_key());
        if next >= outlet.end {
            break;
        }
        let waiting = run.events.iter().map(|event| (LpId(event.id.to.0), event));
        let mark = Mark { at, next, counters: counters(run.executed) };
        let saved = keeper.save(outlet, mark, run.lps.iter(), waiting);
        if at == run.halt {
            (outlet.halted, outlet.saved) = (Some(at.time), saved);
            break;
        }
        saved?;
    }
    Ok(Finished {
        wall: terms.stopwatch.start.elapsed(),
        counters: vec![counters(run.executed)],
        adjustments: Vec::new(),
        events_left: run.events.peek().is_some(),
        lps: run.lps,
        prediction: None,
        time: None,
    })
}

impl<'a, M: Model> Run<'a, M> {
    fn new(
        terms: Terms<'a, M>,
        resumed: Option<Cut<M>>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Self, Error> {
        let mut first_events = FirstEvents::default();
        let lps = match resumed {
            Some(Cut { lps, events, .. }) => {
                events.into_iter().for_each(|event| first_events.push(event));
                lps
            }
            None => Self::build(terms, &mut first_events, outlet)?,
        };
        let (events, scales) = (first_events.into_list(), Scales::default());
        Ok(Self { terms, lps, events, executed: 0, scales, room: 0, halt: Key::MAX })
    }

    fn build(
        terms: Terms<'a, M>,
        first_events: &mut FirstEvents<M::Event>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Vec<Lp<M::State>>, Error> {
        let count = terms.handlers.links.lps();
        terms.fit(ByteSize(size_of::<Lp<M::State>>() as u64) * count, Time::ZERO)?;
        let (mut lps, mut effects, mut built) =
            (Vec::with_capacity(count as usize), Effects::default(), ByteSize(0));
        for id in (0..count).map(LpId) {
            let lp = terms.handlers.init(id, &mut effects)?;
            built += weight::of_new_lp(&lp, &effects.sends);
            terms.fit(built, Time::ZERO)?;
            lps.push(lp);
            effects.sends.drain(..).for_each(|sent| first_events.push(sent));
        }
        terms.handlers.heartbeat.rest();
        outlet.take(Time::ZERO, effects.output)?;
        Ok(lps)
    }

    /// Runs the events before `fence`, the end and any halt.
    #[inline(never)]
    fn until(&mut self, mut fence: Key, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Terms { handlers, setup, stopwatch, .. } = self.terms;
        let (mut effects, mut bursts, mut lines) = (Effects::default(), 0u64, Vec::new());
        fence = fence.min(self.halt);
        let mut limit = fence.min(outlet.end);
        while let Some(now) =
            self.events.peek().filter(|next| next.key < limit).map(|next| next.key.time)
        {
            if self.events.len() > self.room
                || self.scales.are_due(self.executed, self.events.len())
            {
                self.weigh(now)?;
            }
            let end = outlet.fence_after(now).moment().min(limit.moment());
            prefetch(&self.lps, self.events.approaching().map(|slot| slot.0 as usize));
            let (lps, lines) = (&mut self.lps[..], &mut lines);
            let (ran, fault) =
                burst(self.events.front(BURST), end, &mut effects, |place, effects| {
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
            self.events.advance(ran);
            self.executed += ran as u64;
            if !lines.is_empty() {
                handlers.heartbeat.rest();
                outlet.take(now, lines.drain(..))?;
                limit = fence.min(outlet.end);
            }
            if let Some(kind) = fault
                && let Some(culprit) = self.events.peek()
            {
                return Err(outlet.explain(handlers.fault(
                    LpId(culprit.to.0),
                    culprit.key.time,
                    kind,
                )));
            }
            effects.sends.drain(..).for_each(|sent| self.events.push(sent));
            bursts += 1;
            if bursts % BURSTS_BETWEEN_CHECKS == 1 {
                stopwatch.check()?;
                outlet.reach(now)?;
                if setup.is_interrupted() {
                    self.halt = self.halt.min(Key::at(self.events.next_key().time + Delay::TICK));
                    fence = fence.min(self.halt);
                    limit = limit.min(fence);
                }
            }
        }
        Ok(())
    }

    #[cold]
    fn weigh(&mut self, now: Time) -> Result<(), Error> {
        let ByteSize(limit) = self.terms.memory_limit;
        self.terms.handlers.heartbeat.rest();
        let slack = ByteSize(limit.saturating_sub(self.scales.lps.0) / 16);
        self.scales.weigh(&self.lps, (self.events.iter(), self.events.len()), self.executed, slack);
        let Scales { lps, event, .. } = self.scales;
        self.room = (limit.saturating_sub(lps.0) / event.0) as usize;
        self.terms.fit(lps + event * self.events.len() as u64, now)
    }
}
