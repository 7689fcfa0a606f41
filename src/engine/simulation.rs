//! A model with its end time and seed, ready to run.

use std::fmt;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::findings::Inspection;
use super::legs::Plans;
use super::runnable::Runnable;
use super::walk::Follower;
use super::{Observer, Outcome, Outlet, Peers, Setup, Stopwatch, Watch};
use crate::executor::{Layout, Plan, Traits};
use crate::model::event::Key;
use crate::model::{Delay, EventDigest, LinkTable, LpId, Model, Time, Timescale};
use crate::placement::TrialCounts;
use crate::protocol::TimeUnits;
use crate::{Error, Placer};

/// Some tables grow with the square of the shards.
const MOST_LPS_AS_SHARDS: u32 = 4096;

/// A model, an end time and a seed: all that decides the result of a run.
#[derive(Clone)]
pub struct Simulation {
    model: Arc<dyn Runnable>,
    pub(super) links: Arc<LinkTable>,
    pub(crate) traits: Arc<Traits>,
    stop_interval: Option<Delay>,
    pub(super) end: Option<Time>,
    /// The checksum of its scenario's `model`, if it came from one.
    pub(crate) description: u32,
    /// Those that it was read from.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) seed: u64,
    pub(crate) watch: Arc<Watch>,
    warnings: Vec<String>,
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("lps", &self.lps()).field("end", &self.end).field("seed", &self.seed);
        fields.finish_non_exhaustive()
    }
}

impl Simulation {
    /// Checks the model's declarations. It runs with seed 1 until no event is left.
    pub fn new(model: impl Model) -> Result<Self, Error> {
        let (lps, typical_delay) = (model.lps(), model.typical_delay());
        if lps == 0 {
            return Err(Error::Invalid("the model has no LPs".into()));
        }
        if typical_delay == Delay::ZERO {
            return Err(Error::Invalid("the model's typical delay must be above zero".into()));
        }
        if model.stop_interval() == Some(Delay::ZERO) {
            return Err(Error::Invalid("the model's stop interval must be above zero".into()));
        }
        let links = LinkTable::new(lps, model.links()).map_err(|(from, to)| {
            Error::Invalid(format!("the model links {from} to {to}, but has only {lps} LPs"))
        })?;
        let lookahead = links.least_delay().unwrap_or(typical_delay);
        Ok(Self {
            traits: Arc::new(Traits {
                units: TimeUnits { timescale: model.timescale(), lookahead, typical_delay },
                appointment_lead: model.appointment_lead(),
                reversible: model.is_reversible(),
                journalled: model.has_journal(),
                has_irreversible_lps: (0..lps).any(|lp| model.is_irreversible(LpId(lp))),
                groups: model.groups(),
            }),
            stop_interval: model.stop_interval(),
            warnings: Vec::new(),
            model: Arc::new(model),
            links: Arc::new(links),
            end: None,
            description: 0,
            files: Vec::new(),
            seed: 1,
            watch: Arc::default(),
        })
    }

    /// Sets the end time, in model units. Events at that time or later do not run.
    pub fn until(self, end: f64) -> Result<Self, Error> {
        let end = self.timescale().time(end).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(self.ending_at(end))
    }

    pub(crate) fn ending_at(self, end: Time) -> Self {
        Self { end: Some(end), ..self }
    }

    /// Sets the seed of the LPs' random streams.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    /// What its scenario left to a guess.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> impl Iterator<Item = &std::path::Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// The number of LPs.
    pub fn lps(&self) -> u32 {
        self.links.lps()
    }

    /// The model's ticks to the unit.
    pub fn timescale(&self) -> Timescale {
        self.traits.units.timescale
    }

    /// Says whether a run would be accepted, without running it. Returns warnings of components
    /// that can have no effect on this model.
    pub fn check(&self, setup: &Setup) -> Result<Vec<String>, Error> {
        Ok(self.prepare(setup)?.warnings())
    }

    /// Checks a run and places its LPs, which can take a while.
    pub(crate) fn prepare<'a>(&'a self, setup: &'a Setup) -> Result<Prepared<'a>, Error> {
        let peers = Peers::of(setup.engine)?;
        Ok(Prepared {
            simulation: self,
            setup,
            peers,
            plans: peers.check(|| self.plans(setup, peers))?,
        })
    }

    /// Runs, and discards the model's output.
    pub fn run(&self, setup: &Setup) -> Result<Outcome, Error> {
        self.run_with_output(setup, &mut io::sink())
    }

    /// Runs, and writes the model's output as it commits, in event order.
    pub fn run_with_output(&self, setup: &Setup, output: &mut dyn Write) -> Result<Outcome, Error> {
        self.prepare(setup)?.run(output, None)
    }

    /// Also gives the steps that committed, even if the run then failed.
    pub(crate) fn run_with_steps(
        &self,
        setup: &Setup,
    ) -> (Result<Outcome, Error>, Vec<EventDigest>) {
        let mut sink = io::sink();
        let mut outlet = self.outlet(&mut sink);
        let run = |prepared| Error::catching(|| self.model.run(&prepared, &mut outlet, None, true));
        let outcome = self.prepare(setup).and_then(run);
        (outlet.saved.and(outcome), outlet.steps)
    }

    pub(crate) fn inspect(&self, time_limit: Option<Duration>) -> Result<Inspection, Error> {
        Error::catching(|| self.model.inspect(self, Stopwatch::start(time_limit)))
    }

    pub(super) fn follow(
        &self,
        time_limit: Option<Duration>,
        follower: Follower<'_>,
    ) -> Result<(), Error> {
        Error::catching(|| self.model.follow(self, Stopwatch::start(time_limit), follower))
    }

    /// Counts what the first events of a run do. A fault ends the trial, and the real run reports it.
    fn trial(&self, time_limit: Option<Duration>, mut events: u64) -> Result<TrialCounts, Error> {
        let mut seen =
            TrialCounts { events: vec![0; self.lps() as usize], messages: Default::default() };
        let result = self.follow(time_limit, &mut |event, sends| {
            let Some(lp) = event.map(|event| LpId(event.to.0)) else {
                return ControlFlow::Continue(());
            };
            if events == 0 {
                return ControlFlow::Break(());
            }
            events -= 1;
            seen.events[lp.index()] += 1;
            for to in sends.iter().map(|sent| LpId(sent.to.0)).filter(|&to| to != lp) {
                *seen.messages.entry((lp, to)).or_default() += 1;
            }
            ControlFlow::Continue(())
        });
        match result {
            Ok(()) | Err(Error::Fault(_)) => Ok(seen),
            Err(error) => Err(error),
        }
    }

    /// The event with this number in a sequential run, in RON.
    pub(crate) fn quote_event(&self, number: u64) -> Option<String> {
        self.model.quote_event(self, number)
    }

    pub(super) fn outlet<'a>(&self, writer: &'a mut dyn Write) -> Outlet<'a> {
        Outlet::new(
            writer,
            self.watch.clone(),
            self.end.map_or(Key::MAX, Key::at),
            self.stop_interval,
        )
    }

    fn plans(&self, setup: &Setup, peers: Peers) -> Result<Option<Plans>, Error> {
        setup.validate()?;
        let Some(protocol) = &setup.protocol else { return Ok(None) };
        if setup.shard_per_lp && self.lps() > MOST_LPS_AS_SHARDS {
            let lps = self.lps();
            return Err(Error::Invalid(format!(
                "one shard an LP takes up to {MOST_LPS_AS_SHARDS} LPs, not {lps}"
            )));
        }
        if let Some(mistake) = setup.placer.mistake(self.lps(), setup.workers) {
            return Err(Error::Invalid(mistake));
        }
        if setup.trial_events.is_some() && self.traits.has_irreversible_lps {
            return Err(Error::Invalid(
                "a trial would run the events of an irreversible LP twice".into(),
            ));
        }
        let trial = |events| self.trial(setup.time_limit, events);
        let activity = setup.trial_events.map(trial).transpose()?;
        let Setup { workers, shard_per_lp, .. } = *setup;
        let layout =
            Layout { workers, placer: &setup.placer, activity: activity.as_ref(), shard_per_lp };
        let plan = |layout| Plan::new(protocol.binding(), &self.links, &self.traits, &layout);
        let wide = plan(layout).map_err(|refusal| refusal.of(protocol.name()))?;
        // One rank may have no room for all the LPs.
        let folds =
            wide.parallel.is_some() && peers.rank().is_none() && wide.placement.worker_count() > 1;
        let narrow =
            folds.then(|| plan(Layout { workers: 1, placer: &Placer::Block, ..layout }).ok());
        let quality = wide.placement.quality(&self.links, layout.activity, workers);
        Ok(Some(Plans { wide, narrow: narrow.flatten(), quality }))
    }
}

/// A run that has been accepted.
pub(crate) struct Prepared<'a> {
    pub(super) simulation: &'a Simulation,
    pub(super) setup: &'a Setup,
    pub(super) peers: Peers,
    /// None for the sequential engine.
    pub(super) plans: Option<Plans>,
}

impl Prepared<'_> {
    pub fn warnings(&self) -> Vec<String> {
        self.plans.as_ref().map(|plans| plans.wide.warnings()).unwrap_or_default()
    }

    /// Each LP's worker.
    pub fn homes(&self) -> Vec<u32> {
        (0..self.simulation.lps()).map(|lp| self.home(LpId(lp)) as u32).collect()
    }

    pub(super) fn home(&self, lp: LpId) -> usize {
        let placement = self.plans.as_ref().map(|plans| &plans.wide.placement);
        placement.map_or(0, |placed| placed.worker_of(placed.shard_of(lp)))
    }

    /// Only the virtual engine shows anything to an observer.
    pub fn run(
        &self,
        output: &mut dyn Write,
        observer: Option<&mut (dyn Observer + 'static)>,
    ) -> Result<Outcome, Error> {
        let (outcome, saved) = self.run_and_save(output, observer)?;
        saved.map(|()| outcome)
    }

    /// An interrupted run has an outcome even if its checkpoint could not be saved.
    pub fn run_and_save(
        &self,
        output: &mut dyn Write,
        observer: Option<&mut (dyn Observer + 'static)>,
    ) -> Result<(Outcome, Result<(), Error>), Error> {
        let (model, mut outlet) = (&self.simulation.model, self.simulation.outlet(output));
        let outcome = Error::catching(|| model.run(self, &mut outlet, observer, false))?;
        Ok((outcome, outlet.saved))
    }
}
