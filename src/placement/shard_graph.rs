//! The links between shards.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use petgraph::algo::{astar, dijkstra, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Bfs, EdgeRef, Reversed, Walker};

use super::ids::ShardId;
use super::slots::Placement;
use crate::model::event::Slot;
use crate::model::{Delay, LinkTable, LpId};

/// All of the model's links from one shard to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShardLink {
    pub from: ShardId,
    pub to: ShardId,
    /// The least of those links' delays, which is the lookahead from one shard to the other.
    pub delay: Delay,
    /// The sender and receiver of a link with that delay, for an error message to name.
    pub shortest: (LpId, LpId),
}

/// The model's links, reduced to at most one from each shard to each other.
#[derive(Debug)]
pub(crate) struct ShardGraph {
    /// The delay with which any shard may send to any other, if the model allows that and there are
    /// several shards. Those links are not stored, since their number is quadratic.
    any_to_any: Option<Delay>,
    /// One LP of each shard, which stands as the end of an any-to-any link in
    /// [`ShardLink::shortest`].
    members: Vec<LpId>,
    /// For each shard, the listed links out of it, in order of the shard that they reach.
    outbound: Vec<Vec<ShardLink>>,
    /// For each shard, the listed links into it, in order of the shard that they leave.
    inbound: Vec<Vec<ShardLink>>,
    /// The number of each shard's knot: the shards that it can reach, and that can reach it.
    knots: OnceLock<Vec<usize>>,
}

impl ShardGraph {
    pub fn new(links: &LinkTable, placement: &Placement) -> Self {
        let mut shortest = BTreeMap::new();
        for (source, target, delay) in links.listed() {
            let (from, to) = (placement.shard_of(source), placement.shard_of(target));
            let link = ShardLink { from, to, delay, shortest: (source, target) };
            if from != to && delay < shortest.entry((from, to)).or_insert(link).delay {
                shortest.insert((from, to), link);
            }
        }
        let mut outbound = vec![Vec::new(); placement.shard_count() as usize];
        let mut inbound = outbound.clone();
        for link in shortest.into_values() {
            outbound[link.from.index()].push(link);
            inbound[link.to.index()].push(link);
        }
        let first = |shard| placement.lp_in(Slot(placement.slots(shard).start));
        let members: Vec<LpId> = placement.shards().map(first).collect();
        let any_to_any = links.any_to_any().filter(|_| members.len() > 1);
        Self { any_to_any, members, outbound, inbound, knots: OnceLock::new() }
    }

    /// The links out of a shard, in order of the shard that they reach.
    pub fn outbound(&self, from: ShardId) -> Vec<ShardLink> {
        self.complete(&self.outbound[from.index()], |other| (from, other))
    }

    /// The links into a shard, in order of the shard that they leave.
    pub fn inbound(&self, to: ShardId) -> Vec<ShardLink> {
        self.complete(&self.inbound[to.index()], |other| (other, to))
    }

    /// One shard's `listed` links, plus an any-to-any link for each other shard that they miss.
    /// `ends` turns the other shard into the link's `(from, to)`.
    fn complete(
        &self,
        listed: &[ShardLink],
        ends: impl Fn(ShardId) -> (ShardId, ShardId),
    ) -> Vec<ShardLink> {
        let Some(delay) = self.any_to_any else { return listed.to_vec() };
        let mut listed = listed.iter().copied().peekable();
        let pairs = (0..self.members.len() as u32).map(|other| ends(ShardId(other)));
        let link = |(from, to): (ShardId, ShardId)| {
            let listed = listed.next_if(|link| (link.from, link.to) == (from, to));
            listed.unwrap_or(self.link(from, to, delay))
        };
        pairs.filter(|(from, to)| from != to).map(link).collect()
    }

    /// A link that is known to exist. The LPs that stand as its ends may be any of the two shards'.
    pub fn link(&self, from: ShardId, to: ShardId, delay: Delay) -> ShardLink {
        ShardLink {
            from,
            to,
            delay,
            shortest: (self.members[from.index()], self.members[to.index()]),
        }
    }

    pub fn least_delay_from(&self, from: ShardId) -> Option<Delay> {
        self.least_of(&self.outbound[from.index()])
    }

    pub fn longest_delay_from(&self, from: ShardId) -> Option<Delay> {
        self.outbound[from.index()].iter().map(|link| link.delay).chain(self.any_to_any).max()
    }

    /// Whether each of two shards can reach the other. A link between them then lies on a cycle.
    pub fn share_knot(&self, one: ShardId, other: ShardId) -> bool {
        self.knot_of(one) == self.knot_of(other)
    }

    /// A number for the shard's knot, which is less than the number of shards.
    pub fn knot_of(&self, shard: ShardId) -> usize {
        if self.any_to_any.is_some() {
            return 0;
        }
        let knots = self.knots.get_or_init(|| {
            let mut knots = vec![0; self.members.len()];
            for (number, knot) in kosaraju_scc(&self.listed(|_| true)).into_iter().enumerate() {
                knot.into_iter().for_each(|shard| knots[shard.index()] = number);
            }
            knots
        });
        knots[shard.index()]
    }

    pub fn least_delay_into(&self, to: ShardId) -> Option<Delay> {
        self.least_of(&self.inbound[to.index()])
    }

    pub fn links_into(&self, to: ShardId) -> usize {
        self.any_to_any.map_or(self.inbound[to.index()].len(), |_| self.members.len() - 1)
    }

    /// The number of links that it stores, which leaves out the any-to-any ones.
    pub fn stored_links(&self) -> usize {
        self.outbound.iter().map(Vec::len).sum()
    }

    /// The number of shards if they are joined by any-to-any links, and zero otherwise.
    pub fn links_all_of(&self) -> usize {
        self.any_to_any.map_or(0, |_| self.members.len())
    }

    /// The least delay between any two shards.
    pub fn least_delay(&self) -> Option<Delay> {
        self.outbound.iter().filter_map(|listed| self.least_of(listed)).min()
    }

    /// The delay of the slowest link between two shards.
    pub fn longest_delay(&self) -> Option<Delay> {
        self.outbound.iter().flatten().map(|link| link.delay).chain(self.any_to_any).max()
    }

    fn listed(&self, keep: impl Fn(&ShardLink) -> bool) -> DiGraph<(), ShardLink> {
        let mut graph = DiGraph::new();
        self.members.iter().for_each(|_| _ = graph.add_node(()));
        let links = self.outbound.iter().flatten().filter(|link| keep(link));
        graph.extend_with_edges(links.map(|link| (link.from.0, link.to.0, *link)));
        graph
    }

    /// For each shard, a distance `d` such that every path from it to `to` has `total delay >= d`,
    /// or `None` if there is no such path. The entry of `to` itself bounds the cycles through it.
    pub fn distances_to(&self, to: ShardId) -> Vec<Option<Delay>> {
        let graph = self.listed(|_| true);
        let paths = dijkstra(Reversed(&graph), to.0.into(), None, |link| link.weight().delay);
        let by_listed = |from: ShardId| paths.get(&NodeIndex::from(from.0)).copied();
        let from_other = |from| by_listed(from).into_iter().chain(self.any_to_any).min();
        let round_trip = |link: ShardLink| Some(link.delay + from_other(link.to)?);
        let cycle = self.outbound(to).into_iter().filter_map(round_trip).min();
        let shards = (0..self.members.len() as u32).map(ShardId);
        shards.map(|from| if from == to { cycle } else { from_other(from) }).collect()
    }

    /// The other shards that a message from this one may affect.
    pub fn downstream(&self, from: ShardId) -> Vec<ShardId> {
        if self.any_to_any.is_some() {
            return self.outbound(from).iter().map(|link| link.to).collect();
        }
        let graph = self.listed(|_| true);
        let reached = Bfs::new(&graph, from.0.into()).iter(&graph).skip(1);
        reached.map(|shard| ShardId(shard.index() as u32)).collect()
    }

    fn least_of(&self, listed: &[ShardLink]) -> Option<Delay> {
        listed.iter().map(|link| link.delay).chain(self.any_to_any).min()
    }

    /// A short cycle in which every link passes `test(shard, delay)` at both its shards, if there
    /// is one. Only the shortest link between two shards is tried, so a `test` that accepts a delay
    /// must accept every shorter one.
    pub fn cycle(&self, test: impl Fn(ShardId, Delay) -> bool) -> Option<Vec<ShardLink>> {
        let shards = (0..self.members.len() as u32).map(ShardId);
        let mut ends = shards.filter(|&shard| self.any_to_any.is_some_and(|any| test(shard, any)));
        if let Some((a, b)) = ends.next().zip(ends.next()) {
            let link = |from, to| self.outbound(from).into_iter().find(|link| link.to == to);
            return [link(a, b), link(b, a)].into_iter().collect();
        }
        let graph = self.listed(|link| test(link.from, link.delay) && test(link.to, link.delay));
        let knot = kosaraju_scc(&graph).into_iter().find(|component| component.len() > 1)?;
        let start = knot.into_iter().min()?;
        let (_, mut path) =
            astar(&graph, start, |at| graph.contains_edge(at, start), |_| 1, |_| 0)?;
        path.push(start);
        path.windows(2).map(|hop| Some(graph[graph.find_edge(hop[0], hop[1])?])).collect()
    }
}
