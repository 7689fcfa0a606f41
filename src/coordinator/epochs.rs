//! A parallel run, from one fence to the next.

use super::context::Launch;
use super::driver::EpochDriver;
use super::duties::Standstill;
use super::host::{Host, Plans};
use super::merge::{FinalState, Merge};
use super::scaling::Scaling;
use crate::component::Meter;
use crate::error::Error;
use crate::model::event::Key;

/// At each fence the shards go on as they are, are saved in a checkpoint, or are dissolved into a cut
/// and placed anew.
pub(crate) fn run<'a>(
    host: &mut dyn Host<'a>,
    plans: &'a Plans,
    launch: Launch<'a, '_>,
) -> Result<FinalState, Error> {
    let Launch { context, outlet, mut duties, resumed } = launch;
    let start = resumed.as_ref().map_or(Key::MIN, |cut| cut.at);
    let mut scaling = Scaling::new(plans, host.resolution(), start.time);
    context.peers.check(|| host.install(&plans.wide, resumed))?;
    let merge = Merge::new(outlet, context, &plans.wide);
    let mut driver = EpochDriver::new(host, merge, context, &plans.wide, start);
    loop {
        let next = driver.position.earliest;
        let target = driver.merge.outlet.fence_after(next.time).min(duties.due());
        let target = scaling.as_ref().map_or(target, |scaling| scaling.fence(next).min(target));
        let (fence, seconds) = driver.reach(target)?;
        let EpochDriver { host, merge, position, halting, .. } = &mut driver;
        let (now, next, mut shards) = (host.now(), position.earliest, host.shards());
        let records = &|| shards.iter().map(|shard| shard.records()).collect();
        let at = Standstill {
            fence,
            next,
            is_halting: *halting,
            counters: merge.totals(&shards),
            records,
        };
        if position.failure.is_some() || !duties.attend(at, merge.outlet)? {
            break;
        }
        let Some(scaling) = &mut scaling else { continue };
        let totals = shards.iter().fold(Meter::default(), |sum, shard| sum.plus(&shard.meter()));
        let population = shards.iter().map(|shard| shard.population()).sum();
        if let Some(rescaling) = scaling.review(totals, seconds, population) {
            shards[0].record_change(rescaling.change(now, fence.time));
            let cut = merge.dissolve(host.vacate(), fence);
            host.install(rescaling.plan, Some(cut))?;
            driver.plan = rescaling.plan;
        }
    }
    let EpochDriver { host, merge, position, .. } = driver;
    merge.finish(host.vacate(), position.failure)
}
