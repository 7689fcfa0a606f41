//! The one adaptive rule that no shard can follow alone: whether a run uses all its workers, or one.

use super::host::{Lap, Plans};
use crate::component::{Meter, Observation, Review};
use crate::executor::{Controller, Nanoseconds, Plan, SettingChange, new_observation};
use crate::model::event::Key;
use crate::model::{Delay, Random, Time};
use crate::protocol::variables::Control;

/// If the rule gives no `every`, at least this many events for each worker run between reviews.
const EVENTS_A_REVIEW: u32 = 512;
/// Each review that changes nothing doubles the wait for the next, up to this factor.
const MOST_PATIENCE: f64 = 256.0;
/// An epoch cannot be cut short if its events turn out denser than the last one's. So it covers at
/// most this many of the shortest stretches allowed between reviews. On one worker, where fences
/// are cheap, it covers only one.
const LONGEST_EPOCH: f64 = 8.0;
/// An epoch is at most this many times as long as the last, in simulated time.
const MOST_GROWTH: f64 = 32.0;
/// An epoch's length is a guess, so a review takes place once this share of the planned wait has
/// passed.
const ENOUGH: f64 = 0.7;
/// About this many LPs and events can be moved to another plan in an engine's resolution.
const MOVED_IN_A_RESOLUTION: f64 = 100_000.0;
/// Workers are busy if this many of them, on average, do work that stands.
const BUSY: f64 = 1.4;
/// What [`Scaling::caution`] is for busy workers.
const CAUTION: f64 = 12.0;

pub(super) struct Scaling<'a> {
    wide: &'a Plan,
    narrow: &'a Plan,
    observation: Box<dyn Observation>,
    controller: Controller,
    random: Random,
    /// The length of the next epoch, in simulated time.
    length: Delay,
    /// The wait for the next review, as a multiple of the shortest stretch that `interval` and
    /// `resolution` allow.
    patience: f64,
    /// The fewest events between reviews.
    interval: u32,
    /// The fewest seconds between reviews.
    resolution: f64,
    /// The sum of the shards' meters at the last fence.
    totals: Meter,
    /// What has happened since the last review.
    stretch: Meter,
}

/// A change of plan.
pub(super) struct Rescaling<'a> {
    pub plan: &'a Plan,
    observed: Option<f64>,
    setting: f64,
}

impl<'a> Scaling<'a> {
    pub fn new(
        Plans { wide, narrow, .. }: &'a Plans,
        resolution: f64,
        start: Time,
    ) -> Option<Self> {
        let rule = wide.parallel.as_ref()?;
        Some(Self {
            wide,
            narrow: narrow.as_ref()?,
            observation: new_observation(&rule.observe, start),
            controller: Controller::new(Control::Parallel, &rule.law, 1.0),
            random: Random::new(0, 0),
            length: wide.units.typical_delay,
            patience: 1.0,
            interval: rule.every.unwrap_or(EVENTS_A_REVIEW * wide.placement.worker_count() as u32),
            resolution,
            totals: Meter::default(),
            stretch: Meter::default(),
        })
    }

    /// The end of an epoch whose first event is `next`.
    pub fn fence(&self, next: Key) -> Key {
        Key::at(next.time + self.length)
    }

    /// Reviews the plan if that is due, and sizes the next epoch. `totals` is
    /// the sum of the shards' meters, and the shards hold `population` events.
    pub fn review(
        &mut self,
        totals: Meter,
        Lap { seconds, length }: Lap,
        population: usize,
    ) -> Option<Rescaling<'a>> {
        // Another duty may have cut the epoch short, and the next is sized from what really ran.
        self.length = self.length.min(length.max(Delay::TICK));
        let sum = totals.since(&std::mem::replace(&mut self.totals, totals));
        // The shards ran side by side, so their times do not add up.
        let blocked = seconds * Meter::ratio(sum.blocked, sum.elapsed).unwrap_or(0.0);
        let epoch = Meter { elapsed: seconds, blocked, advance: self.length.ticks() as f64, ..sum };
        self.stretch = self.stretch.plus(&epoch);
        // A change of plan moves every LP and pending event, so at least as many events must run
        // between reviews to repay it.
        let moved = self.wide.placement.lps_in_all() as f64 + population as f64;
        let least = f64::from(self.interval).max(moved);
        let resolution =
            self.resolution * (moved / MOVED_IN_A_RESOLUTION * self.caution()).max(1.0);
        // This is the number of the shortest stretches that `meter` covers.
        let share = |meter: &Meter| (meter.executed() / least).min(meter.elapsed / resolution);
        let rescaling =
            (share(&self.stretch) >= ENOUGH * self.patience).then(|| self.judge()).flatten();
        let longest = if self.controller.is_on() { LONGEST_EPOCH } else { 1.0 };
        let wanted = (self.patience - share(&self.stretch)).min(longest);
        let growth = (wanted / share(&epoch)).min(MOST_GROWTH);
        // Another plan may be far slower, so its first epoch is a short one.
        let growth = if rescaling.is_some() { growth / MOST_GROWTH } else { growth };
        self.length = self.length.scaled(growth.max(0.0)).max(Delay::TICK);
        rescaling
    }

    /// Takes note that the shards have been made anew, so that their meters start from zero.
    pub fn restart(&mut self) {
        self.totals = Meter::default();
    }

    /// Takes note that LPs have migrated, so that the shards are new and `wide` is the plan for all workers.
    pub fn follow(&mut self, wide: &'a Plan) {
        self.wide = wide;
        self.restart();
    }

    /// A stretch lasts this many times as long as a move would take. Busy workers may well be gaining, so the
    /// two moves of a trial on one worker have to be a small part of their run.
    fn caution(&self) -> f64 {
        let Meter { elapsed, .. } = self.stretch;
        let working = self.stretch.standing() * self.stretch.event_time().unwrap_or(0.0);
        if working >= BUSY * elapsed { CAUTION } else { 1.0 }
    }

    fn judge(&mut self) -> Option<Rescaling<'a>> {
        let observed = self.observation.sample(&mut Review {
            stretch: std::mem::take(&mut self.stretch),
            shard: None,
            links: 1,
            is_folded: !self.controller.is_on(),
            channel_clock: &|_| Time::ZERO,
            lookahead: self.wide.units.lookahead.ticks() as f64,
            typical_delay: self.wide.units.typical_delay,
            random: &mut self.random,
        });
        if !self.controller.review(observed) {
            let growth = if self.controller.is_wavering() { 1.0 } else { 2.0 };
            self.patience = (self.patience * growth).min(MOST_PATIENCE);
            return None;
        }
        (self.patience, self.totals) = (1.0, Meter::default());
        let plan = if self.controller.is_on() { self.wide } else { self.narrow };
        Some(Rescaling { plan, observed, setting: self.controller.setting() })
    }
}

impl Rescaling<'_> {
    pub fn change(&self, now: Nanoseconds, reached: Time) -> SettingChange {
        SettingChange {
            now,
            reached,
            control: Control::Parallel,
            from: None,
            observed: self.observed,
            setting: self.setting,
        }
    }
}
