//! The parallelism in a sequential run, after Overeinder and others (1991).
//!
//! An event can start once its cause and its LP's previous event have finished, and each takes one
//! unit of time. One pass keeps a finishing time for each LP and a starting time for each pending
//! event, so memory does not grow with the length of the run.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::Duration;

use serde::Serialize;

use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::event_list::{EventList, FirstEvents};
use crate::model::event::{Event, EventId};
use crate::model::{Delay, LinkTable, LpId};
use crate::setup::Setup;
use crate::simulation::Simulation;

const LINKS_LISTED: usize = 10;
const BUCKETS: usize = 256;

/// What a model allows, if all events cost the same and messages cost nothing.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The number of events in the sequential run.
    pub events: u64,
    /// The number of events in the longest chain in which each must follow the one before.
    pub critical_path: u64,
    /// `events` divided by `critical_path`: the speed-up with a processor for each LP.
    pub average_parallelism: f64,
    /// The number of workers that have LPs.
    pub workers: u32,
    /// The share of the events that falls to the busiest worker.
    pub busiest_share: f64,
    /// An accurate run with this placement has a speed-up ≤ this, unless it uses lazy cancellation
    /// or re-evaluation.
    pub bound: f64,
    /// The speed-up if each worker keeps its events in timestamp order, and always knows what is safe.
    pub in_order_bound: f64,
    /// The least delay of a link between workers, if there is one.
    pub lookahead: Option<f64>,
    /// The mean number of events that a worker has within one lookahead.
    pub events_per_lookahead: Option<f64>,
    /// Up to ten links between workers, shortest first and then busiest first.
    pub limiting_links: Vec<LinkUse>,
}

/// A link between workers, and the delays of the events that it carried.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkUse {
    /// The sending LP, or `None` for the one declaration that links any LP to any.
    pub from: Option<LpId>,
    /// The receiving LP, or `None` for the one declaration that links any LP to any.
    pub to: Option<LpId>,
    /// Its declared least delay.
    pub declared: f64,
    /// The number of events that it carried.
    pub messages: u64,
    /// The least delay of those events.
    pub least_seen: Option<f64>,
    /// The mean delay of those events.
    pub mean_seen: Option<f64>,
}

/// A time counted in events, under two schedules: with a processor for each LP, and with each
/// worker running its events in timestamp order.
#[derive(Clone, Copy, Default)]
struct Depth {
    unlimited: u64,
    in_order: u64,
}

/// One worker's events, by their earliest start.
#[derive(Clone, Default)]
struct Load {
    /// A histogram of starting times. Each bucket covers `1 << scale` of them, and the buckets
    /// merge in pairs when a start lies beyond the last that is allowed.
    buckets: Vec<u64>,
    scale: u32,
    finished_in_order: u64,
}

impl Load {
    fn add(&mut self, start: u64) {
        while start >> self.scale >= BUCKETS as u64 {
            self.buckets = self.buckets.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.scale += 1;
        }
        let bucket = (start >> self.scale) as usize;
        self.buckets.resize(self.buckets.len().max(bucket + 1), 0);
        self.buckets[bucket] += 1;
    }

    /// A lower bound on when the worker finishes, in whatever order it runs its events. For any
    /// time t, finish ≥ t + the number of its events that cannot start before t.
    fn earliest_finish(&self) -> u64 {
        let (mut later, mut finish) = (0, 0);
        for (bucket, events) in self.buckets.iter().enumerate().rev() {
            later += events;
            finish = finish.max(((bucket as u64) << self.scale) + later);
        }
        finish
    }
}

#[derive(Clone, Copy)]
struct Traffic {
    declared: Delay,
    messages: u64,
    least: Delay,
    ticks: f64,
}

/// The traffic on each link between workers, by its two LPs. The key `None` stands for the
/// declaration that links any LP to any.
struct Crossings(BTreeMap<Option<(LpId, LpId)>, Traffic>);

impl Crossings {
    fn new(links: &LinkTable, homes: &[u32]) -> Self {
        let listed =
            links.listed().filter(|(from, to, _)| homes[from.index()] != homes[to.index()]);
        let any = links.any_to_any().filter(|_| homes.iter().any(|&home| home != homes[0]));
        let all = listed
            .map(|(from, to, delay)| (Some((from, to)), delay))
            .chain(any.map(|delay| (None, delay)));
        let idle = |declared| Traffic {
            declared,
            messages: 0,
            least: Delay::from_ticks(u64::MAX),
            ticks: 0.0,
        };
        Self(all.map(|(ends, declared)| (ends, idle(declared))).collect())
    }

    fn add(&mut self, sender: LpId, sent: &EventId) {
        let ends = Some((sender, LpId(sent.to.0))).filter(|ends| self.0.contains_key(&Some(*ends)));
        if let Some(traffic) = self.0.get_mut(&ends) {
            traffic.messages += 1;
            traffic.least = traffic.least.min(sent.key.delay());
            traffic.ticks += sent.key.delay().ticks() as f64;
        }
    }

    fn shortest(self, simulation: &Simulation) -> Vec<LinkUse> {
        let (scale, mut links) = (simulation.timescale(), Vec::from_iter(self.0));
        links.cold_sort_by_key(|(_, traffic)| {
            (traffic.declared, std::cmp::Reverse(traffic.messages))
        });
        let describe = |(ends, traffic): (Option<_>, Traffic)| {
            let ((from, to), Traffic { declared, messages, least, ticks }) =
                (ends.unzip(), traffic);
            let mean = ticks / messages as f64 / scale.unit().ticks() as f64;
            let (least_seen, mean_seen) =
                (messages > 0).then(|| (scale.units(least), mean)).unzip();
            LinkUse { from, to, declared: scale.units(declared), messages, least_seen, mean_seen }
        };
        links.into_iter().take(LINKS_LISTED).map(describe).collect()
    }
}

/// Finds a simulation's critical path in one sequential pass, and the bound on the speed-up of the
/// placement that `setup` would give it.
pub fn analyze(simulation: &Simulation, setup: &Setup) -> Result<Analysis, Error> {
    analyze_placed(simulation, &simulation.prepare(setup)?.homes(), setup.time_limit)
}

/// Like `analyze`, for a given placement: `homes` holds each LP's worker.
pub(super) fn analyze_placed(
    simulation: &Simulation,
    homes: &[u32],
    time_limit: Option<Duration>,
) -> Result<Analysis, Error> {
    let workers = homes.iter().max().map_or(1, |last| last + 1);
    let (mut loads, mut finished) = (vec![Load::default(); workers as usize], vec![0; homes.len()]);
    let (mut crossings, mut last) = (Crossings::new(&simulation.links, homes), Default::default());
    // `starts` mirrors the run's own event list, so it yields each event's earliest start just as
    // that event runs.
    let (mut first, mut starts) = (FirstEvents::default(), None::<EventList<Depth>>);
    simulation.follow(time_limit, &mut |event, sends| {
        for sent in sends {
            let sender = sent.key.sender(simulation.conditions.seed);
            if homes[sender.index()] != homes[sent.to.0 as usize] {
                crossings.add(sender, sent);
            }
        }
        let Some(event) = event else {
            sends.iter().for_each(|&id| first.push(Event { id, payload: Depth::default() }));
            return ControlFlow::Continue(());
        };
        let starts = starts.get_or_insert_with(|| std::mem::take(&mut first).into_list());
        // Any events before this one were cancelled.
        let caused = std::iter::from_fn(|| starts.pop()).find(|start| start.id == *event);
        let caused = caused.map(|start| start.payload).unwrap_or_default();
        let (lp, load) =
            (&mut finished[event.to.0 as usize], &mut loads[homes[event.to.0 as usize] as usize]);
        let start = caused.unlimited.max(*lp);
        load.add(start);
        let done = Depth {
            unlimited: start + 1,
            in_order: caused.in_order.max(load.finished_in_order) + 1,
        };
        (*lp, load.finished_in_order, last) = (done.unlimited, done.in_order, event.key.time);
        sends.iter().for_each(|&id| starts.push(Event { id, payload: done }));
        ControlFlow::Continue(())
    })?;

    let most = |of: fn(&Load) -> u64| loads.iter().map(of).max().unwrap_or(0);
    let events: u64 = loads.iter().flat_map(|load| &load.buckets).sum();
    let speedup = |length: u64| if events == 0 { 1.0 } else { events as f64 / length as f64 };
    let critical_path = finished.into_iter().max().unwrap_or(0);
    let limiting_links = crossings.shortest(simulation);
    let (lookahead, span) =
        (limiting_links.first().map(|link| link.declared), simulation.timescale().clock(last));
    let per_worker = events as f64 / f64::from(workers);
    Ok(Analysis {
        events,
        critical_path,
        average_parallelism: speedup(critical_path),
        workers,
        busiest_share: 1.0 / speedup(most(|load| load.buckets.iter().sum())),
        bound: speedup(most(Load::earliest_finish).max(critical_path)),
        in_order_bound: speedup(most(|load| load.finished_in_order)),
        lookahead,
        events_per_lookahead: lookahead
            .map(|delay| per_worker * if delay == 0.0 { 0.0 } else { (delay / span).min(1.0) }),
        limiting_links,
    })
}
