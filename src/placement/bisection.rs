//! Two halves of a graph, and the moves of Fiduccia and Mattheyses that improve the cut between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Vertex, Weight, WeightedGraph};

const MOST_PASSES: usize = 16;
/// A pass gives up after this many moves that find no better cut.
const PATIENCE: usize = 400;

/// Vertices by gain, and the oldest first among equals. An entry is stale if its gain is.
type Candidates = BinaryHeap<(Weight, Reverse<usize>, Vertex)>;

pub(super) struct Halves<'a> {
    graph: &'a WeightedGraph,
    pub in_first: Vec<bool>,
    /// By how much the first half outweighs what it should.
    excess: Weight,
    /// An excess that whole vertices may not be able to avoid.
    tolerance: Weight,
    cut: Weight,
    /// By how much the cut would shrink if the vertex changed sides.
    gain: Vec<Weight>,
    locked: Vec<bool>,
    candidates: [Candidates; 2],
    offers: usize,
}

impl<'a> Halves<'a> {
    /// The first half should weigh `target`.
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
        // With no frontier, a component is used up and another begins.
        while halves.excess < -halves.tolerance
            && let Some(next) =
                halves.best(false).or_else(|| seeds.find(|&seed| !halves.in_first[seed as usize]))
        {
            halves.cross(next);
        }
        halves
    }

    /// Lower is better, and balance comes first.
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

    /// Moves vertices from the heavier side, and keeps the moves up to the best cut seen.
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
