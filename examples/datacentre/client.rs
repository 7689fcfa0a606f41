//! A client with one request at a time, which it sends again if the reply is late.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spectrum::kinds::{Handles, Kind, Kinds, Port, Scope};
use spectrum::model::{Alarm, Histogram, Summary, Time, Timer};

use super::parameters::{Design, Host};
use super::switch::Packet;

pub struct Client {
    pub design: Arc<Design>,
    pub host: Host,
    pub uplink: Port<Packet>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Ask;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Timeout(Alarm);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Session {
    pub key: u64,
    /// When the key was first asked for.
    pub asked: Time,
    pub patience: Timer,
    pub retries: u64,
    pub latency: Histogram,
}

impl Session {
    pub fn report(&self, summary: &mut Summary) {
        summary.count("retries", self.retries);
        summary.histogram("latency", &self.latency);
    }
}

impl Client {
    fn think(&self, context: &mut Scope<'_, Self, impl Kinds>) {
        let pause = context.draw_delay(&self.design.think);
        context.schedule(pause, Ask);
    }

    fn attempt(&self, session: &mut Session, context: &mut Scope<'_, Self, impl Kinds>) {
        let attempt = session.patience.arm();
        context.send(
            self.uplink,
            Packet { from: self.host, to: self.design.home_of(session.key), attempt },
        );
        context.schedule(self.design.timeout, Timeout(attempt));
    }
}

impl Kind for Client {
    type State = Session;
    type Inputs = (Packet, Ask, Timeout);

    fn init(&self, context: &mut Scope<'_, Self, impl Kinds>) -> Session {
        self.think(context);
        Session::default()
    }

    fn summarise(&self, session: &Session, _: Time, summary: &mut Summary) {
        session.report(summary);
    }
}

impl Handles<Ask> for Client {
    fn handle(&self, session: &mut Session, _: &Ask, context: &mut Scope<'_, Self, impl Kinds>) {
        (session.key, session.asked) =
            (context.random().draw(&self.design.popularity), context.now());
        self.attempt(session, context);
    }
}

impl Handles<Packet> for Client {
    /// A reply to an earlier attempt is ignored.
    fn handle(
        &self,
        session: &mut Session,
        reply: &Packet,
        context: &mut Scope<'_, Self, impl Kinds>,
    ) {
        if session.patience.awaits(reply.attempt) {
            session.patience.cancel();
            let latency = context.since(session.asked);
            session.latency.record(context, latency);
            self.think(context);
        }
    }
}

impl Handles<Timeout> for Client {
    fn handle(
        &self,
        session: &mut Session,
        _: &Timeout,
        context: &mut Scope<'_, Self, impl Kinds>,
    ) {
        session.retries += 1;
        self.attempt(session, context);
    }

    fn is_cancelled(&self, session: &Session, Timeout(alarm): &Timeout) -> bool {
        !session.patience.awaits(*alarm)
    }
}
