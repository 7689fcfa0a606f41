//! The links of a network, and shortest paths over them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Delay, LpId};

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub to: LpId,
    /// The time that it takes to put one packet on the wire.
    pub transmission: Delay,
    pub propagation: Delay,
}

impl Link {
    /// The time that a packet takes to cross the link if no other is queued before it.
    pub fn delay(&self) -> Delay {
        self.transmission + self.propagation
    }
}

const NO_ROUTE: u32 = u32::MAX;

/// A shortest-path tree for each destination. A large network can have few destinations, and so
/// avoid a table of N² entries.
pub(super) struct Routes {
    pub destinations: Vec<LpId>,
    /// `ports[destination][node]` is the index of the node's link towards that destination, or
    /// [`NO_ROUTE`].
    ports: Vec<Vec<u32>>,
}

impl Routes {
    /// Computes the routes to `destinations`. `links` holds the links out of each node.
    pub fn new(links: &[Vec<Link>], destinations: Vec<LpId>) -> Self {
        let mut inbound = vec![Vec::new(); links.len()];
        for (from, own) in (0..).map(LpId).zip(links) {
            for (port, link) in (0..).zip(own) {
                inbound[link.to.index()].push((from, port, link.delay()));
            }
        }
        Self {
            ports: destinations.iter().map(|&root| tree(&inbound, root)).collect(),
            destinations,
        }
    }

    /// The index of the link on which `from` forwards a packet, or `None` if it has no route.
    /// `destination` is an index into `destinations`, not an LP's id.
    #[inline]
    pub fn port(&self, from: LpId, destination: u32) -> Option<usize> {
        let port = self.ports[destination as usize][from.index()];
        (port != NO_ROUTE).then_some(port as usize)
    }
}

/// Each node's port towards `root`, found by Dijkstra's algorithm over the reversed links.
fn tree(inbound: &[Vec<(LpId, u32, Delay)>], root: LpId) -> Vec<u32> {
    let (mut ports, mut distances) = (vec![NO_ROUTE; inbound.len()], vec![None; inbound.len()]);
    let mut frontier = BinaryHeap::from([Reverse((Delay::ZERO, root))]);
    distances[root.index()] = Some(Delay::ZERO);
    while let Some(Reverse((distance, node))) = frontier.pop() {
        if distances[node.index()] < Some(distance) {
            continue;
        }
        for &(from, port, delay) in &inbound[node.index()] {
            if distances[from.index()].is_none_or(|known| distance + delay < known) {
                (distances[from.index()], ports[from.index()]) = (Some(distance + delay), port);
                frontier.push(Reverse((distance + delay, from)));
            }
        }
    }
    ports
}
