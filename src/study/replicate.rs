//! Independent replications of a simulation, and confidence intervals for its results.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytesize::ByteSize;
use indexmap::IndexSet;
use serde::{Serialize, Serializer};

use super::pool;
use super::statistics::Samples;
use crate::coordinator::default_memory_limit;
use crate::error::Error;
use crate::model::Random;
use crate::setup::{Engine, Setup, cores};
use crate::simulation::{Outcome, Simulation, Stop};

/// A derived seed has this many bits, so that a reader of JSON can hold it in a float.
const SEED_BITS: u32 = 53;

/// What [`replicate`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replications {
    /// The number of replications that the intervals rest on. It is less than was asked for only after an
    /// interrupt.
    pub count: usize,
    /// The seed of each, with which it can be run again alone.
    pub seeds: Vec<u64>,
    /// Each of the model's results.
    #[serde(serialize_with = "as_map")]
    pub results: Vec<(String, Interval)>,
    /// The first replication, which has the simulation's own seed.
    #[serde(skip)]
    pub first: Outcome,
    /// The number of replications in which events were committed out of order.
    #[serde(skip)]
    pub inexact: usize,
    /// The warnings of all of them, each once.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The mean of one result over the replications, within Student's 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The mean, if there is any sample.
    pub mean: Option<f64>,
    /// The lower end, if there are two samples or more.
    pub low: Option<f64>,
    /// The upper end, likewise.
    pub high: Option<f64>,
    /// The number of replications in which the result was not [missing](crate::model::Figure::Missing).
    pub samples: usize,
}

fn as_map<S: Serializer>(results: &[(String, Interval)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(results.iter().map(|(name, interval)| (name, interval)))
}

impl Replications {
    /// The interval of one result.
    pub fn get(&self, name: &str) -> Option<Interval> {
        self.results.iter().find(|result| result.0 == name).map(|result| result.1)
    }
}

/// The seeds after the first are drawn from it. Consecutive ones would make the studies of seeds 1 and 2
/// share nearly all their runs.
fn seed_of(first: u64, replication: usize) -> u64 {
    match replication {
        0 => first,
        _ => Random::new(first, u64::MAX - replication as u64).bits() >> (u64::BITS - SEED_BITS),
    }
}

/// Runs a simulation on `count` independent seeds, and gives a confidence interval for each result.
///
/// The runs use all cores, and share the memory limit. [`Setup::sequential`] is the quickest, since
/// replications need no synchronisation. The figures are the same under every accurate setup. If a run fails,
/// the error is that of the first that did, and tells its seed.
pub fn replicate(
    simulation: &Simulation,
    setup: &Setup,
    count: NonZeroU32,
) -> Result<Replications, Error> {
    let busy = if setup.engine == Engine::Threads { setup.workers.max(1) } else { 1 };
    replicate_on((cores() / busy).max(1), simulation, setup, count)
}

/// The same, with up to `at_once` runs at a time.
pub(crate) fn replicate_on(
    at_once: u32,
    simulation: &Simulation,
    setup: &Setup,
    count: NonZeroU32,
) -> Result<Replications, Error> {
    if setup.checkpoint.is_some() || setup.resume.is_some() || setup.engine == Engine::Mpi {
        return Err(Error::Invalid(
            "replications take no checkpoint, and do not run on the mpi engine".into(),
        ));
    }
    let (at_once, count) = (at_once.min(count.get()), count.get() as usize);
    let share =
        ByteSize(setup.memory_limit.unwrap_or_else(default_memory_limit).0 / u64::from(at_once));
    let (setup, seed) =
        (&Setup { memory_limit: Some(share), ..setup.clone() }, simulation.conditions.seed);
    simulation.watch.expect_runs(count);
    // Runs start in order, so all before one that fails are under way already, and none after it is needed.
    let needed = AtomicUsize::new(count);
    let run = |replication: usize| {
        let run = || simulation.clone().seed(seed_of(seed, replication)).run(setup);
        let result = (replication < needed.load(Relaxed)).then(run)?;
        if !result.as_ref().is_ok_and(|outcome| outcome.stop != Stop::Interrupted) {
            needed.fetch_min(replication, Relaxed);
        }
        Some(result)
    };
    let mut gathered = Gathered::default();
    pool::on_threads(at_once as usize, count, run, |replication, result| {
        simulation.watch.finish_run();
        result.into_iter().for_each(|result| gathered.add(replication, result));
    });
    let Gathered { mut early, seeds, samples, first, inexact, warnings } = gathered;
    let next = seeds.len();
    match early.remove(&next) {
        Some(Err(Error::Interrupted) | Ok(_)) | None => {}
        Some(Err(error)) if next == 0 => return Err(error),
        Some(Err(error)) => {
            return Err(Error::Replication { seed: seed_of(seed, next), error: Box::new(error) });
        }
    }
    let results = samples.estimates().map(|(name, samples, estimate)| {
        let (low, high) = estimate.and_then(|estimate| estimate.interval).unzip();
        (name, Interval { mean: estimate.map(|estimate| estimate.middle), low, high, samples })
    });
    let (first, warnings) = (first.ok_or(Error::Interrupted)?, warnings.into_iter().collect());
    Ok(Replications { count: next, seeds, results: results.collect(), first, inexact, warnings })
}

/// The replications so far, taken in order up to the first that has not finished. Means then do not depend on
/// which run ends first, and an interrupt does not favour the quick ones.
#[derive(Default)]
struct Gathered {
    /// The runs that have ended, but cannot be taken yet.
    early: BTreeMap<usize, Result<Outcome, Error>>,
    seeds: Vec<u64>,
    samples: Samples,
    first: Option<Outcome>,
    inexact: usize,
    warnings: IndexSet<String>,
}

impl Gathered {
    fn add(&mut self, replication: usize, result: Result<Outcome, Error>) {
        self.early.insert(replication, result);
        while let Some(next) = self.early.first_entry()
            && *next.key() == self.seeds.len()
            && next.get().as_ref().is_ok_and(|outcome| outcome.stop != Stop::Interrupted)
            && let Ok(outcome) = next.remove()
        {
            self.seeds.push(outcome.seed);
            self.samples.add(&outcome.results);
            self.inexact += usize::from(!outcome.exact);
            self.warnings.extend(outcome.warnings.iter().cloned());
            self.first.get_or_insert(outcome);
        }
    }
}
