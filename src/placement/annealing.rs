//! Simulated annealing with an adaptive schedule, after Boukerche and Tropper.

use super::graph::{Weight, WeightedGraph};
use super::shuffle::shuffled;
use crate::model::Random;

/// The moves tried at each temperature, for each vertex.
const SWEEPS: usize = 16;
/// A cap on the moves at one temperature, except that `moves >= vertices` always holds.
const MOST_MOVES: usize = 400_000;
/// The factor by which the temperature falls while the cut is taking shape, which is when some
/// moves are accepted but most are not.
const SLOW_COOLING: f64 = 0.95;
/// The factor by which the temperature falls at other times.
const FAST_COOLING: f64 = 0.7;
/// Annealing ends at this share of the first temperature, where hardly any bad move is accepted.
const FROZEN: f64 = 0.02;
/// The price of imbalance. Moving an average vertex to a part that outweighs its own by 5% of the
/// mean load costs about as much as cutting this many average edges.
const STIFFNESS: f64 = 2.0;

/// Returns the part of each vertex. The cost that is minimised is the cut plus a multiple of the
/// sum of the squares of the parts' weights, which is least when they are equal.
pub(super) fn divide(graph: &WeightedGraph, parts: u32) -> Vec<u32> {
    let (mut part_of, mut loads) = (vec![0; graph.len()], vec![0; parts as usize]);
    for (turn, vertex) in (0..).zip(shuffled(graph.len())) {
        part_of[vertex as usize] = turn % parts;
        loads[(turn % parts) as usize] += graph.weights[vertex as usize];
    }
    let edges = || graph.vertices().flat_map(|vertex| graph.neighbours(vertex));
    let edge =
        edges().map(|edge| edge.1 as f64).sum::<f64>().max(1.0) / edges().count().max(1) as f64;
    let (total, moves) =
        (graph.total() as f64, (SWEEPS * graph.len()).min(MOST_MOVES).max(graph.len()));
    let stiffness =
        STIFFNESS * edge / (total / f64::from(parts) / 20.0 * total / graph.len() as f64);

    let (mut random, mut temperature) = (Random::new(0, 1), 3.0 * edge);
    while temperature > FROZEN * 3.0 * edge {
        let mut taken = 0;
        for _ in 0..moves {
            let vertex = random.below(graph.len() as u32);
            let (neighbours, from) = (graph.neighbours(vertex), part_of[vertex as usize]);
            let near = neighbours
                .get(random.below(neighbours.len() as u32) as usize)
                .filter(|_| random.chance(0.95));
            let to = near.map_or_else(|| random.below(parts), |edge| part_of[edge.0 as usize]);
            if to == from {
                continue;
            }
            let towards = |part| {
                neighbours
                    .iter()
                    .filter(|e| part_of[e.0 as usize] == part)
                    .map(|e| e.1)
                    .sum::<Weight>()
            };
            let weight = graph.weights[vertex as usize];
            let imbalance =
                weight as f64 * (loads[to as usize] - loads[from as usize] + weight) as f64;
            let cost = (towards(from) - towards(to)) as f64 + stiffness * imbalance;
            if cost < temperature * random.standard_exponential() {
                part_of[vertex as usize] = to;
                loads[from as usize] -= weight;
                loads[to as usize] += weight;
                taken += 1;
            }
        }
        let shaping = (0.005..0.3).contains(&(taken as f64 / moves as f64));
        temperature *= if shaping { SLOW_COOLING } else { FAST_COOLING };
    }
    part_of
}
