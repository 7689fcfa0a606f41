//! The parallelism in a sequential run, after Overeinder and others (1991).
//!
//! Each event counts as one unit of time, and on request also as the time that its handler takes.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::event_costs::EventCosts;
use super::schedule::Schedule;
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::model::event::EventId;
use crate::model::{Delay, LinkTable, LpId};
use crate::setup::Setup;
use crate::simulation::Simulation;

const LINKS_LISTED: usize = 10;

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
    /// The figures by measured cost, if they were [asked for](analyze_measured).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measured: Option<MeasuredPath>,
}

/// What a model allows, if each event costs the time that its handler took and messages cost nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeasuredPath {
    /// The time of all the handlers.
    pub work_seconds: f64,
    /// The time of the costliest chain of events in which each must follow the one before.
    pub span_seconds: f64,
    /// The work divided by the span: the speed-up with a processor for each LP.
    pub parallelism: f64,
    /// The share of the work that falls to the busiest worker.
    pub busiest_share: f64,
    /// The greatest speed-up with this placement, in any order of events.
    pub bound: f64,
    /// The speed-up if each worker keeps its events in timestamp order, and always knows what is safe.
    pub in_order_bound: f64,
    /// The clock's own cost, which has been taken from the time of each event.
    pub clock_seconds: f64,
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

/// The same as [`analyze`], and it also weighs each event by the time that its handler takes. It makes two
/// passes, so as to tell a costly event from a pause of the computer.
pub fn analyze_measured(simulation: &Simulation, setup: &Setup) -> Result<Analysis, Error> {
    let start = Instant::now();
    analyze_with_clock(simulation, setup, &|| start.elapsed())
}

/// The same as [`analyze_measured`], by a clock of your own, such as one of the thread's processor time. It is read on the
/// caller's thread, where the handlers run too, and gives the time since any fixed instant.
pub fn analyze_with_clock(
    simulation: &Simulation,
    setup: &Setup,
    clock: &dyn Fn() -> Duration,
) -> Result<Analysis, Error> {
    let homes = simulation.prepare(setup)?.homes();
    let costs = EventCosts::rehearse(simulation, clock, setup.time_limit)?;
    pass(simulation, &homes, setup.time_limit, Some(&costs))
}

/// Like `analyze`, for a given placement: `homes` holds each LP's worker.
pub(super) fn analyze_placed(
    simulation: &Simulation,
    homes: &[u32],
    time_limit: Option<Duration>,
) -> Result<Analysis, Error> {
    pass(simulation, homes, time_limit, None)
}

fn pass(
    simulation: &Simulation,
    homes: &[u32],
    time_limit: Option<Duration>,
    costs: Option<&EventCosts<'_>>,
) -> Result<Analysis, Error> {
    let (mut counted, mut timed) =
        (Schedule::new(homes), costs.map(|costs| (Schedule::new(homes), costs)));
    let (mut crossings, mut last) = (Crossings::new(&simulation.links, homes), Default::default());
    let mut events = 0;
    simulation.follow_timed(time_limit, costs.map(|costs| &costs.timer), &mut |event, sends| {
        for sent in sends {
            let sender = sent.key.sender(simulation.conditions.seed);
            if homes[sender.index()] != homes[sent.to.0 as usize] {
                crossings.add(sender, sent);
            }
        }
        let Some(event) = event else {
            counted.begin(sends);
            timed.iter_mut().for_each(|(schedule, _)| schedule.begin(sends));
            return ControlFlow::Continue(());
        };
        counted.add(event, sends, 1);
        if let Some((schedule, costs)) = &mut timed {
            schedule.add(event, sends, costs.latest(events).as_nanos() as u64);
        }
        (events, last) = (events + 1, event.key.time);
        ControlFlow::Continue(())
    })?;

    let (limits, workers) = (counted.limits(), counted.workers());
    let limiting_links = crossings.shortest(simulation);
    let (lookahead, span) =
        (limiting_links.first().map(|link| link.declared), simulation.timescale().clock(last));
    let per_worker = events as f64 / f64::from(workers);
    Ok(Analysis {
        events,
        critical_path: limits.span,
        average_parallelism: limits.parallelism,
        workers,
        busiest_share: limits.busiest_share,
        bound: limits.bound,
        in_order_bound: limits.in_order_bound,
        lookahead,
        events_per_lookahead: lookahead
            .map(|delay| per_worker * if delay == 0.0 { 0.0 } else { (delay / span).min(1.0) }),
        limiting_links,
        measured: timed.map(|(schedule, costs)| MeasuredPath::of(&schedule, costs)),
    })
}

impl MeasuredPath {
    /// The costs in `schedule` are nanoseconds.
    fn of(schedule: &Schedule<'_>, costs: &EventCosts<'_>) -> Self {
        let limits = schedule.limits();
        Self {
            work_seconds: Duration::from_nanos(limits.work).as_secs_f64(),
            span_seconds: Duration::from_nanos(limits.span).as_secs_f64(),
            parallelism: limits.parallelism,
            busiest_share: limits.busiest_share,
            bound: limits.bound,
            in_order_bound: limits.in_order_bound,
            clock_seconds: costs.timer.overhead.as_secs_f64(),
        }
    }
}
