//! Bisection that balances the load at each moment, and not only over the whole run.
//!
//! Activity often moves through a model in waves, as it does through a circuit after each clock edge. The
//! smallest cut then gives one worker the start of each wave and another its end, and they take turns. So
//! the graph is cut into many pieces, and a local search deals them to the two halves. It seeks the shortest
//! trial run, in which each window lasts as long as its busier half, and each message between them costs time.

use super::graph::{Weight, WeightedGraph};
use super::recursion::{divide, multilevel};

const MOST_PIECES: usize = 64;
/// Pieces with fewer vertices than this would fit the chance events of the trial.
const SMALLEST_PIECE: usize = 16;
/// What a message between the halves adds to the run, in events. Its sender and receiver share the work.
const MESSAGE_COST: f32 = 0.5;

/// Says for each vertex whether it is in the first half, which should have the weight `target`.
pub(super) fn bisect(graph: &WeightedGraph, target: Weight) -> Vec<bool> {
    let count = (graph.len() / SMALLEST_PIECE).min(MOST_PIECES);
    if count < 4 || graph.windows.iter().all(Vec::is_empty) {
        return multilevel(graph, target);
    }
    let piece_of = divide(&graph.without_windows(), count as u32, multilevel);
    let share = target as f32 / graph.total() as f32;
    let pieces = Pieces::new(&graph.merge(count, &piece_of), share);
    // Neighbouring pieces have consecutive numbers, so runs of them make starts with ever smaller cuts.
    let start =
        |run: usize| (0..count).map(|at| ((at % run) as f32) < share * run as f32).collect();
    let runs = (1..=count.ilog2()).map(|bits| count >> (count.ilog2() - bits));
    let deals = runs.map(|run| pieces.improved(start(run)));
    let best = deals.min_by(|a, b| a.length.total_cmp(&b.length)).expect("there are several runs");
    piece_of.iter().map(|&piece| best.in_first[piece as usize]).collect()
}

struct Pieces {
    /// For each piece, the events that it ran in each window. The last is the count of its LPs, so that
    /// what was idle in the trial is shared too.
    loads: Vec<Vec<f32>>,
    /// The same, for all of them together.
    totals: Vec<f32>,
    /// For each pair of pieces, the cost of parting them.
    ties: Vec<Vec<f32>>,
    /// The first half's share of the workers.
    share: f32,
}

/// The half of each piece.
struct Deal {
    in_first: Vec<bool>,
    /// The first half's load in each window.
    loads: Vec<f32>,
    /// The length of the trial under this deal.
    length: f32,
}

impl Pieces {
    fn new(graph: &WeightedGraph, share: f32) -> Self {
        let windows = graph.windows.iter().flatten().max().map_or(0, |last| last.index() + 1);
        let (mut loads, mut ties) = (Vec::new(), vec![vec![0.0; graph.len()]; graph.len()]);
        for (piece, events) in graph.vertices().zip(&graph.windows) {
            let mut load = vec![0.0; windows];
            events.iter().for_each(|window| load[window.index()] += 1.0);
            load.push((graph.weights[piece as usize] - events.len() as Weight) as f32);
            loads.push(load);
            for &(other, messages) in graph.neighbours(piece) {
                ties[piece as usize][other as usize] = MESSAGE_COST * messages as f32;
            }
        }
        let totals = (0..=windows).map(|at| loads.iter().map(|load| load[at]).sum()).collect();
        Self { loads, totals, ties, share }
    }

    /// Moves the pieces in `moved` to their other halves.
    fn flip(&self, deal: &mut Deal, moved: &[usize]) {
        for &piece in moved {
            let sign = if deal.in_first[piece] { -1.0 } else { 1.0 };
            deal.in_first[piece] ^= true;
            deal.loads.iter_mut().zip(&self.loads[piece]).for_each(|(sum, own)| *sum += sign * own);
        }
    }

    fn length(&self, Deal { in_first, loads, .. }: &Deal) -> f32 {
        let (first, second) = (0.5 / self.share, 0.5 / (1.0 - self.share));
        let window = |(own, all): (&f32, &f32)| (own * first).max((all - own) * second);
        let outward = |piece: usize| {
            let ties = self.ties[piece].iter().zip(in_first);
            ties.map(|(tie, &in_first)| if in_first { 0.0 } else { *tie }).sum::<f32>()
        };
        let cut: f32 = (0..in_first.len()).filter(|&piece| in_first[piece]).map(outward).sum();
        loads.iter().zip(&self.totals).map(window).sum::<f32>() + cut
    }

    /// Moves one piece, or swaps two, for as long as that shortens the trial.
    fn improved(&self, start: Vec<bool>) -> Deal {
        let (count, loads) = (start.len(), vec![0.0; self.totals.len()]);
        let mut deal = Deal { in_first: vec![false; count], loads, length: 0.0 };
        self.flip(&mut deal, &Vec::from_iter((0..count).filter(|&piece| start[piece])));
        deal.length = self.length(&deal);
        loop {
            let before = deal.length;
            for (a, b) in (0..count).flat_map(|a| (a..count).map(move |b| (a, b))) {
                if a != b && deal.in_first[a] == deal.in_first[b] {
                    continue;
                }
                let moved = &[a, b][usize::from(a == b)..];
                self.flip(&mut deal, moved);
                match self.length(&deal) {
                    shorter if shorter < deal.length => deal.length = shorter,
                    _ => self.flip(&mut deal, moved),
                }
            }
            if deal.length == before {
                return deal;
            }
        }
    }
}
