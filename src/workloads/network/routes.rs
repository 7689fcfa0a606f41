//! The links of a network, and shortest paths over them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{Delay, LpId};

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub to: LpId,
    /// To put one packet on the wire.
    pub transmission: Delay,
    pub propagation: Delay,
}

impl Link {
    /// What a packet takes over it when it is idle.
    pub fn delay(&self) -> Delay {
        self.transmission + self.propagation
    }
}

const NO_ROUTE: u32 = u32::MAX;

/// One tree for each destination, so that a large network with few of them needs no N² table.
pub(super) struct Routes {
    pub destinations: Vec<LpId>,
    /// For each destination and node, which of the node's links leads there.
    ports: Vec<Vec<u32>>,
}

impl Routes {
    /// `links` holds each node's links out.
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

    /// `destination` is a place in the list of them.
    #[inline]
    pub fn port(&self, from: LpId, destination: u32) -> Option<usize> {
        let port = self.ports[destination as usize][from.index()];
        (port != NO_ROUTE).then_some(port as usize)
    }
}

/// Dijkstra's algorithm, backwards from the root.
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
