//! The one rule that no shard can follow alone: whether a run uses all its workers, or one.

use super::legs::Plans;
use crate::executor::{Governor, Meter, Nanoseconds, Plan, Shard};
use crate::model::event::Key;
use crate::model::{Delay, Model, Random};
use crate::protocol::adaptability::{Adaptation, Control, Observation};

/// For each worker, between reviews, if the rule gives no `every`.
const EVENTS_A_REVIEW: u32 = 512;
/// Each review that changes nothing doubles the wait, up to this factor.
const MOST_PATIENCE: f64 = 256.0;
/// A leg cannot be cut short if its events turn out denser than the last one's. So it covers at most
/// this many of the shortest stretches, and only one on one worker, where fences are cheap.
const LONGEST_LEG: f64 = 8.0;
/// The most by which a leg is longer than the last, in simulated time.
const MOST_GROWTH: f64 = 32.0;
/// A leg is sized by a guess, so a review takes place if it has this share of its stretch.
const ENOUGH: f64 = 0.7;

pub(super) struct Spread<'a> {
    rule: Adaptation,
    wide: &'a Plan,
    narrow: &'a Plan,
    governor: Governor,
    random: Random,
    /// Of the next leg, in simulated time.
    length: Delay,
    patience: f64,
    /// The fewest seconds between reviews.
    resolution: f64,
    /// The shards' totals at the last fence, and what has been gathered since the last review.
    totals: Meter,
    stretch: Meter,
}

/// A change of plan.
pub(super) struct Verdict<'a> {
    pub plan: &'a Plan,
    observed: Option<f64>,
    setting: f64,
}

impl<'a> Spread<'a> {
    pub fn new(Plans { wide, narrow, .. }: &'a Plans, resolution: f64) -> Option<Self> {
        Some(Self {
            rule: wide.parallel?,
            wide,
            narrow: narrow.as_ref()?,
            governor: Governor::new(Control::Parallel, 1.0),
            random: Random::new(0, 0),
            length: wide.units.typical_delay,
            patience: 1.0,
            resolution,
            totals: Meter::default(),
            stretch: Meter::default(),
        })
    }

    /// The end of a leg whose first event is `next`.
    pub fn fence(&self, next: Key) -> Key {
        Key::at(next.time + self.length)
    }

    /// After a leg. `totals` is the sum over the shards, which hold `population` events.
    pub fn review(
        &mut self,
        totals: Meter,
        seconds: f64,
        population: usize,
    ) -> Option<Verdict<'a>> {
        let leg = totals.since(&std::mem::replace(&mut self.totals, totals));
        let leg = leg.pooled(seconds, self.length);
        self.stretch = self.stretch.plus(&leg);
        // A change moves every LP and event, so it must be rare beside the running of as many.
        let moved = self.wide.placement.lps_in_all() as f64 + population as f64;
        let least = f64::from(
            self.rule.every.unwrap_or(EVENTS_A_REVIEW * self.wide.placement.worker_count() as u32),
        )
        .max(moved);
        let resolution = self.resolution;
        // How much of the stretch for a review `meter` covers.
        let share = |meter: &Meter| (meter.executed() / least).min(meter.elapsed / resolution);
        let verdict =
            (share(&self.stretch) >= ENOUGH * self.patience).then(|| self.judge()).flatten();
        let longest = if self.governor.setting() == 1.0 { LONGEST_LEG } else { 1.0 };
        let wanted = (self.patience - share(&self.stretch)).min(longest);
        let growth = (wanted / share(&leg)).min(MOST_GROWTH);
        // Another plan may be far slower, so its first leg is a short one.
        let growth = if verdict.is_some() { growth / MOST_GROWTH } else { growth };
        self.length = self.length.scaled(growth).max(Delay::TICK);
        verdict
    }

    fn judge(&mut self) -> Option<Verdict<'a>> {
        let lookahead = self.wide.units.lookahead.ticks() as f64;
        let observed = match (self.rule.observe, std::mem::take(&mut self.stretch)) {
            (Observation::Chance, _) => Some(self.random.uniform()),
            (observation, stretch) => stretch.observe(observation, lookahead),
        };
        if !self.governor.review(self.rule.law, observed) {
            let growth = if self.governor.has_doubts() { 1.0 } else { 2.0 };
            self.patience = (self.patience * growth).min(MOST_PATIENCE);
            return None;
        }
        (self.patience, self.totals) = (1.0, Meter::default());
        let setting = self.governor.setting();
        Some(Verdict {
            plan: if setting == 1.0 { self.wide } else { self.narrow },
            observed,
            setting,
        })
    }
}

impl Verdict<'_> {
    pub fn record<M: Model>(&self, leader: &mut Shard<'_, M>, now: Nanoseconds, fence: Key) {
        let Self { observed, setting, .. } = *self;
        leader.record_adjustment((now, fence.time), Control::Parallel, None, observed, setting);
    }
}
