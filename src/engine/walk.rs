//! A sequential run, one event at a time, for those who study it.

use std::ops::ControlFlow;

use super::Stopwatch;
use super::outlet::Outlet;
use crate::Error;
use crate::event_list::{EventList, FirstEvents};
use crate::model::event::{Event, EventId, Key};
use crate::model::{Effects, FaultKind, LpId, Model};
use crate::process::burst::burst;
use crate::process::lp::{Handlers, Lp};

const EVENTS_BETWEEN_CHECKS: u64 = 1024;

pub(super) struct Walk<'a, 'o, M: Model> {
    handlers: Handlers<'a, M>,
    pub lps: Vec<Lp<M::State>>,
    /// Those handed out so far.
    pub events: u64,
    pending: EventList<M::Event>,
    outlet: Outlet<'o>,
    stopwatch: Stopwatch,
}

/// Runs one event on an LP, which may be a copy.
pub(super) fn handle<M: Model>(
    handlers: Handlers<'_, M>,
    lp: &mut Lp<M::State>,
    event: &Event<M::Event>,
) -> Result<Effects<M::Event>, FaultKind> {
    let mut effects = Effects::default();
    let (_, fault) = burst(&mut [None], Key::MIN.moment(), &mut effects, |_, effects| {
        handlers.handle(lp, &event.id.key, &event.payload, effects)
    });
    fault.map_or(Ok(effects), Err)
}

impl<'a, 'o, M: Model> Walk<'a, 'o, M> {
    /// `built` sees each new LP, and what its `init` did.
    pub fn new(
        handlers: Handlers<'a, M>,
        mut outlet: Outlet<'o>,
        stopwatch: Stopwatch,
        mut built: impl FnMut(&Lp<M::State>, &Effects<M::Event>),
    ) -> Result<Self, Error> {
        let (mut lps, mut first_events) = (Vec::new(), FirstEvents::default());
        for id in (0..handlers.links.lps()).map(LpId) {
            let mut effects = Effects::default();
            lps.push(handlers.init(id, &mut effects)?);
            built(&lps[id.index()], &effects);
            effects.sends.into_iter().for_each(|sent| first_events.push(sent));
            outlet.take(Key::MIN.time, effects.output)?;
        }
        Ok(Self { handlers, lps, events: 0, pending: first_events.into_list(), outlet, stopwatch })
    }

    /// The caller runs it, and then gives its effects to [`file`](Self::file).
    pub fn next(&mut self) -> Result<Option<Event<M::Event>>, Error> {
        if self.pending.next_key() >= self.outlet.end {
            return Ok(None);
        }
        self.events += 1;
        if self.events.is_multiple_of(EVENTS_BETWEEN_CHECKS) {
            self.stopwatch.check()?;
            self.outlet.reach(self.pending.next_key().time)?;
        }
        Ok(self.pending.pop())
    }

    pub fn run(&mut self, event: &Event<M::Event>) -> Result<Effects<M::Event>, Error> {
        let lp = &mut self.lps[event.id.to.0 as usize];
        handle(self.handlers, lp, event)
            .map_err(|kind| self.outlet.explain(self.handlers.fault(lp.id, event.time(), kind)))
    }

    pub fn file(
        &mut self,
        cause: &Event<M::Event>,
        effects: Effects<M::Event>,
    ) -> Result<(), Error> {
        effects.sends.into_iter().for_each(|sent| self.pending.push(sent));
        self.outlet.take(cause.time(), effects.output)
    }
}

/// Sees each event of a sequential run with what it sent. The building of an LP has no event.
pub(super) type Follower<'f> = &'f mut dyn FnMut(Option<&EventId>, &[EventId]) -> ControlFlow<()>;

pub(super) fn follow<M: Model>(
    handlers: Handlers<'_, M>,
    outlet: Outlet<'_>,
    stopwatch: Stopwatch,
    follower: Follower<'_>,
) -> Result<(), Error> {
    let mut sends = Vec::new();
    let mut tell = |cause: Option<&EventId>, effects: &Effects<M::Event>| {
        sends.clear();
        sends.extend(effects.sends.iter().map(|sent| sent.id));
        follower(cause, &sends)
    };
    let mut walk = Walk::new(handlers, outlet, stopwatch, |_, effects| _ = tell(None, effects))?;
    while let Some(event) = walk.next()? {
        let effects = walk.run(&event)?;
        if tell(Some(&event.id), &effects).is_break() {
            break;
        }
        walk.file(&event, effects)?;
    }
    Ok(())
}
