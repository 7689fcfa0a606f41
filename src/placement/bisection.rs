//! Recursive bisection: grow one half from a far corner, then improve the cut by the moves of
//! Fiduccia and Mattheyses.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::{LinkTable, LpId};

const MOST_PASSES: usize = 8;
/// A pass gives up after this many moves that find no better cut.
const PATIENCE: usize = 400;

/// The LPs in an order that cuts few links when it is divided at `starts`.
pub(super) fn arrange(links: &LinkTable, starts: &[u32]) -> Vec<LpId> {
    let mut order: Vec<LpId> = (0..links.lps()).map(LpId).collect();
    if starts.len() > 2 {
        let edges = links.listed().map(|(from, to, _)| (from.index(), to.index())).collect();
        divide(&mut order, edges, starts);
    }
    order
}

/// `edges` join positions in `lps`.
fn divide(lps: &mut [LpId], edges: Vec<(usize, usize)>, starts: &[u32]) {
    if starts.len() <= 2 || edges.is_empty() {
        return;
    }
    let middle = starts.len() / 2;
    let size = (starts[middle] - starts[0]) as usize;
    let in_first = Halves::bisect(lps.len(), &edges, size);

    let mut halves = [(Vec::new(), Vec::new()), (Vec::new(), Vec::new())];
    let mut position = Vec::with_capacity(lps.len());
    for (&lp, &first) in lps.iter().zip(&in_first) {
        let members = &mut halves[usize::from(first)].0;
        position.push(members.len());
        members.push(lp);
    }
    for (a, b) in edges.into_iter().filter(|&(a, b)| in_first[a] == in_first[b]) {
        halves[usize::from(in_first[a])].1.push((position[a], position[b]));
    }
    let [second, first] = halves;
    let (front, back) = lps.split_at_mut(size);
    front.copy_from_slice(&first.0);
    back.copy_from_slice(&second.0);
    divide(front, first.1, &starts[..=middle]);
    divide(back, second.1, &starts[middle..]);
}

/// Vertices by gain, and the oldest first among equals. An entry is stale if its gain is.
type Candidates = BinaryHeap<(i64, Reverse<usize>, usize)>;

struct Halves {
    neighbours: Vec<Vec<usize>>,
    in_first: Vec<bool>,
    /// By how much the cut would shrink if the vertex changed sides.
    gain: Vec<i64>,
    locked: Vec<bool>,
    candidates: [Candidates; 2],
    offers: usize,
}

impl Halves {
    fn bisect(vertices: usize, edges: &[(usize, usize)], size: usize) -> Vec<bool> {
        let mut neighbours = vec![Vec::new(); vertices];
        for &(a, b) in edges {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let mut halves = Self {
            gain: neighbours.iter().map(|list| -(list.len() as i64)).collect(),
            neighbours,
            in_first: vec![false; vertices],
            locked: vec![false; vertices],
            candidates: Default::default(),
            offers: 0,
        };
        halves.grow(size);
        for _ in 0..MOST_PASSES {
            if !halves.improve() {
                break;
            }
        }
        halves.in_first
    }

    fn grow(&mut self, size: usize) {
        let mut seeds = [self.furthest_from(0)].into_iter().chain(0..self.gain.len());
        for _ in 0..size {
            // With no frontier, a component is used up and another begins.
            let next = self.best(false).or_else(|| seeds.find(|&seed| !self.in_first[seed]));
            next.into_iter().for_each(|vertex| self.cross(vertex));
        }
    }

    fn furthest_from(&self, start: usize) -> usize {
        let (mut reached, mut seen) = (vec![start], vec![false; self.gain.len()]);
        seen[start] = true;
        let mut next = 0;
        while let Some(&vertex) = reached.get(next) {
            let unseen = |&&other: &&usize| !std::mem::replace(&mut seen[other], true);
            reached.extend(self.neighbours[vertex].iter().filter(unseen));
            next += 1;
        }
        reached[next - 1]
    }

    /// One pass: swaps vertices in pairs, and keeps the swaps up to the best cut seen.
    fn improve(&mut self) -> bool {
        self.locked.fill(false);
        self.candidates = Default::default();
        for vertex in 0..self.gain.len() {
            if self.gain[vertex] > -(self.neighbours[vertex].len() as i64) {
                self.offer(vertex);
            }
        }
        let (mut moved, mut gained, mut best, mut kept) = (Vec::new(), 0, 0, 0);
        while moved.len() < kept + PATIENCE {
            let Some(vertex) = self.best(moved.len() % 2 == 0) else { break };
            gained += self.gain[vertex];
            self.cross(vertex);
            moved.push(vertex);
            if moved.len() % 2 == 0 && gained > best {
                (best, kept) = (gained, moved.len());
            }
        }
        moved[kept..].iter().for_each(|&vertex| self.cross(vertex));
        best > 0
    }

    fn offer(&mut self, vertex: usize) {
        self.offers += 1;
        let entry = (self.gain[vertex], Reverse(self.offers), vertex);
        self.candidates[usize::from(self.in_first[vertex])].push(entry);
    }

    fn best(&mut self, of_first: bool) -> Option<usize> {
        std::iter::from_fn(|| self.candidates[usize::from(of_first)].pop())
            .find(|&(gain, _, vertex)| !self.locked[vertex] && gain == self.gain[vertex])
            .map(|(_, _, vertex)| vertex)
    }

    fn cross(&mut self, vertex: usize) {
        self.in_first[vertex] ^= true;
        self.gain[vertex] *= -1;
        self.locked[vertex] = true;
        for index in 0..self.neighbours[vertex].len() {
            let other = self.neighbours[vertex][index];
            self.gain[other] += if self.in_first[other] == self.in_first[vertex] { -2 } else { 2 };
            if !self.locked[other] {
                self.offer(other);
            }
        }
    }
}
