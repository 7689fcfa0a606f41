//! Adaptability: a shard meters its own work, and its rules move its policy.

mod arrivals;
mod controls;
mod governor;
mod meter;
mod pause;
mod sensors;

use serde::{Deserialize, Serialize};

use super::trace::Note;
use super::{Clock, Nanoseconds, Shard};
use crate::model::{Model, Random, Time};
use crate::placement::ShardId;
use crate::protocol::adaptability::{Adaptation, Control, Observation};
use arrivals::Arrivals;
pub(crate) use governor::Governor;
pub(crate) use meter::Meter;
use pause::Pause;

/// Between the reviews of a rule that gives no `every`, unless it observes the next event.
const EVENTS_A_REVIEW: u32 = 256;
/// A direct law has no damping of its own, so it sees this share of each earlier stretch too.
const MEMORY: f64 = 0.8;

/// One change that a rule made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Adjustment {
    /// When, by the engine's clock.
    pub seconds: f64,
    /// The simulated time that the shard had reached, in model units.
    pub time: f64,
    /// The shard that made it.
    pub shard: u32,
    /// For `Telling`, the shard at the other end of the link.
    pub from: Option<u32>,
    /// What was adjusted, as a descriptor names it.
    pub control: String,
    /// What the rule had just observed, if anything.
    pub observed: Option<f64>,
    /// The new setting, in the unit of the control's bounds. A switch is 0 or 1.
    pub setting: f64,
}

/// A rule at work in one shard.
struct Loop {
    rule: Adaptation,
    /// One, or under `Telling` one for each link in.
    governors: Vec<Governor>,
    /// The totals at its last review.
    reviewed: Meter,
    /// The stretch before that, with what is remembered of earlier ones.
    recent: Meter,
}

pub(super) struct Adapter {
    loops: Vec<Loop>,
    totals: Meter,
    /// The last reading of the clock.
    now: Nanoseconds,
    /// The time of the shard's next event, or of its horizon if it has none.
    frontier: Time,
    /// Whether the last step ended in a wait for promises, and if a rule asks, on which links.
    blocked: bool,
    paused: bool,
    blocked_on: Vec<usize>,
    /// For each link in, the seconds blocked on it since the last review.
    link_waits: Vec<f64>,
    arrivals: Option<Arrivals>,
    pause: Pause,
    random: Random,
}

impl<M: Model> Shard<'_, M> {
    /// Sets the shard's rules going, if it has any or a rule of the whole run needs its meter.
    pub(super) fn start_adapting(&mut self) {
        let rules = self.plan.cluster_of(self.id).leaf.binding.rules();
        let new_loop = |&rule: &Adaptation| {
            let starts: Vec<f64> = match rule.adjust {
                Control::SavingInterval(..) if self.trails.is_empty() => Vec::new(),
                Control::Telling => self.channels.inbound.iter().map(|l| l.told.into()).collect(),
                control => vec![controls::start(control, &self.policy, &self.plan.units)],
            };
            let governors = starts.into_iter().map(|at| Governor::new(rule.adjust, at)).collect();
            Loop { rule, governors, reviewed: Meter::default(), recent: Meter::default() }
        };
        // A shard that nothing can reach has only safe events, and so nothing to adjust.
        let reachable = self.least_delay_in.is_some();
        let loops: Vec<Loop> = rules
            .filter(|rule| reachable && rule.adjust != Control::Parallel)
            .map(new_loop)
            .collect();
        if loops.is_empty() && self.plan.parallel.is_none() {
            return;
        }
        let any = |test: fn(&Adaptation) -> bool| loops.iter().any(|each| test(&each.rule));
        let by_link =
            any(|rule| (rule.observe, rule.adjust) == (Observation::Blocked, Control::Telling));
        let forecasts =
            any(|rule| matches!(rule.observe, Observation::Stragglers | Observation::Overshoot));
        let mut adapter = Box::new(Adapter {
            totals: Meter::default(),
            now: Nanoseconds::NEVER,
            frontier: self.global_floor.time,
            blocked: false,
            paused: false,
            blocked_on: Vec::new(),
            link_waits: vec![0.0; if by_link { self.channels.inbound.len() } else { 0 }],
            arrivals: forecasts.then(|| Arrivals::new(self.global_floor.time)),
            pause: Pause::default(),
            random: Random::new(self.id.0.into(), u64::MAX - 1),
            loops,
        });
        self.apply_settings(&mut adapter);
        self.adapter = Some(adapter);
    }

    /// When the shard may speculate, if a rule keeps it from doing so now.
    pub(super) fn paused_until(&mut self) -> Option<Nanoseconds> {
        let Adapter { pause, now, totals, random, .. } = self.adapter.as_deref_mut()?;
        pause.until(*now, totals.event_time()?, random)
    }

    /// At the start of a step, reviews the rules that are due.
    #[inline(never)]
    pub(super) fn adapt(&mut self, clock: Clock<'_>) {
        self.next = self.pending.next_key();
        let totals = self.meter();
        let Some(mut adapter) = self.adapter.take() else { return };
        adapter.totals = totals;
        let frontier = [self.next.time, self.horizon.time].into_iter().find(|&at| at <= Time::MAX);
        adapter.begin_step(clock(&self.counters), frontier);
        let mut changed = false;
        for index in 0..adapter.loops.len() {
            let Loop { rule, reviewed, .. } = &adapter.loops[index];
            let usual = if rule.observe.is_momentary() { 0 } else { EVENTS_A_REVIEW };
            if totals.executed() - reviewed.executed() >= rule.every.unwrap_or(usual).into() {
                changed |= self.review(&mut adapter, index);
            }
        }
        if changed {
            self.apply_settings(&mut adapter);
        }
        self.adapter = Some(adapter);
    }

    fn review(&mut self, adapter: &mut Adapter, index: usize) -> bool {
        let Loop { rule, reviewed, recent, .. } = &mut adapter.loops[index];
        let memory = if rule.law.is_direct() { MEMORY } else { 0.0 };
        *recent = adapter.totals.since(reviewed).mix(memory, recent);
        *reviewed = adapter.totals;
        let (rule, stretch) = (*rule, *recent);
        let mut changed = false;
        for own in 0..adapter.loops[index].governors.len() {
            let link = (rule.adjust == Control::Telling).then_some(own);
            let observed = self.observe(adapter, rule.observe, stretch, link);
            let governor = &mut adapter.loops[index].governors[own];
            if governor.review(rule.law, observed) {
                let (setting, from) =
                    (governor.setting(), link.map(|at| self.channels.inbound[at].from));
                link.into_iter().for_each(|link| self.switch_telling(link, setting == 1.0));
                self.record_adjustment(
                    (adapter.now, adapter.frontier),
                    rule.adjust,
                    from,
                    observed,
                    setting,
                );
                changed = true;
            }
        }
        if rule.adjust == Control::Telling {
            adapter.link_waits.iter_mut().for_each(|wait| *wait *= memory);
        }
        changed
    }

    /// Counts a change, and tells it to the trace and the log.
    pub fn record_adjustment(
        &mut self,
        (now, reached): (Nanoseconds, Time),
        control: Control,
        from: Option<ShardId>,
        observed: Option<f64>,
        setting: f64,
    ) {
        self.counters.adaptations += 1;
        self.trace.note(|| Note::Adjusted(control, from, setting));
        if let Some(log) = &mut self.adjustments {
            log.push(Adjustment {
                seconds: now.seconds(),
                time: self.plan.units.timescale.clock(reached),
                shard: self.id.0,
                from: from.map(|shard| shard.0),
                control: control.name().into(),
                observed,
                setting,
            });
        }
    }
}
