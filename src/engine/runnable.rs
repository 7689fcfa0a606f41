//! Hides a model's types, at the price of one indirect call a run.

use std::io;

use bytesize::ByteSize;

use super::checkpoint::{self, Keeper};
use super::findings::Inspection;
use super::outcome::Finished;
use super::simulation::Prepared;
use super::walk::{self, Follower, Walk};
use super::{
    ClusterOutcome, Engine, Job, Observer, Outcome, Outlet, Simulation, Stop, Stopwatch, Terms,
};
use super::{inspection, memory, records, sequential, threads, virtual_engine};
use crate::model::event::Key;
use crate::model::{Digest, Model, Summary};
use crate::process::Heartbeat;
use crate::process::lp::{Handlers, Lp};
use crate::{Counters, Error};

pub(super) trait Runnable: Send + Sync {
    fn run(
        &self,
        prepared: &Prepared<'_>,
        outlet: &mut Outlet<'_>,
        observer: Option<&mut (dyn Observer + 'static)>,
        tells_steps: bool,
    ) -> Result<Outcome, Error>;

    fn follow(
        &self,
        simulation: &Simulation,
        stopwatch: Stopwatch,
        follower: Follower<'_>,
    ) -> Result<(), Error>;

    fn inspect(&self, simulation: &Simulation, stopwatch: Stopwatch) -> Result<Inspection, Error>;

    fn quote_event(&self, simulation: &Simulation, number: u64) -> Option<String>;
}

fn handlers<'a, M>(
    model: &'a M,
    simulation: &'a Simulation,
    heartbeat: &'a Heartbeat,
) -> Handlers<'a, M> {
    Handlers {
        model,
        links: &simulation.links,
        seed: simulation.seed,
        tells_steps: false,
        heartbeat,
    }
}

impl<M: Model> Runnable for M {
    fn follow(
        &self,
        simulation: &Simulation,
        stopwatch: Stopwatch,
        follower: Follower<'_>,
    ) -> Result<(), Error> {
        walk::follow(
            handlers(self, simulation, &Heartbeat::default()),
            simulation.outlet(&mut io::sink()),
            stopwatch,
            follower,
        )
    }

    fn inspect(&self, simulation: &Simulation, stopwatch: Stopwatch) -> Result<Inspection, Error> {
        inspection::inspect(
            handlers(self, simulation, &Heartbeat::default()),
            simulation.outlet(&mut io::sink()),
            stopwatch,
        )
    }

    fn quote_event(&self, simulation: &Simulation, number: u64) -> Option<String> {
        let (mut sink, heartbeat) = (io::sink(), Heartbeat::default());
        let walk = Walk::new(
            handlers(self, simulation, &heartbeat),
            simulation.outlet(&mut sink),
            Stopwatch::start(None),
            |_, _| {},
        );
        inspection::quote_event(walk.ok()?, number)
    }

    fn run(
        &self,
        prepared: &Prepared<'_>,
        outlet: &mut Outlet<'_>,
        observer: Option<&mut (dyn Observer + 'static)>,
        tells_steps: bool,
    ) -> Result<Outcome, Error> {
        let &Prepared { simulation, setup, peers, ref plans } = prepared;
        let threads = if setup.engine == Engine::Threads { setup.workers as usize } else { 1 };
        let heartbeats = &simulation.watch.new_heartbeats(threads);
        let handlers = Handlers { tells_steps, ..handlers(self, simulation, &heartbeats[0]) };
        let shared = || ByteSize(memory::default_limit().0 / peers.neighbours() as u64);
        let memory_limit = setup.memory_limit.unwrap_or_else(shared);
        outlet.may_halt = setup.interrupt.is_some();
        let stopwatch = Stopwatch::start(setup.time_limit);
        let mut terms = Terms { handlers, heartbeats, setup, peers, memory_limit, stopwatch };
        let (keeper, resumed) = Keeper::open(prepared, &terms, outlet)?;
        let past = keeper.past;
        terms.stopwatch = Stopwatch::start(setup.time_limit);
        let job = Job { terms, outlet, keeper, resumed };
        let finished = match (plans, peers) {
            (None, _) => sequential::run(job)?,
            #[cfg(feature = "mpi")]
            (Some(plans), super::Peers::Ranks(world)) => {
                super::mpi::run(job, simulation, plans, world)?
            }
            (Some(plans), _) if setup.engine == Engine::Threads => threads::run(job, plans)?,
            (Some(plans), _) => virtual_engine::run(job, plans, observer)?,
        };
        conclude(prepared, handlers, outlet, finished, past)
    }
}

fn conclude<M: Model>(
    &Prepared { simulation, setup, peers, ref plans }: &Prepared<'_>,
    handlers: Handlers<'_, M>,
    outlet: &Outlet<'_>,
    Finished { mut lps, counters: by_cluster, adjustments, events_left, wall, time, prediction }: Finished<M::State>,
    past: Option<checkpoint::Past>,
) -> Result<Outcome, Error> {
    let mut counters = Counters::sum(&by_cluster);
    past.iter().for_each(|past| counters.merge(&past.counters()));
    let clusters = plans.iter().flat_map(|plans| &plans.wide.clusters).zip(by_cluster);
    let clusters = clusters.filter(|(cluster, _)| !cluster.leaf.name.is_empty());
    let clusters = clusters.map(|(cluster, counters)| ClusterOutcome {
        name: cluster.leaf.name.clone(),
        lps: cluster.lps,
        counters,
    });

    lps.sort_by_key(|lp| lp.id);
    let end = match outlet.halted {
        Some(time) => time,
        None if outlet.end < Key::MAX => outlet.end.time,
        None => peers
            .agree(|| Ok(lps.iter().map(|lp| lp.clock).max()))?
            .into_iter()
            .flatten()
            .max()
            .unwrap_or_default(),
    };
    let (mut digest, mut results) = (Digest::default(), Summary::default());
    records::visit_all(peers, simulation.lps(), &lps, |lp: &Lp<M::State>| {
        digest =
            digest.include(lp.final_digest().map_err(|kind| handlers.fault(lp.id, end, *kind))?);
        handlers.model.summarise(lp.id, &lp.state, end, &mut results);
        Ok(())
    })?;
    let clock = |time| simulation.timescale().clock(time);
    Ok(Outcome {
        format: 1,
        protocol: setup.protocol_name().into(),
        engine: setup.engine,
        workers: setup.workers,
        seed: simulation.seed,
        stop: match (outlet.halted, outlet.stopped, events_left) {
            (Some(_), ..) => Stop::Interrupted,
            (_, true, _) => Stop::Requested,
            (_, _, true) => Stop::EndTime,
            _ => Stop::NoEvents,
        },
        interrupted_at: outlet.halted.map(clock),
        resumed_from: past.map(|past| clock(past.at)),
        digest,
        exact: counters.late_events == 0,
        wall_seconds: wall.as_secs_f64(),
        counters,
        clusters: clusters.collect(),
        placement: plans.as_ref().map(|plans| plans.quality),
        adjustments,
        prediction,
        time,
        results,
    })
}
