//! The same model written directly on `Model`, with enums and arithmetic on ids. A test holds the two to the same
//! results, and the benchmark times one against the other.

use serde::{Deserialize, Serialize};
use spectrum::InputError;
use spectrum::model::{Alarm, Context, Delay, Links, LpId, Model, Summary, Time};
use spectrum::workloads::Fields;

use super::client::Session;
use super::parameters::{DataCentre, Design, Host};
use super::server::Backlog;
use super::switch::{Buffers, Packet, Tier};

/// The spines come first, and then each rack's leaf, clients and servers.
pub struct ByHand(Design);

pub fn build(parameters: DataCentre, fields: &Fields<'_>) -> Result<ByHand, InputError> {
    parameters.check(fields).map(ByHand)
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum State {
    Spine(Buffers),
    Leaf(u16, Buffers),
    Client(Host, Session),
    Server(Backlog),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Event {
    Packet(Packet),
    Ask,
    Timeout(Alarm),
    Answered,
}

impl ByHand {
    fn sockets(&self) -> u32 {
        2 * u32::from(self.0.hosts)
    }

    fn leaf(&self, rack: u16) -> LpId {
        LpId(u32::from(self.0.spines) + u32::from(rack) * (1 + self.sockets()))
    }

    fn hop(&self) -> Delay {
        self.0.cable + self.0.transmission
    }

    /// Where an output of a leaf leads.
    fn beyond(&self, leaf: LpId, output: u32) -> LpId {
        LpId(output.checked_sub(self.sockets()).unwrap_or(leaf.0 + 1 + output))
    }

    fn think(&self, context: &mut Context<'_, Event>) {
        let pause = context.draw_delay(&self.0.think);
        context.schedule(pause, Event::Ask);
    }

    fn attempt(&self, from: Host, session: &mut Session, context: &mut Context<'_, Event>) {
        let (to, attempt) = (self.0.home_of(session.key), session.patience.arm());
        context.send(
            self.leaf(from.rack),
            self.0.cable,
            Event::Packet(Packet { from, to, attempt }),
        );
        context.schedule(self.0.timeout, Event::Timeout(attempt));
    }
}

impl Model for ByHand {
    type State = State;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.leaf(self.0.racks).0
    }

    fn links(&self) -> Links {
        let mut links = Links::new();
        for leaf in (0..self.0.racks).map(|rack| self.leaf(rack)) {
            for output in 0..self.sockets() + u32::from(self.0.spines) {
                let back = if output < self.sockets() { self.0.cable } else { self.hop() };
                links.add(leaf, self.beyond(leaf, output), self.hop());
                links.add(self.beyond(leaf, output), leaf, back);
            }
        }
        links
    }

    fn typical_delay(&self) -> Delay {
        self.hop()
    }

    fn init(&self, context: &mut Context<'_, Event>) -> State {
        let Some(index) = context.lp().0.checked_sub(self.0.spines.into()) else {
            return State::Spine(Buffers::new(self.0.racks.into()));
        };
        let (rack, place) =
            ((index / (1 + self.sockets())) as u16, (index % (1 + self.sockets())) as u16);
        match place.checked_sub(1) {
            None => State::Leaf(
                rack,
                Buffers::new(self.sockets() as usize + usize::from(self.0.spines)),
            ),
            Some(socket) if socket < self.0.hosts => {
                self.think(context);
                State::Client(Host { rack, socket }, Session::default())
            }
            Some(_) => State::Server(Backlog::default()),
        }
    }

    #[inline]
    fn handle(&self, state: &mut State, event: &Event, context: &mut Context<'_, Event>) {
        let design = &self.0;
        match (state, event) {
            (State::Spine(buffers), &Event::Packet(packet)) => {
                if let Some((_, wait)) = buffers.admit(design, Tier::Spine, packet.to, context) {
                    context.send(
                        self.leaf(packet.to.rack),
                        wait + self.hop(),
                        Event::Packet(packet),
                    );
                }
            }
            (State::Leaf(rack, buffers), &Event::Packet(packet)) => {
                if let Some((output, wait)) =
                    buffers.admit(design, Tier::Leaf { rack: *rack }, packet.to, context)
                {
                    context.send(
                        self.beyond(context.lp(), output as u32),
                        wait + self.hop(),
                        Event::Packet(packet),
                    );
                }
            }
            (State::Client(host, session), Event::Ask) => {
                (session.key, session.asked) =
                    (context.random().draw(&design.popularity), context.now());
                self.attempt(*host, session, context);
            }
            (State::Client(host, session), Event::Timeout(_)) => {
                session.retries += 1;
                self.attempt(*host, session, context);
            }
            (State::Client(_, session), Event::Packet(reply)) => {
                if session.patience.rings(reply.attempt) {
                    let latency = context.since(session.asked);
                    session.latency.record(context, latency);
                    self.think(context);
                }
            }
            (State::Server(backlog), &Event::Packet(Packet { from, to, attempt })) => {
                let (wait, reply) =
                    (backlog.admit(design, context), Packet { from: to, to: from, attempt });
                context.send(self.leaf(to.rack), wait + design.cable, Event::Packet(reply));
                context.schedule(wait, Event::Answered);
            }
            (State::Server(backlog), Event::Answered) => backlog.requests.add(context, -1.0),
            _ => context.fail("got an event that is not for its kind"),
        }
    }

    #[inline]
    fn is_cancelled(&self, _: LpId, state: &State, event: &Event) -> bool {
        matches!((event, state), (Event::Timeout(alarm), State::Client(_, session)) if !session.patience.awaits(*alarm))
    }

    fn summarise(&self, _: LpId, state: &State, end: Time, summary: &mut Summary) {
        match state {
            State::Spine(buffers) | State::Leaf(_, buffers) => buffers.report(summary),
            State::Client(_, session) => session.report(summary),
            State::Server(backlog) => backlog.report(end, summary),
        }
    }
}
