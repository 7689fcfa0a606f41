//! A parallel run, as legs from one fence to the next. Most runs have one leg.
//!
//! At a fence no work is left before it or in transit, so all that has run stands. The shards then
//! go on as they are, or are dissolved into a [`Cut`] and placed anew.

use super::merge::Merge;
use super::outcome::Finished;
use super::spread::Spread;
use crate::executor::{Cut, Meter, Nanoseconds, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;
use crate::{Error, PlacementQuality};

/// What carries the shards of a run.
pub(super) trait Host<'a, M: Model> {
    /// Over fewer seconds than this, its clock tells more of chance than of the protocol.
    const RESOLUTION: f64;

    /// Takes on the shards of a plan, from a cut or from the beginning.
    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error>;

    /// Runs every event before `fence`, or before a fault. Returns the seconds that it took.
    fn run_until(&mut self, fence: Key, merge: &mut Merge<'_, '_>) -> Result<f64, Error>;

    /// After a leg, in order of id.
    fn shards(&mut self) -> Vec<&mut Shard<'a, M>>;

    fn vacate(&mut self) -> Vec<Shard<'a, M>>;

    /// When the last leg ended.
    fn now(&self) -> Nanoseconds;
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
    mut merge: Merge<'_, '_>,
) -> Result<Finished<M::State>, Error> {
    let mut spread = Spread::new(plans, H::RESOLUTION);
    let mut next = Key::MIN;
    host.install(&plans.wide, None)?;
    loop {
        let fence = merge.outlet.fence_after(next.time);
        let fence = spread.as_ref().map_or(fence, |spread| spread.fence(next).min(fence));
        let seconds = host.run_until(fence, &mut merge)?;
        let (now, mut shards) = (host.now(), host.shards());
        next = shards.iter().map(|shard| shard.minima().0).min().unwrap_or(Key::MAX);
        let failed = shards.iter().any(|shard| shard.failure().is_some());
        if !failed {
            merge.settle(&mut shards, fence)?;
        }
        if failed || next >= merge.outlet.end {
            return merge.finish(host.vacate(), next < Key::MAX);
        }
        let Some(spread) = &mut spread else { continue };
        let totals = shards.iter().fold(Meter::default(), |sum, shard| sum.plus(&shard.meter()));
        let population = shards.iter().map(|shard| shard.population()).sum();
        if let Some(verdict) = spread.review(totals, seconds, population) {
            verdict.record(shards[0], now, fence);
            let cut = merge.dissolve(host.vacate(), fence);
            host.install(verdict.plan, Some(cut))?;
        }
    }
}

/// Each shard's share of a cut, if there is one.
pub(super) fn shares<M: Model>(plan: &Plan, cut: Option<Cut<M>>) -> Vec<Option<Cut<M>>> {
    match cut {
        Some(cut) => cut.divide(&plan.placement).into_iter().map(Some).collect(),
        None => plan.placement.shards().map(|_| None).collect(),
    }
}
