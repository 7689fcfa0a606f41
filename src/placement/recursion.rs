//! Partitioning by recursive bisection: multilevel, or from random halves.

use super::bisection::Halves;
use super::graph::{Vertex, Weight, WeightedGraph};
use super::shuffle::shuffled;

/// A graph with `vertices <= COARSEST` is bisected directly, without merging any more of them.
const COARSEST: usize = 256;
/// The number of starting vertices from which the coarsest graph is bisected. It is small, so
/// trying several and keeping the best costs little.
const ATTEMPTS: usize = 8;

/// [`scatter`] deals pieces within groups of at most this many workers, so that each worker keeps
/// few neighbours.
const LARGEST_HAND: u32 = 8;
/// The most times that [`deal`] halves its pieces.
const MOST_HALVINGS: usize = 6;
/// A halving is kept only if it leaves `cut weight / total edge weight <= MOST_CUT`.
const MOST_CUT: f64 = 0.05;
/// A halving is kept only if it leaves `heaviest load / mean load <= MOST_IMBALANCE`.
const MOST_IMBALANCE: f64 = 1.02;
/// A halving is tried only if the new pieces would have at least this many vertices on average.
const SMALLEST_PIECE: usize = 32;

/// A way to bisect a graph. Given the weight that the first half should have, it says for each
/// vertex whether it is in that half.
pub(super) type Bisect = fn(&WeightedGraph, Weight) -> Vec<bool>;

/// Divides the graph into `parts` of about equal weight, and returns the part of each vertex.
pub(super) fn divide(graph: &WeightedGraph, parts: u32, bisect: Bisect) -> Vec<u32> {
    divide_until(graph, parts, bisect, 1, |graph, _| vec![0; graph.len()])
}

/// Bisects recursively, and leaves to `finish` each subgraph that is to have `parts <= few`.
fn divide_until(
    graph: &WeightedGraph,
    parts: u32,
    bisect: Bisect,
    few: u32,
    finish: fn(&WeightedGraph, u32) -> Vec<u32>,
) -> Vec<u32> {
    if parts <= few || graph.len() < 2 {
        return finish(graph, parts);
    }
    let first_parts = parts.div_ceil(2);
    let target = (graph.total() as i128 * i128::from(first_parts) / i128::from(parts)) as Weight;
    let (in_first, mut part_of) = (bisect(graph, target), vec![0; graph.len()]);
    for (side, offset, parts) in [(true, 0, first_parts), (false, first_parts, parts - first_parts)]
    {
        let members: Vec<Vertex> =
            graph.vertices().filter(|&v| in_first[v as usize] == side).collect();
        let inner = divide_until(&graph.restrict(&members), parts, bisect, few, finish);
        members
            .iter()
            .zip(inner)
            .for_each(|(&vertex, part)| part_of[vertex as usize] = offset + part);
    }
    part_of
}

/// Divides the graph so that each worker has several separate pieces. The smallest cut would give
/// each worker one region, but regions are often busy at different times, which leaves workers
/// idle.
pub(super) fn scatter(graph: &WeightedGraph, parts: u32) -> Vec<u32> {
    divide_until(graph, parts, multilevel, LARGEST_HAND, deal)
}

/// Cuts one piece for each part, halves the pieces for as long as that costs little, and deals them
/// to the parts in turn.
fn deal(graph: &WeightedGraph, parts: u32) -> Vec<u32> {
    let mut piece_of = divide(graph, parts, multilevel);
    let mut best = piece_of.clone();
    let sizes = (1..=MOST_HALVINGS).map(|halvings| graph.len() / ((parts as usize) << halvings));
    for _ in sizes.take_while(|&size| parts > 1 && size >= SMALLEST_PIECE) {
        let mut order: Vec<Vertex> = graph.vertices().collect();
        order.sort_by_key(|&vertex| piece_of[vertex as usize]);
        let (mut finer, mut count) = (piece_of.clone(), 0);
        for members in order.chunk_by(|&a, &b| piece_of[a as usize] == piece_of[b as usize]) {
            let halves = divide(&graph.restrict(members), 2, multilevel);
            members
                .iter()
                .zip(halves)
                .for_each(|(&vertex, half)| finer[vertex as usize] = count + half);
            count += 2;
        }
        piece_of = finer;
        let dealt: Vec<u32> = piece_of.iter().map(|piece| piece % parts).collect();
        if graph.cut(&dealt) > MOST_CUT || graph.balance(&dealt, parts) > MOST_IMBALANCE {
            break;
        }
        best = dealt;
    }
    best
}

/// Bisects as Nandy and Loucks do: it starts from random halves, and moves vertices to improve the
/// cut.
pub(super) fn from_random(graph: &WeightedGraph, target: Weight) -> Vec<bool> {
    let (mut in_first, mut weight) = (vec![false; graph.len()], 0);
    for vertex in shuffled(graph.len()) {
        in_first[vertex as usize] = weight < target;
        weight += graph.weights[vertex as usize];
    }
    Halves::new(graph, in_first, target).improved().in_first
}

/// Merges vertices until the graph is small, cuts that, and improves the cut at each finer level.
pub(super) fn multilevel(graph: &WeightedGraph, target: Weight) -> Vec<bool> {
    bisect_from_level(graph, target, 1)
}

fn bisect_from_level(graph: &WeightedGraph, target: Weight, attempts: usize) -> Vec<bool> {
    if let Some((count, merged)) = matching(graph) {
        let coarse = graph.merge(count, &merged);
        let in_first = bisect_from_level(&coarse, target, ATTEMPTS);
        let in_first = merged.iter().map(|&vertex| in_first[vertex as usize]).collect();
        return Halves::new(graph, in_first, target).improved().in_first;
    }
    let starts = graph.vertices().step_by(graph.len().div_ceil(attempts));
    let halves = starts.map(|start| Halves::grown(graph, start, target).improved());
    halves.min_by_key(Halves::cost).map(|best| best.in_first).unwrap_or_default()
}

/// Pairs each vertex with the free neighbour across its heaviest edge. Returns the number of
/// vertices left and the image of each, unless the graph is small or would hardly shrink.
fn matching(graph: &WeightedGraph) -> Option<(usize, Vec<Vertex>)> {
    if graph.len() <= COARSEST {
        return None;
    }
    let heaviest = 4 * graph.total() / COARSEST as Weight;
    let mut partner: Vec<Option<Vertex>> = vec![None; graph.len()];
    // Once a hub is paired, its leaves have no free neighbour, and a star would hardly shrink. So
    // each hub remembers one unpaired leaf, which the next leaf pairs with.
    let mut waiting: Vec<Option<Vertex>> = vec![None; graph.len()];
    for vertex in shuffled(graph.len()) {
        let fits = |other: Vertex| {
            graph.weights[vertex as usize] + graph.weights[other as usize] <= heaviest
        };
        if partner[vertex as usize].is_some() {
            continue;
        }
        let is_free = |other: Vertex| partner[other as usize].is_none() && fits(other);
        let free = graph.neighbours(vertex).iter().filter(|edge| is_free(edge.0));
        let found =
            free.max_by_key(|edge| (edge.1, -graph.weights[edge.0 as usize])).map(|edge| edge.0);
        let sibling = || match graph.neighbours(vertex) {
            [(hub, _)] | [(hub, _), _] => {
                waiting[*hub as usize].replace(vertex).filter(|&other| is_free(other))
            }
            _ => None,
        };
        if let Some(other) = found.or_else(sibling) {
            (partner[vertex as usize], partner[other as usize]) = (Some(other), Some(vertex));
        }
    }
    let (mut merged, mut count) = (Vec::with_capacity(graph.len()), 0);
    for vertex in graph.vertices() {
        let earlier = partner[vertex as usize].filter(|&other| other < vertex);
        merged.push(earlier.map_or(count, |other| merged[other as usize]));
        count += Vertex::from(earlier.is_none());
    }
    (10 * count as usize <= 9 * graph.len()).then_some((count as usize, merged))
}
