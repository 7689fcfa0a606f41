//! The sequential engine's loop over one model's events.

use std::time::Duration;

use bytesize::ByteSize;

use crate::allocation::counted;
use crate::coordinator::{Outlet, RunContext};
use crate::error::Error;
use crate::event_list::{EventList, FirstEvents};
use crate::executor::{AnyPopulation, Population};
use crate::model::event::{Event, Key, Slot};
use crate::model::{Delay, Effects, LpId, Model, Time};
use crate::prefetch::Table;
use crate::process::burst::{BURST, burst};
use crate::process::lp::{Handlers, Lp};
use crate::process::record::{self, Records};
use crate::process::weight::{self, Scales};

const BURSTS_BETWEEN_CHECKS: u32 = 64;

/// A model of any type, as the sequential engine needs it.
pub(crate) trait EventLoopFactory {
    /// Makes a loop from the LPs and events in `resumed`, or else builds the LPs.
    fn event_loop<'a>(
        &'a self,
        context: &RunContext<'a>,
        resumed: Option<Box<dyn AnyPopulation>>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Box<dyn EventLoop + 'a>, Error>;
}

pub(crate) trait EventLoop {
    /// Runs the events that lie before `fence`, the end of the run and any halt. Returns the key of the
    /// earliest that is left.
    fn run_until(
        &mut self,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Key, Error>;

    fn records(&self) -> Box<dyn Records + '_>;

    fn pending(&self) -> usize;

    /// Whether any event is pending that the model has not cancelled.
    fn has_live_event(&self) -> bool;

    /// A copy of its LPs and their pending events.
    fn population(&self) -> Box<dyn AnyPopulation>;

    fn into_lps(self: Box<Self>) -> Box<dyn AnyPopulation>;
}

/// All that the loop keeps which does not depend on the model.
pub(crate) struct LoopControl<'a> {
    context: RunContext<'a>,
    pub(in crate::engine) executed: u64,
    /// Where the run ends, once it has been interrupted.
    pub(in crate::engine) halt: Key,
    /// The run halts once its stopwatch shows this, as if it had been interrupted.
    pub(super) pause: Option<Duration>,
    /// The most events in a burst.
    pub(super) longest_burst: usize,
    pub(super) scales: Scales,
    /// The most pending events that fit in memory.
    room: usize,
}

impl<'a> LoopControl<'a> {
    pub(super) fn new(context: RunContext<'a>) -> Self {
        Self {
            context,
            executed: 0,
            halt: Key::MAX,
            pause: None,
            longest_burst: BURST,
            scales: Scales::default(),
            room: 0,
        }
    }

    /// Reports progress, and heeds the time limit and the user. `next` is the time of the next event.
    /// Returns the number of bursts until the next check.
    fn check(&mut self, now: Time, next: Time, outlet: &Outlet<'_>) -> Result<u32, Error> {
        let RunContext { stopwatch, setup, .. } = self.context;
        stopwatch.check()?;
        outlet.reach(now)?;
        if setup.is_interrupted() || self.pause.is_some_and(|pause| stopwatch.elapsed() >= pause) {
            self.halt = self.halt.min(Key::at(next + Delay::TICK));
        }
        Ok(if self.pause.is_some() { 1 } else { BURSTS_BETWEEN_CHECKS })
    }
}

struct ModelLoop<'a, M: Model> {
    handlers: Handlers<'a, M>,
    lps: Vec<Lp<M::State>>,
    events: EventList<M::Event>,
}

impl<M: Model> EventLoopFactory for M {
    fn event_loop<'a>(
        &'a self,
        context: &RunContext<'a>,
        resumed: Option<Box<dyn AnyPopulation>>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Box<dyn EventLoop + 'a>, Error> {
        let (handlers, mut first_events) = (context.environment.with(self), FirstEvents::default());
        let lps = match resumed.map(Population::from_any) {
            Some(Population { lps, events }) => {
                first_events = FirstEvents::of_cut(events, 1);
                lps
            }
            None => build(handlers, context, &mut first_events, outlet)?,
        };
        Ok(Box::new(ModelLoop { handlers, lps, events: first_events.into_list() }))
    }
}

fn build<M: Model>(
    handlers: Handlers<'_, M>,
    context: &RunContext<'_>,
    first_events: &mut FirstEvents<M::Event>,
    outlet: &mut Outlet<'_>,
) -> Result<Vec<Lp<M::State>>, Error> {
    let count = handlers.links.lps();
    context.fit(ByteSize(size_of::<Lp<M::State>>() as u64) * count, Time::ZERO)?;
    let (mut lps, mut effects, mut built) =
        (Vec::with_capacity(count as usize), Effects::default(), ByteSize(0));
    for id in (0..count).map(LpId) {
        let lp = handlers.init(id, &mut effects)?;
        built += weight::of_new_lp(&lp, &effects.sends);
        context.fit(built, Time::ZERO)?;
        lps.push(lp);
        first_events.push_all(&mut effects.sends);
    }
    handlers.heartbeat.rest();
    outlet.take(Time::ZERO, &mut effects.output)?;
    Ok(lps)
}

impl<M: Model> EventLoop for ModelLoop<'_, M> {
    fn run_until(
        &mut self,
        fence: Key,
        control: &mut LoopControl<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Key, Error> {
        let handlers = self.handlers;
        let (mut effects, mut unchecked, mut lines) = (Effects::default(), 1, Vec::new());
        let mut limit = fence.min(control.halt).min(outlet.end);
        if control.executed == 0 && self.events.len() > 0 {
            // Sorting the first bucket can take as much again as building did, so it is weighed before.
            let start = self.events.next_key().time;
            self.weigh(start, control)?;
        }
        while let Some(now) = self.events.peek_before(&limit).map(|next| next.key.time) {
            if self.events.len() > control.room
                || control.scales.are_due(control.executed, self.events.len())
            {
                self.weigh(now, control)?;
            }
            let end = outlet.fence_after(now).moment().min(limit.moment());
            let states = Table::of(&self.lps, 0);
            let announce = |Slot(slot)| states.prefetch(slot);
            let (lps, lines) = (&mut self.lps[..], &mut lines);
            let (ran, fault) = burst(
                self.events.front(control.longest_burst),
                end,
                &mut effects,
                announce,
                |place, effects| {
                    let Some(Event { id, payload }) = place else { return false };
                    if !handlers.handle(&mut lps[id.to.0 as usize], &id.key, payload, effects) {
                        return false;
                    }
                    if !effects.output.is_empty() {
                        lines.append(&mut effects.output);
                    }
                    *place = None;
                    true
                },
            );
            self.events.advance(ran);
            control.executed += ran as u64 - std::mem::take(&mut effects.cancelled);
            if !lines.is_empty() {
                handlers.heartbeat.rest();
                outlet.take(now, lines)?;
                limit = limit.min(outlet.end);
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
            self.events.push_all(&mut effects.sends);
            unchecked -= 1;
            if unchecked == 0 {
                unchecked = control.check(now, self.events.next_key().time, outlet)?;
                limit = limit.min(control.halt);
                self.mind_event_list(now, control)?;
            }
        }
        Ok(self.events.next_key())
    }

    fn records(&self) -> Box<dyn Records + '_> {
        record::records(
            &self.lps,
            Box::new(|visit| {
                self.events.iter().for_each(|event| visit(LpId(event.id.to.0), event))
            }),
        )
    }

    fn has_live_event(&self) -> bool {
        let mut events = self.events.iter();
        events.any(|event| {
            !self.handlers.is_cancelled(&self.lps[event.id.to.0 as usize], &event.payload)
        })
    }

    fn pending(&self) -> usize {
        self.events.len()
    }

    fn population(&self) -> Box<dyn AnyPopulation> {
        Box::new(Population {
            lps: self.lps.clone(),
            events: self.events.iter().cloned().collect(),
        })
    }

    fn into_lps(self: Box<Self>) -> Box<dyn AnyPopulation> {
        Box::new(Population::<_, M::Event> { lps: self.lps, events: Vec::new() })
    }
}

impl<M: Model> ModelLoop<'_, M> {
    /// Between weighings the number of events can stay the same while the list's memory doubles: a crowd
    /// may be gathering, or may have left its room behind.
    #[inline(never)]
    fn mind_event_list(&mut self, now: Time, control: &LoopControl<'_>) -> Result<(), Error> {
        let (Scales { lps, event, .. }, room) = (&control.scales, control.context.room());
        let held = *lps + *event * self.events.len() as u64;
        if held * 2u64 > room {
            control.context.fit(held + self.events.crowd().sorting_room(), now)?;
        }
        // A list that has just been trimmed may still waste an eighth.
        if counted(held + self.events.slack()).0 > room.0.saturating_add(room.0 / 8) {
            self.events.trim();
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn weigh(&self, now: Time, control: &mut LoopControl<'_>) -> Result<(), Error> {
        let sorting = self.events.crowd().sorting_room();
        let limit = control.context.room().0.saturating_sub(sorting.0);
        self.handlers.heartbeat.rest();
        let slack = ByteSize(limit.saturating_sub(control.scales.lps.0) / 16);
        control.scales.weigh(
            &self.lps,
            (self.events.iter(), self.events.len()),
            control.executed,
            slack,
        );
        let Scales { lps, event, .. } = control.scales;
        control.room = (limit.saturating_sub(lps.0) / event.0) as usize;
        control.context.fit(sorting + lps + event * self.events.len() as u64, now)
    }
}
