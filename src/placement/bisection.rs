//! Two halves of a graph, and the moves of Fiduccia and Mattheyses that improve the cut between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Vertex, Weight, WeightedGraph};

const MOST_PASSES: usize = 16;
/// A pass gives up after this many moves in a row that find no better cut.
const PATIENCE: usize = 400;

/// Vertices that may move, as `(gain, order of offer, vertex)`. The highest gain comes first, and
/// the oldest offer among equals. Entries are never updated: one whose gain is out of date is
/// skipped.
type Candidates = BinaryHeap<(Weight, Reverse<usize>, Vertex)>;

pub(super) struct Halves<'a> {
    graph: &'a WeightedGraph,
    /// Whether each vertex is in the first half.
    pub in_first: Vec<bool>,
    /// The weight of the first half, minus its target.
    excess: Weight,
    /// The halves count as balanced while `|excess| <= tolerance`. It is half the heaviest vertex,
    /// since vertices cannot be split.
    tolerance: Weight,
    /// The total weight of the edges between the halves.
    cut: Weight,
    /// For each vertex, by how much the cut would shrink if it changed sides.
    gain: Vec<Weight>,
    /// Whether each vertex has moved in this pass. It may move only once.
    locked: Vec<bool>,
    /// The candidates in the second half, and those in the first.
    candidates: [Candidates; 2],
    /// The number of entries ever pushed to `candidates`, by which their ages are told.
    offers: usize,
}

impl<'a> Halves<'a> {
    /// Starts from the halves in `in_first`. `target` is the weight that the first half should
    /// have.
    pub fn new(graph: &'a WeightedGraph, in_first: Vec<bool>, target: Weight) -> Self {
        let signed = |a: Vertex, &(b, weight): &(Vertex, Weight)| {
            if in_first[a as usize] == in_first[b as usize] { -weight } else { weight }
        };
        let edges = |a| graph.neighbours(a).iter().map(move |edge| (a, edge));
        let first = graph.weights.iter().zip(&in_first).filter(|(_, first)| **first);
        Self {
            graph,
            excess: first.map(|(weight, _)| weight).sum::<Weight>() - target,
            tolerance: graph.weights.iter().max().map_or(0, |heaviest| heaviest / 2),
            cut: graph
                .vertices()
                .flat_map(edges)
                .map(|(a, edge)| signed(a, edge).max(0))
                .sum::<Weight>()
                / 2,
            gain: graph
                .vertices()
                .map(|a| edges(a).map(|(a, edge)| signed(a, edge)).sum())
                .collect(),
            in_first,
            locked: vec![false; graph.len()],
            candidates: Default::default(),
            offers: 0,
        }
    }

    /// Grows the first half from the vertex that is furthest from `start`.
    pub fn grown(graph: &'a WeightedGraph, start: Vertex, target: Weight) -> Self {
        let mut halves = Self::new(graph, vec![false; graph.len()], target);
        let mut seeds = [furthest_from(graph, start)].into_iter().chain(graph.vertices());
        // If no vertex borders the first half, growth starts from a new seed. That happens at the
        // start, and whenever a connected component is used up.
        while halves.excess < -halves.tolerance
            && let Some(next) =
                halves.best(false).or_else(|| seeds.find(|&seed| !halves.in_first[seed as usize]))
        {
            halves.cross(next);
        }
        halves
    }

    /// The imbalance beyond the tolerance, and then the cut. Lower is better, and the order of the
    /// pair makes balance matter more.
    pub fn cost(&self) -> (Weight, Weight) {
        ((self.excess.abs() - self.tolerance).max(0), self.cut)
    }

    pub fn improved(mut self) -> Self {
        for _ in 0..MOST_PASSES {
            if !self.pass() {
                break;
            }
        }
        self
    }

    /// Moves the best vertex of the heavier side again and again, even at a loss, and then undoes
    /// the moves made after the lowest cost. Returns whether the cost fell.
    fn pass(&mut self) -> bool {
        self.locked.fill(false);
        self.candidates = Default::default();
        let unbalanced = self.cost().0 > 0;
        for vertex in self.graph.vertices() {
            let side = self.in_first[vertex as usize];
            let mut neighbours = self.graph.neighbours(vertex).iter();
            if unbalanced || neighbours.any(|edge| self.in_first[edge.0 as usize] != side) {
                self.offer(vertex);
            }
        }
        let (mut moved, mut best, mut kept) = (Vec::new(), self.cost(), 0);
        while moved.len() < kept + PATIENCE {
            let Some(vertex) = self.best(self.excess >= 0) else { break };
            self.cross(vertex);
            moved.push(vertex);
            if self.cost() < best {
                (best, kept) = (self.cost(), moved.len());
            }
        }
        moved[kept..].iter().for_each(|&vertex| self.cross(vertex));
        kept > 0
    }

    fn offer(&mut self, vertex: Vertex) {
        self.offers += 1;
        let entry = (self.gain[vertex as usize], Reverse(self.offers), vertex);
        self.candidates[usize::from(self.in_first[vertex as usize])].push(entry);
    }

    fn best(&mut self, of_first: bool) -> Option<Vertex> {
        std::iter::from_fn(|| self.candidates[usize::from(of_first)].pop())
            .find(|&(gain, _, vertex)| {
                !self.locked[vertex as usize] && gain == self.gain[vertex as usize]
            })
            .map(|(_, _, vertex)| vertex)
    }

    /// Moves a vertex to the other half, locks it, and updates its neighbours' gains.
    fn cross(&mut self, vertex: Vertex) {
        let (graph, at) = (self.graph, vertex as usize);
        self.in_first[at] ^= true;
        self.excess += if self.in_first[at] { graph.weights[at] } else { -graph.weights[at] };
        self.cut -= self.gain[at];
        (self.gain[at], self.locked[at]) = (-self.gain[at], true);
        for &(other, weight) in graph.neighbours(vertex) {
            let joined = self.in_first[other as usize] == self.in_first[at];
            self.gain[other as usize] += if joined { -2 * weight } else { 2 * weight };
            if !self.locked[other as usize] {
                self.offer(other);
            }
        }
    }
}

fn furthest_from(graph: &WeightedGraph, start: Vertex) -> Vertex {
    let (mut reached, mut seen) = (vec![start], vec![false; graph.len()]);
    seen[start as usize] = true;
    let mut next = 0;
    while let Some(&vertex) = reached.get(next) {
        let neighbours = graph.neighbours(vertex).iter().map(|edge| edge.0);
        reached.extend(
            neighbours.filter(|&other| !std::mem::replace(&mut seen[other as usize], true)),
        );
        next += 1;
    }
    reached[next - 1]
}
