//! The LPs and their links as an undirected graph with weights, which is what a partitioner cuts.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::trial_counts::{TrialCounts, Window};
use crate::model::{Delay, LinkTable};

/// A short link limits lookahead, so cutting it costs more. A link with `delay < median` weighs
/// `min(median / delay, MOST_URGENCY)` times as much as the others.
const MOST_URGENCY: u64 = 16;

pub(super) type Vertex = u32;
pub(super) type Weight = i64;

pub(super) struct WeightedGraph {
    /// The load of each vertex.
    pub weights: Vec<Weight>,
    /// For each vertex, the window of each of its events in the trial. It is empty unless the
    /// partitioner asks for them.
    pub windows: Vec<Vec<Window>>,
    /// The index in `edges` of each vertex's first edge, followed by `edges.len()`.
    starts: Vec<usize>,
    /// The other end of each edge, and the cost of cutting it. An edge is listed at both its ends.
    edges: Vec<(Vertex, Weight)>,
}

impl WeightedGraph {
    /// Builds the graph. Parallel edges become one with the sum of their weights, and self-loops
    /// are dropped.
    fn new(weights: Vec<Weight>, edges: impl Iterator<Item = (Vertex, Vertex, Weight)>) -> Self {
        let both_ways =
            edges.filter(|(a, b, _)| a != b).flat_map(|(a, b, w)| [(a, b, w), (b, a, w)]);
        let mut arcs: Vec<_> = both_ways.collect();
        arcs.sort_unstable();
        let (mut starts, mut edges) = (Vec::with_capacity(weights.len() + 1), Vec::new());
        for parallel in arcs.chunk_by(|x, y| (x.0, x.1) == (y.0, y.1)) {
            starts.resize(parallel[0].0 as usize + 1, edges.len());
            edges.push((parallel[0].1, parallel.iter().map(|arc| arc.2).sum()));
        }
        starts.resize(weights.len() + 1, edges.len());
        Self { weights, windows: Vec::new(), starts, edges }
    }

    /// The graph of a model's listed links. If there was a trial run, each message in it adds to
    /// the weight of its edge.
    pub fn of(links: &LinkTable, activity: Option<&TrialCounts>) -> Self {
        let mut delays: Vec<Delay> = links.listed().map(|link| link.2).collect();
        let middle = delays.len() / 2;
        let median =
            if delays.is_empty() { Delay::ZERO } else { *delays.select_nth_unstable(middle).1 };
        let urgency = |delay: Delay| match delay < median {
            true => median
                .ticks()
                .checked_div(delay.ticks())
                .map_or(MOST_URGENCY, |x| x.min(MOST_URGENCY)) as Weight,
            false => 1,
        };
        let listed = links.listed().map(|(from, to, delay)| (from.0, to.0, urgency(delay)));
        let messages = activity.iter().flat_map(|activity| &activity.messages);
        let used = messages.map(|(&(from, to), &count)| {
            (from.0, to.0, count as Weight * links.delay(from, to).map_or(1, urgency))
        });
        Self::new(weights(links, activity), listed.chain(used))
    }

    pub fn without_windows(&self) -> Self {
        let Self { weights, starts, edges, .. } = self;
        Self {
            weights: weights.clone(),
            windows: Vec::new(),
            starts: starts.clone(),
            edges: edges.clone(),
        }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn total(&self) -> Weight {
        self.weights.iter().sum()
    }

    pub fn neighbours(&self, vertex: Vertex) -> &[(Vertex, Weight)] {
        &self.edges[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    pub fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.len() as Vertex
    }

    /// A coarser graph of `count` vertices, in which each vertex `v` has become part of `image[v]`.
    pub fn merge(&self, count: usize, image: &[Vertex]) -> Self {
        let mut weights = vec![0; count];
        image.iter().zip(&self.weights).for_each(|(&to, weight)| weights[to as usize] += weight);
        let onwards = |a: Vertex| {
            let later = self.neighbours(a).iter().filter(move |edge| a < edge.0);
            later.map(move |&(b, weight)| (image[a as usize], image[b as usize], weight))
        };
        let mut windows = vec![Vec::new(); if self.windows.is_empty() { 0 } else { count }];
        image.iter().zip(&self.windows).for_each(|(&to, own)| windows[to as usize].extend(own));
        Self { windows, ..Self::new(weights, self.vertices().flat_map(onwards)) }
    }

    /// The subgraph of `members`, which must be sorted. Its vertex `i` is `members[i]`.
    pub fn restrict(&self, members: &[Vertex]) -> Self {
        let (mut starts, mut edges) = (vec![0], Vec::new());
        let inner = |&(other, weight): &(Vertex, Weight)| {
            Some((members.binary_search(&other).ok()? as Vertex, weight))
        };
        for &vertex in members {
            edges.extend(self.neighbours(vertex).iter().filter_map(inner));
            starts.push(edges.len());
        }
        Self {
            weights: members.iter().map(|&vertex| self.weights[vertex as usize]).collect(),
            windows: members
                .iter()
                .filter_map(|&at| self.windows.get(at as usize))
                .cloned()
                .collect(),
            starts,
            edges,
        }
    }

    /// The share of the edges' weight that lies between parts.
    pub fn cut(&self, part_of: &[u32]) -> f64 {
        let leaving = |a: Vertex| {
            self.neighbours(a)
                .iter()
                .filter(move |edge| part_of[edge.0 as usize] != part_of[a as usize])
        };
        let cut: Weight = self.vertices().flat_map(leaving).map(|edge| edge.1).sum();
        cut as f64 / self.edges.iter().map(|edge| edge.1).sum::<Weight>().max(1) as f64
    }

    pub fn balance(&self, part_of: &[u32], parts: u32) -> f64 {
        balance(&self.weights, part_of.iter().map(|&part| part as usize), parts as usize)
    }

    /// Finds the knots, which are the strongly connected components of the zero-delay links.
    /// Returns an image for [`merge`](Self::merge) in which each knot with `weight <= heaviest` is
    /// one vertex, or `None` if there is no such knot.
    pub fn knots(&self, links: &LinkTable, heaviest: Weight) -> Option<Vec<Vertex>> {
        let instant = links.listed().filter(|link| link.2 == Delay::ZERO);
        let graph = DiGraph::<(), ()>::from_edges(instant.map(|(from, to, _)| (from.0, to.0)));
        let (mut leaders, mut found): (Vec<Vertex>, _) = (self.vertices().collect(), false);
        for knot in kosaraju_scc(&graph).into_iter().filter(|knot| knot.len() > 1) {
            if knot.iter().map(|lp| self.weights[lp.index()]).sum::<Weight>() <= heaviest {
                knot.iter().for_each(|lp| leaders[lp.index()] = knot[0].index() as Vertex);
                found = true;
            }
        }
        found.then(|| renumbered(&leaders))
    }
}

/// The load of each LP: one, plus the number of events that it ran in the trial, if there was one.
pub(super) fn weights(links: &LinkTable, activity: Option<&TrialCounts>) -> Vec<Weight> {
    match activity {
        Some(activity) => activity.events.iter().map(|&events| 1 + events as Weight).collect(),
        None => vec![1; links.lps() as usize],
    }
}

/// Replaces each label with its index among the distinct labels in ascending order.
pub(super) fn renumbered(labels: &[u32]) -> Vec<u32> {
    let mut distinct = labels.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    labels.iter().map(|label| distinct.partition_point(|other| other < label) as u32).collect()
}

/// The weight of the heaviest part, divided by the mean weight of a part.
pub(super) fn balance(
    weights: &[Weight],
    part_of: impl Iterator<Item = usize>,
    parts: usize,
) -> f64 {
    let mut loads = vec![0; parts];
    part_of.zip(weights).for_each(|(part, weight)| loads[part] += weight);
    loads.iter().copied().max().unwrap_or(0) as f64 * parts as f64
        / loads.iter().sum::<Weight>() as f64
}
