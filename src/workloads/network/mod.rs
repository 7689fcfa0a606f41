//! A packet network, in which each node is an LP. Packets follow shortest paths, through finite
//! first-in-first-out link buffers. Times are in seconds.
//!
//! Links and routes never change, so they are computed once and shared by all LPs. A buffer is kept
//! only as the time at which its link falls idle. A hop therefore takes one event, and a router's
//! state is small and cheap to save.

mod routes;
mod wiring;

use serde::{Deserialize, Serialize};

use super::graph::Purpose;
use super::scenario::Fields;
use super::topology::Topology;
use crate::input::InputError;
use crate::model::{
    Context, Delay, Journal, Links, LpId, Model, Random, Summary, Time, Timescale, Tracked,
};
use routes::{Link, Routes};
use wiring::Defaults;

/// The default number of destinations is chosen to give about this many routing entries, where
/// `entries = nodes * destinations`.
const USUAL_ROUTES: u32 = 4_200_000;
/// A scenario must have `nodes * destinations <= MOST_ROUTES`.
const MOST_ROUTES: u32 = 500_000_000;

pub(super) struct Parameters {
    pub topology: Topology,
    pub rate: Option<f64>,
    pub destinations: Option<u32>,
    pub packet_bytes: Option<u32>,
    pub bandwidth: Option<f64>,
    pub buffer: Option<u32>,
    pub delay: Option<f64>,
}

pub(super) struct Network {
    /// The links out of each node. A link's index in its node's list is its port.
    links: Vec<Vec<Link>>,
    routes: Routes,
    edges: usize,
    /// The mean time between one node's new packets.
    interval: Delay,
    /// The most packets that a link holds, including the one that it is sending.
    buffer: u32,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Router {
    /// For each port, the time at which its link will have sent all the packets that it holds.
    busy_until: Tracked<Time>,
    tally: PacketCounts,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct PacketCounts {
    sent: u64,
    delivered: u64,
    overflowed: u64,
    unroutable: u64,
    /// The packets that this node has put on a link.
    departed: u64,
    /// The packets that have reached this node over a link.
    arrived: u64,
    /// The sum of the latencies of the packets delivered here, in seconds.
    latency: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum RouterEvent {
    Generate,
    Packet { destination: u32, born: Time },
}

impl Network {
    pub fn new(fields: &Fields<'_>, given: Parameters) -> Result<Self, InputError> {
        let graph = given.topology.graph(fields, Purpose::Links)?;
        let nodes = graph.nodes as u32;
        let packet_bytes =
            fields.within("packet_bytes", given.packet_bytes.unwrap_or(1500), 1..=1 << 30)?;
        let defaults = Defaults {
            delay: fields.delay("delay", given.delay.unwrap_or(0.001))?,
            bandwidth: fields.within("bandwidth", given.bandwidth.unwrap_or(1e9), 1.0..=1e15)?,
            packet_bits: 8.0 * f64::from(packet_bytes),
        };
        let (links, guessed) = wiring::wire(&graph, &defaults);
        if guessed > 0 && given.delay.is_none() {
            let other =
                graph.reading.unused.as_ref().map(|label| {
                    format!(", or `delay_from` in `File(path, (...))` to use {label}")
                });
            fields.warn(format!(
                "{guessed} of {} edges have no delay and no coordinates, so they take 1 ms; \
                 set `delay` to choose another{}",
                graph.edges.len(),
                other.unwrap_or_default()
            ));
        }
        let rate = fields.within("rate", given.rate.unwrap_or(20_000.0), 1e-6..=1e9)?;
        let count = given.destinations.unwrap_or((USUAL_ROUTES / nodes).clamp(1, nodes));
        let count = fields.within("destinations", count, 1..=nodes.min(MOST_ROUTES / nodes))?;
        // A packet names its destination by an index, and a router keeps its buffers by port.
        fields.fix("destinations", count);
        let ports = links.iter().flatten().flat_map(|link| link.to.0.to_le_bytes());
        fields.fix_checksum("topology", &Vec::from_iter(ports));
        let mut destinations: Vec<LpId> = (0..nodes).map(LpId).collect();
        destinations.sort_by_cached_key(|node| Random::new(0, node.0.into()).bits());
        destinations.truncate(count as usize);
        destinations.sort_unstable();
        Ok(Self {
            interval: fields.delay("rate", f64::from(nodes) / rate)?,
            buffer: fields.within("buffer", given.buffer.unwrap_or(64), 1..=u32::MAX)?,
            routes: Routes::new(&links, destinations),
            edges: graph.edges.len(),
            links,
        })
    }

    fn await_packet(&self, context: &mut Context<'_, RouterEvent>) {
        let wait = context.random().exponential(self.interval);
        context.schedule(wait.max(Delay::TICK), RouterEvent::Generate);
    }

    /// Draws the index of a destination other than this node. Returns `None` if there is no other.
    fn draw_destination(&self, context: &mut Context<'_, RouterEvent>) -> Option<u32> {
        let own = self.routes.destinations.binary_search(&context.lp()).ok();
        let others = self.routes.destinations.len() as u32 - u32::from(own.is_some());
        let drawn = (others > 0).then(|| context.random().below(others))?;
        Some(drawn + u32::from(own.is_some_and(|own| drawn as usize >= own)))
    }

    /// Delivers a packet, drops it, or queues it on the next link. Its arrival at the next node is
    /// sent as soon as it joins the buffer, since nothing can then change when it leaves.
    fn forward(
        &self,
        router: &mut Router,
        destination: u32,
        born: Time,
        context: &mut Context<'_, RouterEvent>,
    ) {
        let (node, now, tally) = (context.lp(), context.now(), &mut router.tally);
        if self.routes.destinations[destination as usize] == node {
            tally.delivered += 1;
            tally.latency += Timescale::default().units(now - born);
            return;
        }
        let Some(port) = self.routes.port(node, destination) else {
            tally.unroutable += 1;
            return;
        };
        let (link, backlog) = (self.links[node.index()][port], router.busy_until[port] - now);
        if backlog.ticks().div_ceil(link.transmission.ticks()) >= self.buffer.into() {
            tally.overflowed += 1;
            return;
        }
        tally.departed += 1;
        router.busy_until.set(port, now + backlog + link.transmission);
        context.send(link.to, backlog + link.delay(), RouterEvent::Packet { destination, born });
    }
}

impl Model for Network {
    type State = Router;
    type Event = RouterEvent;

    fn lps(&self) -> u32 {
        self.links.len() as u32
    }

    fn links(&self) -> Links {
        let nodes = (0..).map(LpId).zip(&self.links);
        nodes
            .flat_map(|(from, own)| own.iter().map(move |link| (from, link.to, link.delay())))
            .collect()
    }

    /// The median of the links' delays.
    fn typical_delay(&self) -> Delay {
        let mut delays: Vec<Delay> = self.links.iter().flatten().map(Link::delay).collect();
        delays.sort_unstable();
        delays.get(delays.len() / 2).copied().unwrap_or(self.interval)
    }

    fn init(&self, context: &mut Context<'_, RouterEvent>) -> Router {
        self.await_packet(context);
        let busy_until = vec![Time::ZERO; self.links[context.lp().index()].len()].into();
        Router { busy_until, tally: PacketCounts::default() }
    }

    fn handle(
        &self,
        router: &mut Router,
        event: &RouterEvent,
        context: &mut Context<'_, RouterEvent>,
    ) {
        match *event {
            RouterEvent::Generate => {
                self.await_packet(context);
                if let Some(destination) = self.draw_destination(context) {
                    router.tally.sent += 1;
                    self.forward(router, destination, context.now(), context);
                }
            }
            RouterEvent::Packet { destination, born } => {
                router.tally.arrived += 1;
                self.forward(router, destination, born, context);
            }
        }
    }

    fn has_journal(&self) -> bool {
        true
    }

    fn journal<'s>(&self, router: &'s mut Router) -> Option<&'s mut dyn Journal> {
        Some(&mut router.busy_until)
    }

    fn summarise(&self, lp: LpId, Router { tally, .. }: &Router, _: Time, summary: &mut Summary) {
        summary.gauge("nodes", 1);
        summary.gauge("edges", if lp == LpId(0) { self.edges as u64 } else { 0 });
        summary.count("sent", tally.sent);
        summary.count("delivered", tally.delivered);
        summary.count("dropped", tally.overflowed + tally.unroutable);
        summary.count("unroutable", tally.unroutable);
        summary.gauge("in_flight", tally.departed);
        summary.deduct("in_flight", tally.arrived);
        summary.ratio("mean_latency", tally.latency, tally.delivered as f64);
    }
}
