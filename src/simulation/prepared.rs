//! A run that has been accepted: opening its checkpoints, handing it to an engine, and summing it up.

use std::io::{self, BufWriter, Write};

use super::definition::Simulation;
use super::outcome::{ClusterOutcome, Outcome, Stop};
use crate::checkpoint::{self, Audience, Checkpointer, Identity, Past, StoredRun};
use crate::coordinator::{FinalState, Launch, Outlet, Plans, RunContext, Stopwatch};
use crate::counters::Counters;
use crate::engine::{self, EngineReport, Observer};
use crate::error::Error;
use crate::executor::{AnyPopulation, Cut};
use crate::model::event::Key;
use crate::model::{Digest, LpId, Summary, Time};
use crate::output_file::OutputFile;
use crate::peers::Peers;
use crate::process::Environment;
use crate::setup::{Engine, Setup};

pub(crate) struct Prepared<'a> {
    pub(super) simulation: &'a Simulation,
    pub(super) setup: &'a Setup,
    pub(super) peers: Peers,
    /// The plans of a parallel run, or `None` for the sequential engine.
    pub(super) plans: Option<Plans>,
}

/// How a run begins.
pub(super) enum Start {
    /// As its setup says.
    Plain,
    /// The same, and it records the digest of each event.
    TellingSteps,
    /// As an excerpt, from a cut in memory if there is one. It has no results, since a model may be unable to
    /// sum up a run that is not over.
    Excerpt(Option<Cut>),
}

impl<'a> Prepared<'a> {
    pub fn warnings(&self) -> Vec<String> {
        self.plans.as_ref().map(|plans| plans.wide.warnings()).unwrap_or_default()
    }

    /// Each LP's worker.
    pub fn homes(&self) -> Vec<u32> {
        (0..self.simulation.lps()).map(|lp| self.home(LpId(lp)) as u32).collect()
    }

    fn home(&self, lp: LpId) -> usize {
        let placement = self.plans.as_ref().map(|plans| &plans.wide.placement);
        placement.map_or(0, |placed| placed.worker_of(placed.shard_of(lp)))
    }

    /// Runs the simulation. Only the virtual engine shows anything to `observer`.
    pub fn run(
        &self,
        output: &mut dyn Write,
        observer: Option<&mut (dyn Observer + 'static)>,
    ) -> Result<Outcome, Error> {
        let (outcome, saved) = self.run_and_save(output, observer)?;
        saved.map(|()| outcome)
    }

    /// Like `run`, but returns any failure to save the last checkpoint separately, since an
    /// interrupted run has an outcome even then.
    pub fn run_and_save(
        &self,
        output: &mut dyn Write,
        observer: Option<&mut (dyn Observer + 'static)>,
    ) -> Result<(Outcome, Result<(), Error>), Error> {
        let mut outlet = self.simulation.outlet(output);
        Ok((self.run_into(&mut outlet, observer, Start::Plain)?, outlet.saved))
    }

    pub(super) fn run_into(
        &self,
        outlet: &mut Outlet<'_>,
        observer: Option<&mut (dyn Observer + 'static)>,
        start: Start,
    ) -> Result<Outcome, Error> {
        let &Self { simulation, setup, peers, ref plans } = self;
        let threads = if setup.engine == Engine::Threads { setup.workers as usize } else { 1 };
        let heartbeats = &simulation.watch.new_heartbeats(threads);
        let mut context = simulation.context(setup, peers, heartbeats);
        context.environment.tells_steps = matches!(start, Start::TellingSteps);
        outlet.may_halt = setup.interrupt.is_some();
        let (checkpointer, resumed) = peers.check(|| self.open_checkpoints(&context, outlet))?;
        let (past, resumed) = resumed.unzip();
        let (resumed, results) = match start {
            Start::Excerpt(cut) => (cut, None),
            Start::Plain | Start::TellingSteps => (resumed, Some(Summary::default())),
        };
        context.stopwatch = Stopwatch::start(setup.time_limit);
        Error::catching(|| {
            let launch = Launch { context, outlet, checkpointer, resumed };
            let report = match (plans, peers) {
                (None, _) => engine::sequential::run(&*simulation.model, launch),
                #[cfg(feature = "mpi")]
                (Some(plans), Peers::Ranks(world)) => {
                    engine::mpi::run(launch, plans, world, &|| self.identity(context.environment))
                }
                (Some(plans), _) if setup.engine == Engine::Threads => {
                    engine::threads::run(launch, plans)
                }
                (Some(plans), _) => engine::virtual_engine::run(launch, plans, observer),
            }?;
            self.conclude(report, context.environment, outlet, past, results)
        })
    }

    fn identity(&self, environment: Environment<'_>) -> Identity {
        let simulation = self.simulation;
        let declared = (simulation.description, simulation.timescale(), simulation.stop_interval);
        Identity::new(environment, declared, simulation.end, &|lp| {
            simulation.model.probe(environment, lp)
        })
    }

    /// Finds any mistake in the checkpoints' options before the run. Also reads this process's part of the
    /// checkpoint to resume.
    fn open_checkpoints(
        &self,
        context: &RunContext<'_>,
        outlet: &mut Outlet<'_>,
    ) -> Result<(Option<Checkpointer<'a>>, Option<Resumed>), Error> {
        let &Self { simulation, setup, peers, .. } = self;
        if setup.checkpoint.is_none() && setup.resume.is_none() {
            return Ok((None, None));
        }
        let identity = self.identity(context.environment);
        let new = |path| {
            Checkpointer::new(peers, path, identity, setup.checkpoint_every, context.timescale)
        };
        let mut checkpointer = setup.checkpoint.as_deref().map(new).transpose()?;
        if let Some(path) = setup.checkpoint.as_deref().filter(|_| peers.is_first()) {
            outlet.spool = Some(BufWriter::new(OutputFile::create(path)?.scratch()?));
        }
        let Some(path) = &setup.resume else { return Ok((checkpointer, None)) };
        let stored @ StoredRun { past, stop, .. } = StoredRun::open(path, &identity)?;
        if let Some(stop) = stop {
            (outlet.end, outlet.stopped) = (Key::at(stop), true);
        }
        checkpointer.iter_mut().for_each(|checkpointer| checkpointer.resume(past));
        let output: &mut dyn Write = if peers.is_first() { outlet } else { &mut io::sink() };
        let is_own = |lp| peers.rank().is_none_or(|rank| self.home(lp) == rank);
        let cut = stored.read(output, simulation.model.empty_population(), &is_own, &|held| {
            context.fit(held, past.at)
        })?;
        Ok((checkpointer, Some((past, cut))))
    }

    fn conclude(
        &self,
        report: EngineReport,
        environment: Environment<'_>,
        outlet: &Outlet<'_>,
        past: Option<Past>,
        results: Option<Summary>,
    ) -> Result<Outcome, Error> {
        let &Self { simulation, setup, peers, ref plans } = self;
        let EngineReport { state, wall, time, prediction, mut readings } = report;
        let FinalState { lps, counters: by_cluster, adjustments, has_events_left } = state;
        let mut counters = Counters::sum(&by_cluster);
        past.iter().for_each(|past| counters.merge(&past.counters()));
        let clusters = plans.iter().flat_map(|plans| &plans.wide.clusters).zip(by_cluster);
        let clusters = clusters.filter(|(cluster, _)| !cluster.leaf.name.is_empty());
        let clusters = clusters.map(|(cluster, counters)| ClusterOutcome {
            name: cluster.leaf.name.clone(),
            lps: cluster.lps,
            counters,
        });
        let end = match outlet.halted {
            Some(time) => time,
            None if outlet.end < Key::MAX => outlet.end.time,
            None => {
                peers.agree(|| Ok(lps.latest()))?.into_iter().flatten().max().unwrap_or_default()
            }
        };
        if readings.together().has_large_copies() {
            readings.copy = lps.time_copy();
        }
        let (digest, results) = self.summarise(lps, environment, end, results)?;
        let clock = |time| simulation.timescale().clock(time);
        Ok(Outcome {
            format: 1,
            protocol: setup.protocol_name().into(),
            engine: setup.engine,
            workers: setup.workers,
            seed: simulation.seed,
            stop: match (outlet.halted, outlet.stopped, has_events_left) {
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
            results: results.unwrap_or_default(),
            readings,
        })
    }

    /// Computes the digest and the model's results. Every process goes through all the LPs in order
    /// of id, and so gets the same answer.
    fn summarise(
        &self,
        mut lps: Box<dyn AnyPopulation>,
        environment: Environment<'_>,
        end: Time,
        results: Option<Summary>,
    ) -> Result<(Digest, Option<Summary>), Error> {
        let (model, mut totals) = (&self.simulation.model, (Digest::default(), results));
        if self.peers.rank().is_none() {
            lps.sort();
            model.conclude(environment, lps, end, &mut totals)?;
            return Ok(totals);
        }
        checkpoint::exchange(
            self.peers,
            Audience::All,
            self.simulation.lps(),
            &[lps.records()],
            &mut |bytes| {
                let mut one = model.empty_population();
                one.add_record(bytes, Key::MIN).ok_or_else(|| {
                    Error::Aborted("an LP from another rank does not fit this model's types".into())
                })?;
                Ok(model.conclude(environment, one, end, &mut totals)?)
            },
        )?;
        Ok(totals)
    }
}

/// What a checkpoint holds of the run before it, and the cut from which it goes on.
type Resumed = (Past, Cut);
