//! A parallel run, as legs from one fence to the next. Most runs have one leg.
//!
//! At a fence no work is left before it or in transit, so all that has run stands. The shards then
//! go on as they are, are saved in a checkpoint, or are dissolved into a [`Cut`] and placed anew.

mod driver;

use serde::{Deserialize, Serialize};

use super::Job;
use super::checkpoint::Mark;
use super::memory::Allowance;
use super::merge::Merge;
use super::outcome::Finished;
use super::spread::Spread;
use crate::executor::{Cut, Meter, Nanoseconds, Plan, Setback, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::{Error, PlacementQuality};
use driver::Driver;

/// What carries this process's shards.
pub(super) trait Host<'a, M: Model> {
    /// Over fewer seconds than this, its clock tells more of chance than of the protocol.
    const RESOLUTION: f64;

    /// Takes on the shards of a plan, from a cut or from the beginning.
    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error>;

    /// Returns how the leg ended, and its seconds. No work is then in transit.
    fn run(&mut self, leg: Leg, merge: &mut Merge<'_, '_>) -> Result<(Ending, f64), Error>;

    /// Between legs, in order of id.
    fn shards(&mut self) -> Vec<&mut Shard<'a, M>>;

    fn vacate(&mut self) -> Vec<Shard<'a, M>>;

    /// When the last leg ended.
    fn now(&self) -> Nanoseconds;
}

#[derive(Clone, Copy)]
pub(super) struct Leg {
    pub fence: Key,
    pub allowance: Allowance,
    pub heeds_interrupt: bool,
}

/// Where processes heard different endings, the greatest holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Ending {
    /// By the user, or by an error.
    Interrupted,
    /// A worker has waited long.
    Idle,
    /// At the memory alarm.
    Crowded,
    /// Every event has run that lies before the fence, or before a fault.
    Complete,
}

/// The plan for all workers, and the plan for one if a rule may choose it.
pub(super) struct Plans {
    pub wide: Plan,
    pub narrow: Option<Plan>,
    pub quality: PlacementQuality,
}

pub(super) fn run<'a, M: Model, H: Host<'a, M>>(
    host: &mut H,
    plans: &'a Plans,
    job: Job<'a, '_, M>,
) -> Result<Finished<M::State>, Error> {
    let Job { terms, outlet, mut keeper, resumed } = job;
    let (peers, start) = (terms.peers, resumed.as_ref().map_or(Key::MIN, |cut| cut.at));
    let mut spread = Spread::new(plans, H::RESOLUTION);
    peers.check(|| host.install(&plans.wide, resumed))?;
    let merge = Merge::new(outlet, peers, &plans.wide);
    let mut driver = Driver::new(host, merge, terms, &plans.wide, start);
    loop {
        let next = driver.standing.earliest;
        let target = driver.merge.outlet.fence_after(next.time).min(keeper.due);
        let target = spread.as_ref().map_or(target, |spread| spread.fence(next).min(target));
        let (fence, seconds) = driver.reach(target)?;
        let Driver { host, merge, standing, halting, .. } = &mut driver;
        let (now, next, mut shards) = (host.now(), standing.earliest, host.shards());
        if standing.failure.is_some() || next >= merge.outlet.end {
            break;
        }
        if *halting || fence == keeper.due {
            let mark = Mark { at: fence, next, counters: merge.totals(&shards)? };
            let lps = shards.iter().flat_map(|shard| shard.lps());
            let events = shards.iter().flat_map(|shard| shard.waiting());
            let saved = keeper.save(merge.outlet, mark, lps, events);
            if *halting {
                (merge.outlet.halted, merge.outlet.saved) = (Some(fence.time), saved);
                break;
            }
            saved?;
        }
        let Some(spread) = &mut spread else { continue };
        let totals = shards.iter().fold(Meter::default(), |sum, shard| sum.plus(&shard.meter()));
        let population = shards.iter().map(|shard| shard.population()).sum();
        if let Some(verdict) = spread.review(totals, seconds, population) {
            verdict.record(shards[0], now, fence);
            let cut = merge.dissolve(host.vacate(), fence);
            host.install(verdict.plan, Some(cut))?;
            driver.plan = verdict.plan;
        }
    }
    let Driver { host, merge, standing, .. } = driver;
    merge.finish(host.vacate(), standing.failure, standing.earliest < Key::MAX)
}

/// Each shard's share of a cut, if there is one.
pub(super) fn shares<M: Model>(plan: &Plan, cut: Option<Cut<M>>) -> Vec<Option<Cut<M>>> {
    match cut {
        Some(cut) => cut.divide(&plan.placement).into_iter().map(Some).collect(),
        None => plan.placement.shards().map(|_| None).collect(),
    }
}

/// The one that a sequential run would have met.
pub(super) fn first_of(setbacks: impl IntoIterator<Item = Setback>) -> Option<Setback> {
    setbacks.into_iter().min_by_key(|setback| setback.key)
}
