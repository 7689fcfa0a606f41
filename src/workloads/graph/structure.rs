//! A graph as the workloads get it, whatever the format of its file.

use std::fmt;

use crate::model::{Delay, LpId, Timescale};

/// A graph whose nodes are numbered from zero, and become LPs. It may have self-loops and parallel
/// edges.
pub(crate) struct Graph {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    pub reading: Reading,
}

/// How a graph's file was understood.
#[derive(Default)]
pub(crate) struct Reading {
    /// What had to be guessed, each with the way to settle it.
    pub guesses: Vec<String>,
    /// The first few things from which delays came.
    pub delay_origins: Vec<String>,
    /// The name of a number that an edge with no delay has, and that might be its delay.
    pub unused: Option<String>,
}

impl Reading {
    pub(super) fn note_delay_origin(&mut self, origin: &str) {
        if self.delay_origins.len() < 4 && !self.delay_origins.iter().any(|known| known == origin) {
            self.delay_origins.push(origin.into());
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub from: LpId,
    pub to: LpId,
    pub directed: bool,
    pub delay: Option<Delay>,
    /// The bandwidth in bits a second.
    pub bandwidth: Option<f64>,
}

impl Edge {
    pub fn between(from: LpId, to: LpId) -> Self {
        Self { from, to, directed: false, delay: None, bandwidth: None }
    }

    /// The `(from, to)` pairs in which the edge can be crossed: two if it is undirected, one if it
    /// is directed, and none for a self-loop.
    pub fn arcs(&self) -> impl Iterator<Item = (LpId, LpId)> + use<> {
        let ways = if self.from == self.to { 0 } else { 2 - usize::from(self.directed) };
        [(self.from, self.to), (self.to, self.from)].into_iter().take(ways)
    }
}

/// The least and the greatest of some delays.
pub(super) struct Span(Delay, Delay);

impl Span {
    pub fn of(delays: impl Iterator<Item = Delay> + Clone) -> Option<Self> {
        Some(Self(delays.clone().min()?, delays.max()?))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")];
        let ends = [self.0, self.1].map(|delay| Timescale::default().units(delay));
        f.write_str(&range(ends, &units))
    }
}

/// Writes a range such as "250 us to 5 ms". Each end takes the first unit that does not exceed it.
pub(super) fn range(ends: [f64; 2], units: &[(f64, &str)]) -> String {
    let [least, most] = ends.map(|value| {
        let (size, unit) = units.iter().find(|(size, _)| value >= *size).unwrap_or(&units[0]);
        format!("{} {unit}", (value / size * 1e3).round() / 1e3)
    });
    if least == most { least } else { format!("{least} to {most}") }
}
