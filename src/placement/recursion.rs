//! Partitioning by recursive bisection: multilevel, or from random halves.

use super::bisection::Halves;
use super::graph::{Graph, Vertex, Weight};
use super::shuffled;

/// A graph this small is bisected directly.
const COARSEST: usize = 256;
/// The coarsest graph is small, so it is grown from this many places.
const ATTEMPTS: usize = 8;

/// Says which vertices are in a first half of the weight given.
pub(super) type Bisect = fn(&Graph, Weight) -> Vec<bool>;

/// A part for each vertex.
pub(super) fn divide(graph: &Graph, parts: u32, bisect: Bisect) -> Vec<u32> {
    let mut part_of = vec![0; graph.len()];
    if parts < 2 || graph.len() < 2 {
        return part_of;
    }
    let first_parts = parts.div_ceil(2);
    let target = (graph.total() as i128 * i128::from(first_parts) / i128::from(parts)) as Weight;
    let in_first = bisect(graph, target);
    for (side, offset, parts) in [(true, 0, first_parts), (false, first_parts, parts - first_parts)]
    {
        let members: Vec<Vertex> =
            graph.vertices().filter(|&v| in_first[v as usize] == side).collect();
        let mut place = vec![None; graph.len()];
        (0..).zip(&members).for_each(|(at, &vertex)| place[vertex as usize] = Some(at));
        let inner = match parts {
            1 => vec![0; members.len()],
            _ => divide(&graph.map(members.len(), |vertex| place[vertex as usize]), parts, bisect),
        };
        members
            .iter()
            .zip(inner)
            .for_each(|(&vertex, part)| part_of[vertex as usize] = offset + part);
    }
    part_of
}

/// Nandy and Loucks: random halves, improved until no move helps.
pub(super) fn from_random(graph: &Graph, target: Weight) -> Vec<bool> {
    let (mut in_first, mut weight) = (vec![false; graph.len()], 0);
    for vertex in shuffled(graph.len()) {
        in_first[vertex as usize] = weight < target;
        weight += graph.weights[vertex as usize];
    }
    Halves::new(graph, in_first, target).improved().in_first
}

/// Merges vertices until the graph is small, cuts that, and improves the cut at each finer level.
pub(super) fn multilevel(graph: &Graph, target: Weight) -> Vec<bool> {
    bisect_from_level(graph, target, 1)
}

fn bisect_from_level(graph: &Graph, target: Weight, attempts: usize) -> Vec<bool> {
    if let Some((count, merged)) = matching(graph) {
        let coarse = graph.map(count, |vertex| Some(merged[vertex as usize]));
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
fn matching(graph: &Graph) -> Option<(usize, Vec<Vertex>)> {
    if graph.len() <= COARSEST {
        return None;
    }
    let heaviest = 4 * graph.total() / COARSEST as Weight;
    let mut partner: Vec<Option<Vertex>> = vec![None; graph.len()];
    // The leaves of a star have no free neighbour, so they pair up through their hub.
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
