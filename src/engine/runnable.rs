//! Hides a model's types, at the price of one indirect call a run.

use std::io;

use super::findings::Inspection;
use super::outcome::Finished;
use super::simulation::Prepared;
use super::walk::{self, Follower, Walk};
use super::{ClusterOutcome, Engine, Job, Observer, Outcome, Outlet, Simulation, Stop, Stopwatch};
use super::{inspection, sequential, threads, virtual_engine};
use crate::model::event::Key;
use crate::model::lp::Handlers;
use crate::model::{Digest, Model, Summary};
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

fn handlers<'a, M>(model: &'a M, simulation: &'a Simulation) -> Handlers<'a, M> {
    Handlers { model, links: &simulation.links, seed: simulation.seed, tells_steps: false }
}

impl<M: Model> Runnable for M {
    fn follow(
        &self,
        simulation: &Simulation,
        stopwatch: Stopwatch,
        follower: Follower<'_>,
    ) -> Result<(), Error> {
        walk::follow(
            handlers(self, simulation),
            simulation.outlet(&mut io::sink()),
            stopwatch,
            follower,
        )
    }

    fn inspect(&self, simulation: &Simulation, stopwatch: Stopwatch) -> Result<Inspection, Error> {
        inspection::inspect(
            handlers(self, simulation),
            simulation.outlet(&mut io::sink()),
            stopwatch,
        )
    }

    fn quote_event(&self, simulation: &Simulation, number: u64) -> Option<String> {
        let mut sink = io::sink();
        let walk = Walk::new(
            handlers(self, simulation),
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
        let Prepared { simulation, setup, plans } = prepared;
        let handlers = Handlers { tells_steps, ..handlers(self, simulation) };
        let job = Job { handlers, outlet, stopwatch: Stopwatch::start(setup.time_limit) };
        let Finished {
            mut lps,
            counters: by_cluster,
            adjustments,
            events_left,
            wall,
            time,
            prediction,
        } = match plans {
            None => sequential::run(job)?,
            Some(plans) if setup.engine == Engine::Threads => threads::run(job, plans, setup)?,
            Some(plans) => virtual_engine::run(job, plans, setup, observer)?,
        };
        let counters = Counters::sum(&by_cluster);
        let clusters = plans.iter().flat_map(|plans| &plans.wide.clusters).zip(by_cluster);
        let clusters = clusters.filter(|(cluster, _)| !cluster.leaf.name.is_empty()).map(
            |(cluster, counters)| ClusterOutcome {
                name: cluster.leaf.name.clone(),
                lps: cluster.lps,
                counters,
            },
        );

        lps.sort_by_key(|lp| lp.id);
        let last_event = || lps.iter().map(|lp| lp.clock).max().unwrap_or_default();
        let end = if outlet.end == Key::MAX { last_event() } else { outlet.end.time };
        let (mut digest, mut results) = (Digest::default(), Summary::default());
        for lp in &lps {
            let own = lp.final_digest().map_err(|kind| handlers.fault(lp.id, end, *kind))?;
            digest = digest.include(own);
            self.summarise(lp.id, &lp.state, end, &mut results);
        }
        Ok(Outcome {
            format: 1,
            protocol: setup.protocol_name().into(),
            engine: setup.engine,
            workers: setup.workers,
            seed: simulation.seed,
            stop: match (outlet.stopped, events_left) {
                (true, _) => Stop::Requested,
                (_, true) => Stop::EndTime,
                _ => Stop::NoEvents,
            },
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
}
