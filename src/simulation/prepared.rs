//! A run that has been accepted: opening its checkpoints, and handing it to an engine.

use std::io::{self, BufWriter, Write};

use typed_arena::Arena;

use super::conclusion::Conclusion;
use super::definition::Simulation;
use super::outcome::Outcome;
use crate::checkpoint::{Checkpointer, Expectation, Identity, Past, StoredRun};
use crate::coordinator::{
    Duties, Launch, Outlet, Pacer, Plans, RunContext, Stopwatch, Stream, Summariser,
};
use crate::engine::{self, Observer};
use crate::error::Error;
use crate::executor::Cut;
use crate::model::{LpId, Time};
use crate::output_file::OutputFile;
use crate::peers::Peers;
use crate::process::{Environment, LogFilter, Telling};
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
        let all = |plans: &Plans| plans.wide.warnings().into_iter().chain(plans.warning.clone());
        self.plans.iter().flat_map(all).collect()
    }

    /// Each LP's worker.
    pub fn homes(&self) -> Vec<u32> {
        let on_one = || vec![0; self.simulation.lps() as usize];
        self.plans.as_ref().map_or_else(on_one, |plans| plans.wide.placement.homes())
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
        let (outcome, saved) = self.run_and_save(output, None, observer)?;
        saved.map(|()| outcome)
    }

    /// Like `run`, but returns any failure to save the last checkpoint separately, since an
    /// interrupted run has an outcome even then. It can also write a log of events.
    pub fn run_and_save(
        &self,
        output: &mut dyn Write,
        log: Option<(&LogFilter, &mut dyn Write)>,
        observer: Option<&mut (dyn Observer + 'static)>,
    ) -> Result<(Outcome, Result<(), Error>), Error> {
        let mut outlet = self.simulation.outlet(output);
        outlet.log = log.map(|(filter, writer)| (filter.clone(), Stream::new(writer)));
        Ok((self.run_into(&mut outlet, observer, Start::Plain)?, outlet.saved))
    }

    pub(super) fn run_into(
        &self,
        outlet: &mut Outlet<'_>,
        observer: Option<&mut (dyn Observer + 'static)>,
        start: Start,
    ) -> Result<Outcome, Error> {
        let &Self { simulation, setup, peers, ref plans } = self;
        let heartbeats = &simulation.heartbeats(setup);
        let telling = match start {
            Start::TellingSteps => Some(Telling::Digests),
            Start::Plain | Start::Excerpt(_) => {
                outlet.log.as_ref().map(|log| Telling::Log(log.0.clone()))
            }
        };
        let mut context = simulation.context(setup, peers, heartbeats);
        context.environment.telling = telling.as_ref();
        outlet.may_halt = setup.interrupt.is_some();
        let (checkpointer, resumed) = peers.check(|| self.open_checkpoints(&context, outlet))?;
        let (past, resumed) = resumed.unzip();
        let (resumed, has_results) = match start {
            Start::Excerpt(cut) => (cut, false),
            Start::Plain | Start::TellingSteps => (resumed, true),
        };
        let conclusion = Conclusion {
            simulation,
            setup,
            peers,
            plans: plans.as_ref(),
            environment: context.environment,
        };
        let summarise: Summariser<'_> = &|records, time| conclusion.results_at(records, time);
        let warm_up = simulation.conditions.warm_up;
        let is_warming_up = has_results && warm_up > Time::ZERO && outlet.baseline.is_none();
        context.stopwatch = Stopwatch::start(setup.time_limit);
        let pacer = Pacer::new(context, past.map_or(Time::ZERO, |past| past.at));
        let duties =
            Duties { checkpointer, warm_up: is_warming_up.then_some((warm_up, summarise)), pacer };
        Error::catching(|| {
            let made = Arena::new();
            let replan =
                &|homes: &[u32]| simulation.replan(setup, homes, context.memory_limit, &made);
            let launch = Launch { context, outlet, duties, resumed, replan };
            if let Some((guesser, stretch)) = simulation.stretches(setup)? {
                let (report, guesses) =
                    engine::time_parallel::run(&*simulation.model, guesser, stretch, launch)?;
                let outcome = conclusion.outcome(report, outlet, past, has_results)?;
                return Ok(Outcome { guesses: Some(guesses), ..outcome });
            }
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
            conclusion.outcome(report, outlet, past, has_results)
        })
        .map_err(|error| simulation.naming(error))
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
        let outline = || simulation.outline(context.environment);
        let branch = setup.branches.then(outline).transpose()?;
        let new = |path| {
            // If an LP cannot be built, the run itself reports that.
            let outline = branch.clone().or_else(|| peers.is_first().then(outline)?.ok());
            Checkpointer::new(
                peers,
                path,
                (identity, outline),
                setup.checkpoint_every,
                &simulation.conditions,
            )
        };
        let mut checkpointer = setup.checkpoint.as_deref().map(new).transpose()?;
        if let Some(path) = setup.checkpoint.as_deref().filter(|_| peers.is_first()) {
            for stream in
                [&mut outlet.output].into_iter().chain(outlet.log.as_mut().map(|log| &mut log.1))
            {
                stream.spool = Some(BufWriter::new(OutputFile::create(path)?.scratch()?));
            }
        }
        let Some(path) = &setup.resume else { return Ok((checkpointer, None)) };
        let (conditions, stop_interval) = (&simulation.conditions, simulation.stop_interval);
        let branch = branch.as_ref().map(|outline| (outline, &*simulation.links));
        let mut stored = StoredRun::open(
            path,
            &Expectation { identity, conditions, stop_interval, extends: setup.extends, branch },
        )?;
        let past = stored.past;
        outlet.warnings.extend(stored.warning.take());
        stored.stop.into_iter().for_each(|stop| outlet.request_stop(stop));
        outlet.baseline = stored.baseline.take();
        checkpointer.iter_mut().for_each(|checkpointer| checkpointer.resume(past));
        let output: &mut dyn Write =
            if peers.is_first() { &mut outlet.output } else { &mut io::sink() };
        let is_own = |lp| peers.rank().is_none_or(|rank| self.home(lp) == rank);
        let cut = stored.read(output, simulation.model.empty_population(), &is_own, &|held| {
            context.fit(held, past.at)
        })?;
        if let Some((filter, log)) = outlet.log.as_mut().filter(|_| peers.is_first()) {
            // The stored log serves if it has the same events, even from a later time on.
            let serves = |held: &LogFilter| {
                held.start() >= filter.start() && *held == filter.clone().from(held.start())
            };
            let start = match stored.log.take().filter(serves) {
                Some(held) => stored.read_log(log).map(|()| held.start().min(past.at))?,
                None => past.at,
            };
            if start > filter.start() {
                let time = simulation.timescale().clock(start);
                outlet.warnings.push(format!("the log starts at time {time}, since the checkpoint holds none of its earlier events"));
                // Later checkpoints must not pass this log off as a whole one.
                *filter = filter.clone().from(start);
            }
        }
        Ok((checkpointer, Some((past, cut))))
    }
}

/// What a checkpoint holds of the run before it, and the cut from which it goes on.
type Resumed = (Past, Cut);
