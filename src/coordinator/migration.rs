//! Follows a `Migration` rule: reviews the workers' loads at fences, and decides which LPs move.
//!
//! The rule's observation is taken of each worker, and is its load. Its law switches migration by the greatest load over
//! the mean. An LP's work is its worker's load, times its share of the events that stand there. Every figure that
//! decides anything is agreed between the processes, so all ranks come to the same plan.
//!
//! Loads do not show what a move costs in cut links. So each move is a trial, which is taken back if the run slows.

use super::context::RunContext;
use super::host::Lap;
use super::load_gauge::{LoadGauge, Stretch};
use crate::component::Meter;
use crate::error::Error;
use crate::executor::{Controller, Nanoseconds, Plan, SettingChange, Shard};
use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::placement::{Rebalance, ShardId};
use crate::protocol::variables::{Adaptation, Control, Migrants};

/// If the rule gives no `every`, at least this many events for each worker run between reviews, so that the fences
/// cost little.
const EVENTS_A_REVIEW: f64 = 4096.0;
/// And at least this many for each LP and pending event, since a move makes all the shards anew.
const EVENTS_TO_REPAY_A_MOVE: f64 = 8.0;
/// An epoch's length is a guess, so a review takes place once this share of the planned wait has passed.
const ENOUGH: f64 = 0.7;
/// An epoch is at most this many times as long as the last, in simulated time.
const MOST_GROWTH: f64 = 16.0;
/// An epoch covers at most this many of the least waits.
const LONGEST_EPOCH: f64 = 4.0;
/// The wait for a review doubles with each attempt to move, and halves while the load is even. It is at most this
/// many times the least.
const MOST_PATIENCE: f64 = 64.0;
/// A move that is taken back lengthens the wait by this factor too.
const SETBACK: f64 = 8.0;
/// The events of each LP are counted for this share of the least wait.
const COUNTING: f64 = 0.25;
/// A move is taken back if events then come to stand at less than this share of their earlier rate. It leaves room for
/// noise, and for the cost of the move itself.
const LEAST_RATE: f64 = 0.8;

/// Makes the plan that has each LP on the given worker. It gives `None` if the protocol could not progress there.
pub(crate) type Replanner<'a> = &'a dyn Fn(&[u32]) -> Option<&'a Plan>;

pub(super) struct Migration<'a> {
    rule: &'a Adaptation,
    migrants: Migrants,
    /// The events between reviews, unless they are to follow from the model and the engine.
    every: Option<u32>,
    replan: Replanner<'a>,
    gauge: LoadGauge,
    controller: Controller,
    /// The fewest seconds between reviews.
    resolution: f64,
    /// The length of the next epoch, in simulated time.
    length: Delay,
    /// The factor by which the wait for the next review is longer than the least.
    patience: f64,
    stage: Stage<'a>,
}

#[derive(Clone, Copy)]
enum Stage<'a> {
    /// Only the workers are measured, which costs an event nothing.
    Watching,
    /// The load is uneven, so the events of each LP are counted. `rate` is the events a second that stood before.
    Counting { rate: f64 },
    /// LPs have moved from the plan `before`, which had this `rate`.
    Trying { before: &'a Plan, rate: f64 },
}

/// A change of plan, by which some LPs have other workers.
pub(super) struct Move<'a> {
    pub plan: &'a Plan,
    /// Whether each LP moves.
    pub leaves: Vec<bool>,
    control: Control,
    imbalance: Option<f64>,
}

impl<'a> Migration<'a> {
    pub fn new(
        plan: &'a Plan,
        replan: Replanner<'a>,
        (resolution, every): (f64, Option<u32>),
        start: Time,
    ) -> Option<Self> {
        let rule = plan.migration.as_ref()?;
        let Control::Migration(migrants) = rule.adjust else { return None };
        Some(Self {
            rule,
            migrants,
            every: every.or(rule.every),
            replan,
            gauge: LoadGauge::new(plan, &rule.observe, start),
            controller: Controller::new(rule.adjust, &rule.law, 0.0),
            resolution,
            length: plan.units.typical_delay,
            patience: 1.0,
            stage: Stage::Watching,
        })
    }

    /// Whether its reviews come at a set interval, and so cannot wait for another rule's fences.
    pub fn has_interval(&self) -> bool {
        self.every.is_some()
    }

    /// The end of an epoch whose first event is `next`.
    pub fn fence(&self, next: Key) -> Key {
        Key::at(next.time + self.length)
    }

    /// Takes note that the shards have been made anew, so that their meters start from zero.
    pub fn restart(&mut self) {
        self.gauge.restart();
    }

    /// Takes note that the shards are to be made anew for another reason, which spoils any count or trial.
    pub fn abandon(&mut self) {
        self.stage = Stage::Watching;
    }

    /// Sizes the next epoch, and reviews the loads if that is due. `shards` are this process's under `plan`.
    pub fn review(
        &mut self,
        context: &RunContext<'_>,
        plan: &'a Plan,
        shards: &mut [&mut Shard<'_>],
        lap: Lap,
    ) -> Result<Option<Move<'a>>, Error> {
        let stretch @ Stretch { seconds, length, events, .. } =
            self.gauge.extend(context.peers, plan, shards, lap)?;
        let passed = self.waits_passed(plan, &stretch);
        let is_due = passed >= ENOUGH * self.wait();
        let mut chosen = None;
        if is_due {
            let loads = self.gauge.read(context.peers, plan)?;
            chosen = self.advance(context, plan, shards, (&loads, events / seconds))?;
        }
        // Short epochs let a long wait end on time, even if the events grow denser.
        let left = (self.wait() - if is_due { 0.0 } else { passed }).min(LONGEST_EPOCH);
        self.length = length.scaled((left / passed).min(MOST_GROWTH)).max(Delay::TICK);
        Ok(chosen)
    }

    /// The wait for the next review, as a multiple of the least.
    fn wait(&self) -> f64 {
        match self.stage {
            Stage::Watching => self.patience,
            Stage::Counting { .. } => COUNTING,
            Stage::Trying { .. } => 1.0,
        }
    }

    /// Goes on to the next stage, after a stretch with these loads and this rate.
    fn advance(
        &mut self,
        context: &RunContext<'_>,
        plan: &'a Plan,
        shards: &mut [&mut Shard<'_>],
        (loads, rate): (&[f64], f64),
    ) -> Result<Option<Move<'a>>, Error> {
        let greatest = loads.iter().copied().fold(0.0, f64::max);
        let imbalance = Meter::ratio(greatest * loads.len() as f64, loads.iter().sum());
        self.controller.review(imbalance);
        let (stage, factor, next) = match self.stage {
            Stage::Trying { before, rate: earlier } if rate < LEAST_RATE * earlier => {
                (Stage::Watching, SETBACK, Some(before))
            }
            Stage::Counting { rate: earlier } => {
                let counts =
                    Vec::from_iter(shards.iter_mut().map(|shard| (shard.id(), shard.take_loads())));
                let next = self
                    .controller
                    .is_on()
                    .then(|| self.choose(context, plan, counts, loads))
                    .transpose()?
                    .flatten();
                (
                    next.map_or(Stage::Watching, |_| Stage::Trying {
                        before: plan,
                        rate: rate.min(earlier),
                    }),
                    2.0,
                    next,
                )
            }
            Stage::Watching if self.controller.is_on() => {
                shards.iter_mut().for_each(|shard| shard.count_loads());
                (Stage::Counting { rate }, 1.0, None)
            }
            Stage::Trying { .. } if self.controller.is_on() => (Stage::Watching, 1.0, None),
            Stage::Watching | Stage::Trying { .. } => (Stage::Watching, 0.5, None),
        };
        (self.stage, self.patience) = (stage, (self.patience * factor).clamp(1.0, MOST_PATIENCE));
        Ok(next.map(|next| {
            let homes = plan.placement.homes().into_iter().zip(next.placement.homes());
            Move {
                plan: next,
                leaves: homes.map(|(old, new)| old != new).collect(),
                control: self.rule.adjust,
                imbalance,
            }
        }))
    }

    /// How many of the least waits have passed in a stretch.
    fn waits_passed(
        &self,
        plan: &Plan,
        &Stretch { events, seconds, pending, .. }: &Stretch,
    ) -> f64 {
        let size = f64::from(plan.placement.lps_in_all()) + pending as f64;
        let usual = (EVENTS_A_REVIEW * plan.placement.worker_count() as f64)
            .max(EVENTS_TO_REPAY_A_MOVE * size);
        match self.every {
            Some(every) => events / f64::from(every),
            None => (events / usual).min(seconds / self.resolution),
        }
    }

    /// Plans a move, if one would help. `counted` has the events at each LP of this process's shards.
    fn choose(
        &self,
        context: &RunContext<'_>,
        plan: &Plan,
        counted: Vec<(ShardId, Vec<u64>)>,
        loads: &[f64],
    ) -> Result<Option<&'a Plan>, Error> {
        let (placement, mut events) = (&plan.placement, vec![0.0; loads.len()]);
        let (homes, mut work) = (placement.homes(), vec![0.0; placement.lps_in_all() as usize]);
        for (shard, counts) in context.peers.agree(|| Ok(counted))?.into_iter().flatten() {
            events[placement.worker_of(shard)] += counts.iter().sum::<u64>() as f64;
            placement
                .lps(shard)
                .zip(counts)
                .for_each(|(lp, count)| work[lp.index()] = count as f64);
        }
        for (work, &home) in work.iter_mut().zip(&homes) {
            *work *= Meter::ratio(loads[home as usize], events[home as usize]).unwrap_or(0.0);
        }
        let mut rebalance = Rebalance::new(&homes, loads.len(), &work);
        match self.migrants {
            Migrants::Border => rebalance.move_borders(context.environment.links),
            Migrants::Slowest => rebalance.move_slowest(),
            Migrants::Laggards => rebalance.part_laggards(),
        }
        let Some(next) = rebalance.finish() else { return Ok(None) };
        let plan = (self.replan)(&next);
        // A rank may have less memory to spare for plans than another.
        let is_agreed = !context.peers.agree(|| Ok(plan.is_some()))?.contains(&false);
        Ok(plan.filter(|_| is_agreed))
    }
}

impl Move<'_> {
    pub fn change(&self, now: Nanoseconds, reached: Time) -> SettingChange {
        let (Self { control, imbalance, .. }, lps) =
            (self, self.leaves.iter().filter(|&&leaves| leaves).count());
        SettingChange {
            now,
            reached,
            control: *control,
            from: None,
            observed: *imbalance,
            setting: lps as f64,
        }
    }
}
