//! A model with its end time and seed, ready to run.

use std::fmt;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use super::Account;
use super::legs::Plans;
use super::outcome::Finished;
use super::{
    ClusterOutcome, Engine, Job, Outcome, Setup, Stop, Stopwatch, sequential, threads,
    virtual_engine,
};
use crate::executor::{Plan, Traits};
use crate::model::event::Key;
use crate::model::lp::Handlers;
use crate::model::{
    Delay, Digest, LinkTable, LpId, Model, Summary, Time, Timescale, panic_message,
};
use crate::protocol::Yardstick;
use crate::{Counters, Error};

/// Some tables grow with the square of the shards.
const MOST_LPS_AS_SHARDS: u32 = 4096;

/// A model, an end time and a seed: all that decides the result of a run.
#[derive(Clone)]
pub struct Simulation {
    model: Arc<dyn Runnable>,
    links: Arc<LinkTable>,
    traits: Arc<Traits>,
    end: Option<Time>,
    seed: u64,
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
        let links = LinkTable::new(lps, model.links()).map_err(|(from, to)| {
            Error::Invalid(format!("the model links {from} to {to}, but has only {lps} LPs"))
        })?;
        let lookahead = links.least_delay().unwrap_or(typical_delay);
        Ok(Self {
            traits: Arc::new(Traits {
                yardstick: Yardstick { timescale: model.timescale(), lookahead, typical_delay },
                appointment_lead: model.appointment_lead(),
                reversible: model.is_reversible(),
                journalled: model.has_journal(),
                has_irreversible_lps: (0..lps).any(|lp| model.is_irreversible(LpId(lp))),
                groups: model.groups(),
            }),
            model: Arc::new(model),
            links: Arc::new(links),
            end: None,
            seed: 1,
        })
    }

    /// Sets the end time, in model units. Events at that time or later do not run.
    pub fn until(self, end: f64) -> Result<Self, Error> {
        let end = self.timescale().time(end).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Self { end: Some(end), ..self })
    }

    /// Sets the seed of the LPs' random streams.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The number of LPs.
    pub fn lps(&self) -> u32 {
        self.links.lps()
    }

    /// The model's ticks to the unit.
    pub fn timescale(&self) -> Timescale {
        self.traits.yardstick.timescale
    }

    /// Says whether a run would be accepted, without running it. Returns warnings of components
    /// that can have no effect on this model.
    pub fn check(&self, setup: &Setup) -> Result<Vec<String>, Error> {
        Ok(self.plans(setup)?.map(|plans| plans.wide.warnings()).unwrap_or_default())
    }

    /// Runs, and discards the model's output.
    pub fn run(&self, setup: &Setup) -> Result<Outcome, Error> {
        self.run_with_output(setup, &mut io::sink())
    }

    /// Runs, and writes the model's output as it commits, in event order.
    pub fn run_with_output(&self, setup: &Setup, output: &mut dyn Write) -> Result<Outcome, Error> {
        self.run_with_account(setup, output, None)
    }

    /// The virtual engine also fills in `account`.
    pub(crate) fn run_with_account(
        &self,
        setup: &Setup,
        output: &mut dyn Write,
        account: Option<&mut Account>,
    ) -> Result<Outcome, Error> {
        // A handler's panic is a fault. This catches those of the model's other methods.
        catch_unwind(AssertUnwindSafe(|| self.model.run(self, setup, output, account)))
            .unwrap_or_else(|panic| Err(Error::Aborted(panic_message(panic))))
    }

    fn plans(&self, setup: &Setup) -> Result<Option<Plans>, Error> {
        setup.validate()?;
        let Some(protocol) = &setup.protocol else { return Ok(None) };
        if setup.shard_per_lp && self.lps() > MOST_LPS_AS_SHARDS {
            let lps = self.lps();
            return Err(Error::Invalid(format!(
                "one shard an LP takes up to {MOST_LPS_AS_SHARDS} LPs, not {lps}"
            )));
        }
        let plan = |workers| {
            Plan::new(protocol.binding(), &self.links, &self.traits, workers, setup.shard_per_lp)
        };
        let wide = plan(setup.workers).map_err(|refusal| refusal.of(protocol.name()))?;
        let folds = wide.parallel.is_some() && wide.placement.worker_count() > 1;
        Ok(Some(Plans { narrow: folds.then(|| plan(1).ok()).flatten(), wide }))
    }
}

/// Hides a model's types, at the price of one indirect call a run.
trait Runnable: Send + Sync {
    fn run(
        &self,
        simulation: &Simulation,
        setup: &Setup,
        output: &mut dyn Write,
        account: Option<&mut Account>,
    ) -> Result<Outcome, Error>;
}

impl<M: Model> Runnable for M {
    fn run(
        &self,
        simulation: &Simulation,
        setup: &Setup,
        output: &mut dyn Write,
        account: Option<&mut Account>,
    ) -> Result<Outcome, Error> {
        let plans = simulation.plans(setup)?;
        let handlers = Handlers { model: self, links: &simulation.links, seed: simulation.seed };
        let job = Job {
            handlers,
            end: simulation.end.map_or(Key::MAX, Key::at),
            output,
            stopwatch: Stopwatch { start: Instant::now(), limit: setup.time_limit },
        };
        let Finished { mut lps, counters: by_cluster, adjustments, events_left, wall, prediction } =
            match &plans {
                None => sequential::run(job)?,
                Some(plans) if setup.engine == Engine::Threads => threads::run(job, plans, setup)?,
                Some(plans) => virtual_engine::run(job, plans, setup, account)?,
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
        let end = simulation.end.unwrap_or_else(last_event);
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
            stop: if events_left { Stop::EndTime } else { Stop::NoEvents },
            digest,
            exact: counters.late_events == 0,
            wall_seconds: wall.as_secs_f64(),
            counters,
            clusters: clusters.collect(),
            adjustments,
            prediction,
            results,
        })
    }
}
