//! A sequential run, one event at a time, for those who study it.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::handler_timer::HandlerTimer;
use crate::coordinator::{Outlet, Stopwatch};
use crate::error::Error;
use crate::event_list::{EventList, FirstEvents};
use crate::model::event::{Event, EventId};
use crate::model::{Data, Effects, LpId, Model, Time};
use crate::process::Environment;
use crate::process::lp::{Handlers, Lp};

const EVENTS_BETWEEN_CHECKS: u64 = 1024;
/// The most characters of a state or an event that a report shows.
const LONGEST_QUOTE: usize = 160;

pub(super) struct WalkSetup<'a> {
    pub environment: Environment<'a>,
    pub outlet: Outlet<'a>,
    pub stopwatch: Stopwatch,
}

/// Sees a new LP, and what its `init` did.
type InitObserver<'o, M> =
    &'o mut dyn FnMut(&Lp<<M as Model>::State>, &Effects<<M as Model>::Event>);

pub(super) struct Walk<'a, 'm, M: Model> {
    pub lps: Vec<Lp<M::State>>,
    handlers: Handlers<'m, M>,
    /// The number of events taken so far.
    events: u64,
    pending: EventList<M::Event>,
    setup: WalkSetup<'a>,
}

impl<'a, 'm, M: Model> Walk<'a, 'm, M> {
    pub fn new(
        handlers: Handlers<'m, M>,
        mut setup: WalkSetup<'a>,
        built: InitObserver<'_, M>,
    ) -> Result<Self, Error> {
        let (mut lps, mut first_events) = (Vec::new(), FirstEvents::default());
        for id in (0..handlers.links.lps()).map(LpId) {
            let mut effects = Effects::default();
            lps.push(handlers.init(id, &mut effects)?);
            built(&lps[id.index()], &effects);
            effects.sends.into_iter().for_each(|sent| first_events.push(sent));
            setup.outlet.take(Time::ZERO, &mut effects.output)?;
        }
        handlers.heartbeat.rest();
        Ok(Self { lps, handlers, events: 0, pending: first_events.into_list(), setup })
    }

    /// Takes the next event that has not been cancelled, unless the run has ended. The caller runs it, and
    /// then gives its effects to [`file`](Self::file).
    #[inline(never)]
    pub fn next(&mut self) -> Result<Option<Event<M::Event>>, Error> {
        loop {
            let next = self.pending.next_key();
            if next >= self.setup.outlet.end {
                return Ok(None);
            }
            self.events += 1;
            if self.events.is_multiple_of(EVENTS_BETWEEN_CHECKS) {
                self.setup.stopwatch.check()?;
                self.setup.outlet.reach(next.time)?;
            }
            let Some(event) = self.pending.pop() else { return Ok(None) };
            let lp = &self.lps[event.id.to.0 as usize];
            self.handlers.heartbeat.beat(lp.id, event.time(), lp.digest());
            // An event whose test panics is handed out, so that the caller meets the panic as a fault.
            let is_cancelled = AssertUnwindSafe(|| self.handlers.is_cancelled(lp, &event.payload));
            if !catch_unwind(is_cancelled).unwrap_or(false) {
                return Ok(Some(event));
            }
        }
    }

    #[inline(never)]
    pub fn file(
        &mut self,
        cause: &Event<M::Event>,
        effects: &mut Effects<M::Event>,
    ) -> Result<(), Error> {
        self.handlers.heartbeat.rest();
        effects.sends.drain(..).for_each(|sent| self.pending.push(sent));
        self.setup.outlet.take(cause.time(), &mut effects.output)
    }
}

/// A callback that sees each event of a sequential run with what it sent. The event is `None` for
/// the sends of an LP's `init`.
pub(super) type Follower<'f> = &'f mut dyn FnMut(Option<&EventId>, &[EventId]) -> ControlFlow<()>;

/// A follower that stops the run at the event with this number, counted from zero.
pub(super) fn stopping_at(
    number: u64,
) -> impl FnMut(Option<&EventId>, &[EventId]) -> ControlFlow<()> {
    let mut seen = 0;
    move |event, _| {
        seen += u64::from(event.is_some());
        if seen > number { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

/// Shows each event of a sequential run to `follower`. If the follower stops the run, this returns
/// the event at which it did, as the model shows it.
pub(super) fn follow<M: Model>(
    model: &M,
    setup: WalkSetup<'_>,
    timer: Option<&HandlerTimer<'_>>,
    follower: Follower<'_>,
) -> Result<Option<String>, Error> {
    let (handlers, mut sends) = (setup.environment.with(model), Vec::new());
    let mut tell = |cause: Option<&EventId>, effects: &Effects<M::Event>| {
        sends.clear();
        sends.extend(effects.sends.iter().map(|sent| sent.id));
        follower(cause, &sends)
    };
    let mut walk = Walk::new(handlers, setup, &mut |_, effects| _ = tell(None, effects))?;
    // One buffer serves every event, so that no handler is charged for allocating it.
    let mut effects = Effects::default();
    while let Some(event) = walk.next()? {
        let lp = &mut walk.lps[event.id.to.0 as usize];
        let timing = timer.map(|timer| (timer, timer.start()));
        let handled = handlers.handle_into(lp, &event, &mut effects);
        timing.into_iter().for_each(|(timer, start)| timer.stop(start));
        handled
            .map_err(|kind| walk.setup.outlet.explain(handlers.fault(lp.id, event.time(), kind)))?;
        if tell(Some(&event.id), &effects).is_break() {
            return Ok(Some(shortened(model.show_event(&event.payload))));
        }
        walk.file(&event, &mut effects)?;
    }
    Ok(None)
}

/// A value in RON, cut short if it is long.
#[inline(never)]
pub(super) fn quote(value: &impl Data) -> String {
    shortened(ron::to_string(value).unwrap_or_else(|_| "?".into()))
}

pub(super) fn shortened(text: String) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text,
    }
}
