//! A parallel run, from one fence to the next.

use super::context::Launch;
use super::driver::EpochDriver;
use super::duties::{Onward, Standstill};
use super::host::{Host, Lap, Plans};
use super::merge::{FinalState, Merge};
use super::migration::Migration;
use super::scaling::Scaling;
use super::transfer::transfer;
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
    let Launch { context, outlet, mut duties, resumed, replan } = launch;
    let start = resumed.as_ref().map_or(Key::MIN, |cut| cut.at);
    let mut scaling = Scaling::new(plans, host.resolution(), start.time);
    let mut migration = Migration::new(
        &plans.wide,
        replan,
        (host.resolution(), context.setup.migration_interval),
        start.time,
    );
    context.peers.check(|| host.install(&plans.wide, resumed))?;
    let merge = Merge::new(outlet, context, &plans.wide);
    let mut driver = EpochDriver::new(host, merge, context, &plans.wide, start);
    loop {
        let next = driver.position.earliest;
        let target = driver.merge.outlet.fence_after(next.time).min(duties.due());
        // A `Parallel` rule's epochs are short enough for migration's usual wait too.
        let migrating = migration.as_ref().filter(|migration| {
            driver.plan.migration.is_some() && (scaling.is_none() || migration.has_interval())
        });
        let review = scaling.iter().map(|scaling| scaling.fence(next));
        let review = review.chain(migrating.map(|migration| migration.fence(next))).min();
        let (fence, seconds) = driver.reach(review.map_or(target, |review| review.min(target)))?;
        let lap = Lap { seconds, length: fence.time - next.time };
        let EpochDriver { host, merge, position, halting, plan, .. } = &mut driver;
        let (now, next, mut shards) = (host.now(), position.earliest, host.shards());
        let records = &|| shards.iter().map(|shard| shard.records()).collect();
        let at = Standstill {
            fence,
            next,
            is_halting: *halting,
            counters: merge.totals(&shards),
            records,
        };
        if position.failure.is_some() {
            break;
        }
        let Onward::With(arrivals) = duties.attend(at, merge.outlet)? else { break };
        if position.is_cramped && (scaling.take().is_some() | migration.take().is_some()) {
            merge.outlet.warnings.push(format!(
                "LPs stay on their workers from time {} on, since moving them would take more than \
                 the memory limit",
                context.timescale.clock(fence.time)
            ));
        }
        let rescaling = scaling.as_mut().filter(|_| arrivals.is_empty()).and_then(|scaling| {
            let totals =
                shards.iter().fold(Meter::default(), |sum, shard| sum.plus(&shard.meter()));
            scaling.review(totals, lap, shards.iter().map(|shard| shard.population()).sum())
        });
        let cut = if let Some(first) = arrivals.first() {
            // The shards have made promises that an event from outside would break, so they start afresh.
            position.earliest = next.min(first.id.key);
            scaling.iter_mut().for_each(Scaling::restart);
            migration.iter_mut().for_each(Migration::abandon);
            let mut cut = merge.dissolve(host.vacate(), fence);
            cut.population.admit(arrivals)?;
            cut
        } else if let Some(rescaling) = rescaling {
            shards[0].record_change(rescaling.change(now, fence.time));
            *plan = rescaling.plan;
            migration.iter_mut().for_each(Migration::abandon);
            merge.dissolve(host.vacate(), fence)
        } else if let Some(migration) = migration.as_mut().filter(|_| plan.migration.is_some())
            && let Some(chosen) = migration.review(&context, plan, &mut shards, lap)?
        {
            if context.peers.is_first() {
                shards[0].record_change(chosen.change(now, fence.time));
            }
            *plan = chosen.plan;
            scaling.iter_mut().for_each(|scaling| scaling.follow(chosen.plan));
            let mut cut = merge.dissolve(host.vacate(), fence);
            host.charge_for_move(transfer(context.peers, &mut cut, &chosen)?);
            cut
        } else {
            continue;
        };
        migration.iter_mut().for_each(Migration::restart);
        context.peers.check(|| host.install(plan, Some(cut)))?;
    }
    let EpochDriver { host, merge, position, .. } = driver;
    merge.finish(host.vacate(), position.failure)
}
