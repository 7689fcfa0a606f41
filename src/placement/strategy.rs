//! The ways of giving each LP a worker.

use std::sync::Arc;

use bytesize::ByteSize;
use serde::Serialize;

use super::annealing;
use super::graph::{self, Weight, WeightedGraph};
use super::recursion;
use super::shuffle::shuffled;
use super::slots::Placement;
use super::trial_counts::TrialCounts;
use super::waves;
use crate::error::Error;
use crate::input::{InputError, Source, alternatives, names_a_file, suggestion};
use crate::model::{LinkTable, LpId};

/// The LPs of a zero-delay cycle are kept on one worker only if that leaves
/// `heaviest load / mean load <= MOST_IMBALANCE`.
const MOST_IMBALANCE: f64 = 1.25;

/// This covers some dozens of cycles of a circuit with 20,000 gates.
const WAVES_TRIAL_EVENTS: u64 = 200_000;

/// What the graphs of a partitioner take together, for each LP and each link.
const PARTITIONING: ByteSize = ByteSize(112);

/// How LPs are placed on workers. It changes the speed of a run, and never an accurate result.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placer {
    /// Uses `Multilevel`, or `Block` if any LP may send to any other. If the protocol cannot make
    /// progress round the cycles between the resulting shards, and the model itself has no cycle,
    /// it uses blocks of LPs in topological order instead.
    #[default]
    Default,
    /// Gives each worker a block of consecutive ids.
    Block,
    /// Puts LP `i` on worker `i % workers`.
    RoundRobin,
    /// Deals the LPs out in a random order that is the same in every run.
    Random,
    /// Splits the LPs into random halves, and moves them while that cuts fewer links, after Nandy
    /// and Loucks. It then splits each half in the same way.
    MinCut,
    /// Uses simulated annealing, after Boukerche and Tropper.
    Annealing,
    /// Bisects recursively. Each bisection merges LPs until the graph is small, cuts that, and
    /// improves the cut as it undoes the merges.
    Multilevel,
    /// Cuts as `Multilevel` does, into several pieces for each worker, and deals them out, so that
    /// all workers have work even when only part of the model is busy.
    Scattered,
    /// Puts each LP on the worker at its index in the list. Workers count from zero.
    Listed(Arc<[u32]>),
    /// Bisects so that both halves are busy at each moment of a short trial run. It suits models
    /// through which activity moves in waves, such as circuits.
    Waves,
}

const NAMED: [(&str, Placer); 9] = [
    ("default", Placer::Default),
    ("block", Placer::Block),
    ("round-robin", Placer::RoundRobin),
    ("random", Placer::Random),
    ("min-cut", Placer::MinCut),
    ("annealing", Placer::Annealing),
    ("multilevel", Placer::Multilevel),
    ("scattered", Placer::Scattered),
    ("waves", Placer::Waves),
];

/// How good a placement is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlacementQuality {
    /// The share of the model's links that join two workers.
    pub cut: f64,
    /// The load of the busiest worker divided by the mean load, so 1 is perfect. Load is counted in
    /// LPs, or in events if there was a trial run.
    pub balance: f64,
}

impl Placer {
    /// The placer with this name, such as `min-cut`, or else the placement in the file at this
    /// path. The file has a line for each LP that holds its worker's number, as METIS writes it.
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

    /// The length of the trial that it needs, if the user asks for none.
    pub(crate) fn trial_events(&self) -> Option<u64> {
        (*self == Self::Waves).then_some(WAVES_TRIAL_EVENTS)
    }

    /// About the most memory that it takes while it divides the graph of these links.
    pub(crate) fn working_memory(&self, links: &LinkTable, workers: u32) -> ByteSize {
        let cuts_a_graph = match self {
            Self::Block | Self::RoundRobin | Self::Random | Self::Listed(_) => false,
            Self::Default => links.any_to_any().is_none(),
            _ => true,
        };
        let items = u64::from(links.lps()) + links.count() as u64;
        if cuts_a_graph && workers > 1 { PARTITIONING * items } else { ByteSize(0) }
    }

    /// Why a `Listed` placement does not fit this many LPs and workers, if it does not.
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
            let mut graph = WeightedGraph::of(links, activity);
            if let (Self::Waves, Some(activity)) = (self, activity) {
                graph.windows.clone_from(&activity.windows);
            }
            Placement::of(&keeping_knots(&graph, links, parts, divide))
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
            (Self::Waves, _) => cut(|graph, parts| recursion::divide(graph, parts, waves::bisect)),
            (Self::Default | Self::Multilevel, _) => {
                cut(|graph, parts| recursion::divide(graph, parts, recursion::multilevel))
            }
        }
    }
}

/// Splits the LPs into blocks of consecutive ids with about equal weights, and returns each LP's
/// block.
fn by_weight(weights: &[Weight], parts: u32) -> Vec<u32> {
    let (total, mut before) = (weights.iter().sum::<Weight>() as f64, 0.0);
    let part = |&weight: &Weight| {
        let middle = before + weight as f64 / 2.0;
        before += weight as f64;
        (middle / total * f64::from(parts)) as u32
    };
    weights.iter().map(part).collect()
}

/// Runs `divide` with each knot (see [`WeightedGraph::knots`]) merged into one vertex, since
/// cutting a knot leaves a cycle of shards with no lookahead. If the result is too unbalanced, it
/// divides the plain graph instead.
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
