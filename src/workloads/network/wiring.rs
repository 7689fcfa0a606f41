//! Turns a graph's edges into a network's links.

use super::routes::Link;
use crate::model::{Delay, Timescale};
use crate::workloads::graph::Graph;

/// What a link has if its edge does not say.
pub(super) struct Defaults {
    pub delay: Delay,
    pub bandwidth: f64,
    pub packet_bits: f64,
}

/// Returns the links out of each node, and the number of edges that took the default delay. Where
/// edges are parallel, only the fastest becomes a link.
pub(super) fn wire(graph: &Graph, defaults: &Defaults) -> (Vec<Vec<Link>>, usize) {
    let (mut links, mut guessed) = (vec![Vec::new(); graph.nodes], 0);
    for edge in graph.edges.iter().filter(|edge| edge.from != edge.to) {
        guessed += usize::from(edge.delay.is_none());
        let seconds = defaults.packet_bits / edge.bandwidth.unwrap_or(defaults.bandwidth);
        let (transmission, propagation) =
            (ticks(seconds).max(Delay::TICK), edge.delay.unwrap_or(defaults.delay));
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
