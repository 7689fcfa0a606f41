//! Turns a graph's edges into a network's links.

use super::routes::Link;
use crate::model::{Delay, Timescale};
use crate::workloads::graph::{Coordinates, Edge, Graph};

const EARTH_RADIUS_METRES: f64 = 6.371e6;
/// The speed of light in optical fibre.
const METRES_A_SECOND: f64 = 2e8;

/// What a link has if its edge does not say.
pub(super) struct Defaults {
    pub delay: Delay,
    pub bandwidth: f64,
    pub packet_bits: f64,
}

/// Returns the links out of each node, and the number of edges that took the default delay. Where
/// edges are parallel, only the fastest becomes a link.
pub(super) fn wire(graph: &Graph, defaults: &Defaults) -> (Vec<Vec<Link>>, usize) {
    let (mut links, mut guessed) = (vec![Vec::new(); graph.nodes.len()], 0);
    for edge in graph.edges.iter().filter(|edge| edge.from != edge.to) {
        let known = edge.delay.or_else(|| by_distance(graph, edge));
        guessed += usize::from(known.is_none());
        let seconds = defaults.packet_bits / edge.bandwidth.unwrap_or(defaults.bandwidth);
        let (transmission, propagation) =
            (ticks(seconds).max(Delay::TICK), known.unwrap_or(defaults.delay));
        edge.arcs().for_each(|(from, to)| {
            links[from.index()].push(Link { to, transmission, propagation })
        });
    }
    for own in &mut links {
        own.sort_by_key(|link| (link.to, link.delay(), link.transmission));
        own.dedup_by_key(|link| link.to);
    }
    (links, guessed)
}

fn ticks(seconds: f64) -> Delay {
    Delay::from_ticks((Timescale::default().unit().ticks() as f64 * seconds).round() as u64)
}

/// The time that light takes along the great circle between an edge's ends, if both have
/// coordinates. It uses `libm`, so that every platform gets the same number of ticks.
fn by_distance(graph: &Graph, edge: &Edge) -> Option<Delay> {
    let radians = |at: Coordinates| (at.latitude.to_radians(), at.longitude.to_radians());
    let [a, b] = [graph.nodes[edge.from.index()]?, graph.nodes[edge.to.index()]?].map(radians);
    let haversine = |angle: f64| libm::sin(angle / 2.0) * libm::sin(angle / 2.0);
    let chord = haversine(a.0 - b.0) + libm::cos(a.0) * libm::cos(b.0) * haversine(a.1 - b.1);
    let angle = 2.0 * libm::asin(chord.clamp(0.0, 1.0).sqrt());
    Some(ticks(angle * EARTH_RADIUS_METRES / METRES_A_SECOND))
}
