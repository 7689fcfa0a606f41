//! The ways of giving each LP a worker.

use std::sync::Arc;

use serde::Serialize;

use super::graph::{self, Weight, WeightedGraph};
use super::shuffle::shuffled;
use super::{Placement, TrialCounts, annealing, recursion};
use crate::Error;
use crate::input::{InputError, Source, alternatives, names_a_file, suggestion};
use crate::model::{LinkTable, LpId};

/// Cycles of zero lookahead are kept whole unless that leaves a worker this much above its share.
const MOST_IMBALANCE: f64 = 1.25;

/// How LPs are placed on workers. It changes the speed of a run, and never an accurate result.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placer {
    /// `Multilevel`, or `Block` if any LP may send to any. If the protocol cannot cross the cycles
    /// between the resulting shards and the model has none, it is blocks in topological order.
    #[default]
    Default,
    /// Consecutive ids together.
    Block,
    /// Each id on the next worker.
    RoundRobin,
    /// Dealt out in a fixed random order.
    Random,
    /// Random halves, improved by moves that lessen the cut, after Nandy and Loucks.
    MinCut,
    /// Simulated annealing, after Boukerche and Tropper.
    Annealing,
    /// Recursive bisection of an ever coarser graph, improved at each level.
    Multilevel,
    /// `Multilevel` into smaller pieces, which are dealt out so that all workers are busy at once.
    Scattered,
    /// A worker for each LP, counted from zero.
    Listed(Arc<[u32]>),
}

const NAMED: [(&str, Placer); 8] = [
    ("default", Placer::Default),
    ("block", Placer::Block),
    ("round-robin", Placer::RoundRobin),
    ("random", Placer::Random),
    ("min-cut", Placer::MinCut),
    ("annealing", Placer::Annealing),
    ("multilevel", Placer::Multilevel),
    ("scattered", Placer::Scattered),
];

/// How good a placement is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlacementQuality {
    /// The share of the model's links that join two workers.
    pub cut: f64,
    /// The heaviest worker over the mean: by LPs, or by events if there was a trial. 1 is perfect.
    pub balance: f64,
}

impl Placer {
    /// The one with this name, such as `min-cut`, or else the file at this path. A file has a
    /// worker's number for each LP, one a line, as METIS writes them.
    pub fn find(name_or_path: &str) -> Result<Self, Error> {
        if let Some((_, placer)) = NAMED.into_iter().find(|(name, _)| *name == name_or_path) {
            return Ok(placer);
        }
        if !names_a_file(name_or_path, name_or_path.as_ref()) {
            let names = || NAMED.into_iter().map(|(name, _)| name);
            let (list, near) = (alternatives(names()), suggestion(name_or_path, names()));
            let why =
                format!("unknown placement `{name_or_path}`: expected a file's path, {list}{near}");
            return Err(InputError::new(why).into());
        }
        let source = Source::read(name_or_path.as_ref())?;
        let worker = |line: &str| {
            line.parse()
                .map_err(|_| source.error_at(line, "expected one worker's number, counted from 0"))
        };
        Ok(Self::Listed(source.statements().map(worker).collect::<Result<_, _>>()?))
    }

    /// What is wrong with a list, for this many LPs and workers.
    pub(crate) fn mistake(&self, lps: u32, workers: u32) -> Option<String> {
        let Self::Listed(list) = self else { return None };
        if list.len() != lps as usize {
            return Some(format!(
                "the placement lists {} LPs, and the model has {lps}",
                list.len()
            ));
        }
        let lp = list.iter().position(|&worker| worker >= workers)?;
        Some(format!(
            "the placement puts LP {lp} on worker {}, and the {workers} workers count from 0",
            list[lp]
        ))
    }

    pub(crate) fn place(
        &self,
        links: &LinkTable,
        activity: Option<&TrialCounts>,
        workers: u32,
    ) -> Placement {
        let (lps, parts) = (links.lps(), workers.min(links.lps()));
        let placer = match self {
            Self::Default if links.any_to_any().is_some() => &Self::Block,
            other => other,
        };
        let cut = |divide: fn(&WeightedGraph, u32) -> Vec<u32>| {
            Placement::of(&keeping_knots(&WeightedGraph::of(links, activity), links, parts, divide))
        };
        match (placer, activity) {
            (Self::Listed(list), _) => Placement::of(list),
            _ if parts == 1 => Placement::blocks(lps, 1),
            (Self::Block, None) => Placement::blocks(lps, parts),
            (Self::Block, Some(_)) => {
                Placement::of(&by_weight(&graph::weights(links, activity), parts))
            }
            (Self::RoundRobin, _) => Placement::of(&Vec::from_iter((0..lps).map(|lp| lp % parts))),
            (Self::Random, _) => Placement::of(&Vec::from_iter(
                shuffled(lps as usize).into_iter().map(|turn| turn % parts),
            )),
            (Self::MinCut, _) => {
                cut(|graph, parts| recursion::divide(graph, parts, recursion::from_random))
            }
            (Self::Annealing, _) => cut(annealing::divide),
            (Self::Scattered, _) => cut(recursion::scatter),
            (Self::Default | Self::Multilevel, _) => {
                cut(|graph, parts| recursion::divide(graph, parts, recursion::multilevel))
            }
        }
    }
}

fn by_weight(weights: &[Weight], parts: u32) -> Vec<u32> {
    let (total, mut before) = (weights.iter().sum::<Weight>() as f64, 0.0);
    let part = |&weight: &Weight| {
        let middle = before + weight as f64 / 2.0;
        before += weight as f64;
        (middle / total * f64::from(parts)) as u32
    };
    weights.iter().map(part).collect()
}

fn keeping_knots(
    graph: &WeightedGraph,
    links: &LinkTable,
    parts: u32,
    divide: fn(&WeightedGraph, u32) -> Vec<u32>,
) -> Vec<u32> {
    let heaviest = (MOST_IMBALANCE * graph.total() as f64 / f64::from(parts)) as Weight;
    let whole = graph.knots(links, heaviest).map(|knot_of| {
        let count = knot_of.iter().max().map_or(0, |&last| last as usize + 1);
        let part_of = divide(&graph.merge(count, &knot_of), parts);
        knot_of.iter().map(|&knot| part_of[knot as usize]).collect::<Vec<u32>>()
    });
    whole
        .filter(|part_of| graph.balance(part_of, parts) <= MOST_IMBALANCE)
        .unwrap_or_else(|| divide(graph, parts))
}

impl Placement {
    pub fn quality(
        &self,
        links: &LinkTable,
        activity: Option<&TrialCounts>,
        workers: u32,
    ) -> PlacementQuality {
        let worker = |lp: LpId| self.worker_at(self.slot_of(lp));
        let (mut all, mut within) = (0.0, 0.0);
        if links.any_to_any().is_some() {
            let pairs = |lps: u32| f64::from(lps) * f64::from(lps - 1);
            all = pairs(links.lps());
            within = self.worker_starts.windows(2).map(|ends| pairs(ends[1] - ends[0])).sum();
        } else {
            for (from, to, _) in links.listed() {
                (all, within) = (all + 1.0, within + f64::from(worker(from) == worker(to)));
            }
        }
        let hosts = (0..links.lps()).map(LpId).map(worker);
        let parts = self.worker_count().max(workers.min(links.lps()) as usize);
        PlacementQuality {
            cut: if all > 0.0 { (all - within) / all } else { 0.0 },
            balance: graph::balance(&graph::weights(links, activity), hosts, parts),
        }
    }
}
