//! A storage server, which answers requests in turn.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope};
use spectrum::model::{Context, Delay, Level, Summary, Time};

use super::parameters::Design;
use super::switch::Packet;

pub struct Server {
    pub design: Arc<Design>,
    pub uplink: Port<Packet>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Answered;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Backlog {
    /// When it will have answered all that it has been asked.
    free_at: Time,
    pub requests: Level,
}

impl Backlog {
    /// Queues a request, and returns the time until it is answered.
    #[inline]
    pub fn admit<E>(&mut self, design: &Design, context: &mut Context<'_, E>) -> Delay {
        self.requests.add(context, 1.0);
        self.free_at = self.free_at.max(context.now()) + context.draw_delay(&design.service);
        context.until(self.free_at)
    }

    pub fn report(&self, end: Time, summary: &mut Summary) {
        summary.level("backlog", &self.requests, end);
    }
}

impl Kind for Server {
    type State = Backlog;
    type Inputs = (Packet, Answered);

    fn init(&self, _: &mut Scope<'_, Self, impl Kinds>) -> Backlog {
        Backlog::default()
    }

    fn summarise(&self, backlog: &Backlog, end: Time, summary: &mut Summary) {
        backlog.report(end, summary);
    }
}

impl Handles<Packet> for Server {
    fn handle(
        &self,
        backlog: &mut Backlog,
        request: &Packet,
        context: &mut Scope<'_, Self, impl Kinds>,
    ) {
        let wait = backlog.admit(&self.design, context);
        context.send_after(
            self.uplink,
            wait,
            Packet { from: request.to, to: request.from, ..*request },
        );
        context.schedule(wait, Answered);
    }
}

impl Handles<Answered> for Server {
    fn handle(
        &self,
        backlog: &mut Backlog,
        _: &Answered,
        context: &mut Scope<'_, Self, impl Kinds>,
    ) {
        backlog.requests.add(context, -1.0);
    }
}
