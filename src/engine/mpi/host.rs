//! One rank's part in a run.

use std::time::Duration;

use super::transport::RankTransport;
use super::wire::Wire;
use crate::checkpoint::Identity;
use crate::coordinator::{self, Built, Epoch, EpochEnd, Host, Launch, Merge, Plans, RunContext};
use crate::engine::report::EngineReport;
use crate::engine::threads::SCHEDULING_DELAY;
use crate::engine::worker::{Transport, Worker};
use crate::error::Error;
use crate::executor::{Cut, InitError, Nanoseconds, Plan, Shard};
use crate::peers::World;
use crate::placement::ShardId;

struct RankHost<'a> {
    context: RunContext<'a>,
    world: World,
    wire: Wire,
    /// This rank's worker, which may have no shards if there are more ranks than LPs.
    worker: Worker<'a>,
    ended: Nanoseconds,
}

pub(crate) fn run<'a>(
    launch: Launch<'a, '_>,
    plans: &'a Plans,
    world: World,
    identity: &dyn Fn() -> Identity,
) -> Result<EngineReport, Error> {
    let (context, plan) = (launch.context, &plans.wide);
    let RunContext { peers, setup, .. } = context;
    check_alike(context, plan, identity)?;
    if setup.workers as usize != world.size {
        let (workers, ranks) = (setup.workers, world.size);
        return Err(Error::Invalid(format!(
            "the mpi engine has one worker for each rank: there are {ranks}, not {workers}"
        )));
    }
    let worker = worker_of(world, plan, context);
    let mut host =
        RankHost { context, world, wire: Wire::new(world), worker, ended: Nanoseconds::default() };
    let state = coordinator::run(&mut host, plans, launch)?;
    let seconds = peers.agree(|| Ok(host.ended.seconds()))?.into_iter().fold(0.0, f64::max);
    Ok(EngineReport::new(state, Duration::from_secs_f64(seconds)))
}

/// This rank's worker under a plan, with no shards yet.
fn worker_of<'a>(world: World, plan: &'a Plan, context: RunContext<'a>) -> Worker<'a> {
    let first = plan.placement.shards().find(|&id| plan.placement.worker_of(id) == world.rank);
    Worker::new(plan, context, 0, first.unwrap_or(ShardId(0)))
}

/// Fails unless all ranks are about to make the same run. Each has read its own files and options,
/// so they may differ by mistake.
fn check_alike(
    RunContext { peers, setup, environment, .. }: RunContext<'_>,
    plan: &Plan,
    identity: &dyn Fn() -> Identity,
) -> Result<(), Error> {
    let all = peers.agree(|| {
        // `explain` leaves out a custom component's parameters, so the binding is compared too.
        let protocol = setup
            .protocol
            .as_ref()
            .map(|protocol| (protocol.explain(), format!("{:?}", protocol.binding())));
        let placement = (setup.workers, plan.placement.fingerprint());
        let saving = (setup.checkpoint.is_some(), setup.checkpoint_every, setup.resume.is_some());
        let course = (environment.conditions.warm_up, setup.real_time);
        Ok((identity(), (protocol, placement, saving), course))
    })?;
    for (rank, (identity, arrangement, course)) in all.iter().enumerate() {
        let difference = match all[0].0.contrast(identity) {
            Some(how) => format!("scenario than rank 0: {how}"),
            None if *course != all[0].2 => "warm-up or pace than rank 0".into(),
            None if *arrangement == all[0].1 => continue,
            None => "protocol, placement or checkpoint than rank 0".into(),
        };
        return Err(Error::Invalid(format!("rank {rank} has another {difference}")));
    }
    Ok(())
}

impl<'a> Host<'a> for RankHost<'a> {
    fn resolution(&self) -> f64 {
        SCHEDULING_DELAY
    }

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut>) -> Result<(), Error> {
        let shares = plan.placement.shards().zip(Cut::shares(cut, &plan.placement));
        let own = shares.filter(|(id, _)| plan.placement.worker_of(*id) == self.world.rank);
        self.worker = worker_of(self.world, plan, self.context);
        self.worker.unbuilt = own.map(|(_, share)| share).collect();
        let mut failed = None;
        let keys = self.context.peers.agree(|| {
            self.worker.build(&Built::default());
            failed = InitError::first(self.worker.init_errors.drain(..));
            Ok(failed.as_ref().map(|failed| failed.key))
        })?;
        let first = keys.into_iter().flatten().min();
        failed.filter(|failed| Some(failed.key) == first).map_or(Ok(()), |failed| Err(failed.error))
    }

    fn run(&mut self, epoch: Epoch, merge: &mut Merge<'_, '_>) -> Result<(EpochEnd, f64), Error> {
        let (began, stopwatch) = (self.ended, self.context.stopwatch);
        let mut transport =
            RankTransport::new(self.world, &mut self.wire, merge, self.context.model.batch_maker());
        let served = Error::catching(|| {
            stopwatch.check().and_then(|()| self.worker.run(epoch, &mut transport))
        });
        self.ended = stopwatch.elapsed().into();
        // A rank that has failed must still tell the others, and take what they have sent.
        let told = transport.stop(EpochEnd::Interrupted);
        let closed = transport.close();
        let (ending, mut batches) = served.and(told).and(closed)?;
        batches.try_for_each(|batch| self.worker.accept(batch))?;
        Ok((ending, self.ended.seconds_since(began)))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a>> {
        self.worker.shards.iter_mut().collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a>> {
        std::mem::take(&mut self.worker.shards)
    }

    fn now(&self) -> Nanoseconds {
        self.ended
    }
}
