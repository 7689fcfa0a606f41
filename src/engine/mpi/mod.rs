//! A rank for each worker. Each builds and holds only its own LPs, and all follow the same legs.

pub(super) mod collective;
mod courier;
mod ranks;
mod wire;

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use super::identity::Identity;
use super::legs::{self, Ending, Host, Leg, Plans};
use super::merge::Merge;
use super::outcome::Finished;
use super::worker::{Crew, Post};
use super::{Job, Simulation, Terms};
use crate::Error;
use crate::executor::{Cut, Nanoseconds, Plan, Shard};
use crate::model::Model;
use crate::placement::ShardId;
use courier::Courier;
pub use ranks::Ranks;
pub(crate) use ranks::World;
use wire::Wire;

struct Rank<'a, M: Model> {
    terms: Terms<'a, M>,
    world: World,
    wire: Wire,
    /// It has no shards if there are more ranks than LPs.
    crew: Crew<'a, M>,
    ended: Nanoseconds,
}

pub(super) fn run<'a, M: Model>(
    job: Job<'a, '_, M>,
    simulation: &Simulation,
    plans: &'a Plans,
    world: World,
) -> Result<Finished<M::State>, Error> {
    let (terms, plan) = (job.terms, &plans.wide);
    let Terms { peers, setup, .. } = terms;
    check_alike(simulation, terms, plan)?;
    if setup.workers as usize != world.size {
        let (workers, ranks) = (setup.workers, world.size);
        return Err(Error::Invalid(format!(
            "the mpi engine has one worker for each rank: there are {ranks}, not {workers}"
        )));
    }
    let first = plan.placement.shards().find(|&id| plan.placement.worker_of(id) == world.rank);
    let crew = Crew::new(plan, terms, 0, first.unwrap_or(ShardId(0)));
    let mut host =
        Rank { terms, world, wire: Wire::new(world), crew, ended: Nanoseconds::default() };
    let finished = legs::run(&mut host, plans, job)?;
    let seconds = peers.agree(|| Ok(host.ended.seconds()))?.into_iter().fold(0.0, f64::max);
    Ok(Finished { wall: Duration::from_secs_f64(seconds), ..finished })
}

/// Each rank has read its own files and options.
fn check_alike<M: Model>(
    simulation: &Simulation,
    Terms { peers, setup, handlers, .. }: Terms<'_, M>,
    plan: &Plan,
) -> Result<(), Error> {
    let all = peers.agree(|| {
        let protocol = setup.protocol.as_ref().map(|protocol| protocol.explain());
        let placement = (setup.workers, plan.placement.fingerprint());
        let saving = (setup.checkpoint.is_some(), setup.checkpoint_every, setup.resume.is_some());
        Ok((Identity::of(simulation, handlers), (protocol, placement, saving)))
    })?;
    for (rank, (identity, arrangement)) in all.iter().enumerate() {
        let difference = match all[0].0.contrast(identity) {
            Some(how) => format!("scenario than rank 0: {how}"),
            None if *arrangement == all[0].1 => continue,
            None => "protocol, placement or checkpoint than rank 0".into(),
        };
        return Err(Error::Invalid(format!("rank {rank} has another {difference}")));
    }
    Ok(())
}

fn unsendable(error: postcard::Error) -> Error {
    Error::Aborted(format!("an event cannot pass between ranks: {error}"))
}

impl<'a, M: Model> Host<'a, M> for Rank<'a, M> {
    /// No rule moves a run between ranks.
    const RESOLUTION: f64 = f64::INFINITY;

    fn install(&mut self, plan: &'a Plan, cut: Option<Cut<M>>) -> Result<(), Error> {
        let shares = plan.placement.shards().zip(legs::shares(plan, cut));
        let own = shares.filter(|(id, _)| plan.placement.worker_of(*id) == self.world.rank);
        self.crew.unbuilt = own.map(|(_, share)| share).collect();
        let mut setback = None;
        let keys = self.terms.peers.agree(|| {
            self.crew.build(&AtomicU64::default());
            setback = legs::first_of(self.crew.setbacks.drain(..));
            Ok(setback.as_ref().map(|setback| setback.key))
        })?;
        let first = keys.into_iter().flatten().min();
        setback
            .filter(|setback| Some(setback.key) == first)
            .map_or(Ok(()), |setback| Err(setback.error))
    }

    fn run(&mut self, leg: Leg, merge: &mut Merge<'_, '_>) -> Result<(Ending, f64), Error> {
        let (began, stopwatch) = (self.ended, self.terms.stopwatch);
        let mut courier = Courier::new(self.world, &mut self.wire, merge);
        let served =
            Error::catching(|| stopwatch.check().and_then(|()| self.crew.serve(leg, &mut courier)));
        self.ended = stopwatch.start.elapsed().into();
        // A rank that has failed must still tell the others, and take what they have sent.
        let told = courier.stop(Ending::Interrupted);
        let closed = courier.close();
        let (ending, mut batches) = served.and(told).and(closed)?;
        batches.try_for_each(|batch| self.crew.accept(batch))?;
        Ok((ending, self.ended.seconds_since(began)))
    }

    fn shards(&mut self) -> Vec<&mut Shard<'a, M>> {
        self.crew.shards.iter_mut().collect()
    }

    fn vacate(&mut self) -> Vec<Shard<'a, M>> {
        std::mem::take(&mut self.crew.shards)
    }

    fn now(&self) -> Nanoseconds {
        self.ended
    }
}
