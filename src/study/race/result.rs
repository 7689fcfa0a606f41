//! The runs of a race, and what they recommend.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::time::{Duration, Instant};

use super::rounds::{Entrant, Entry, Rounds, Track, typical, worker_counts};
use crate::error::Error;
use crate::model::Digest;
use crate::protocol::Protocol;
use crate::setup::{Setup, cores};
use crate::simulation::{Excerpt, Prepared, Simulation, Stop};
use crate::study::shortfall::Shortfall;

/// No run begins after this long, but for the first that gives a result.
const BUDGET: Duration = Duration::from_millis(2500);
/// A run is halted once it has taken this many times as long as a sequential one, since it cannot win.
const PATIENCE: f64 = 1.25;
/// Threads are recommended only from this speed-up, since less is within the noise and takes more cores.
const WORTHWHILE: f64 = 1.05;

#[derive(Default)]
pub(crate) struct Race {
    pub cores: u32,
    /// The events in each run.
    pub events: u64,
    /// Whether those are all the scenario's events.
    pub is_whole: bool,
    /// What an event takes in a sequential run, if any was timed.
    pub event_seconds: Option<f64>,
    /// The one to recommend comes first, if any is worth recommending.
    pub finishers: Vec<Finisher>,
    /// The protocols that there was no time for.
    pub unmeasured: Vec<String>,
    /// The protocols that failed on threads, or gave the wrong digest, each with the cause.
    pub failures: Vec<(String, String)>,
    /// Why no protocol could be tried, if none was.
    pub obstacle: Option<Obstacle>,
}

pub(crate) enum Obstacle {
    NoEvents,
    OneCore,
    /// The user asked for one worker, or the model has one LP.
    OneWorker,
    /// Even a stretch of the scenario takes too long.
    TooLong,
    /// A sequential run of the stretch failed.
    Failed(Error),
}

pub(crate) struct Finisher {
    /// Its protocol's place in the field.
    pub place: usize,
    pub protocol: String,
    pub workers: u32,
    /// Its typical rate over the sequential one.
    pub speedup: f64,
    pub runs: usize,
    /// The main loss of its last run.
    pub shortfall: Option<Shortfall>,
}

impl Race {
    /// The best finisher, or `None` if a sequential run is the better choice.
    pub fn recommended(&self) -> Option<&Finisher> {
        self.finishers.first().filter(|best| best.speedup >= WORTHWHILE)
    }
}

/// Times the accurate protocols of `field`, which has the likeliest winners first, under the limits and the
/// placement of `base`. They run on up to `most_workers` threads, but no more than there are cores or LPs.
/// It fails only if it is interrupted, since whatever came before it is still worth having.
pub(crate) fn race(
    simulation: &Simulation,
    base: &Setup,
    field: &[Protocol],
    most_workers: u32,
) -> Result<Race, Error> {
    let obstacle =
        match run(simulation, base, field, cores().min(most_workers).min(simulation.lps())) {
            Err(Error::TimedOut(_)) => Obstacle::TooLong,
            Err(error) if !matches!(error, Error::Interrupted) => Obstacle::Failed(error),
            other => return other,
        };
    Ok(Race { cores: cores(), obstacle: Some(obstacle), ..Race::default() })
}

fn run(
    simulation: &Simulation,
    base: &Setup,
    field: &[Protocol],
    workers: u32,
) -> Result<Race, Error> {
    let (start, excerpt) = (Instant::now(), &simulation.excerpt(base, workers, Some(BUDGET))?);
    let entries = worker_counts(workers)
        .flat_map(|workers| (0..field.len()).map(move |protocol| Entry { protocol, workers }));
    let setups = &entries
        .map(|entry| (entry, excerpt.on_threads(&field[entry.protocol], entry.workers)))
        .collect();
    let mut track = Timer {
        excerpt,
        start,
        setups,
        prepared: HashMap::new(),
        shortfalls: HashMap::new(),
        reference: None,
        event_seconds: Vec::new(),
        failures: Vec::new(),
    };
    let rounds = Rounds::run(&mut track, field.len(), workers)?;
    let sequential = typical(&rounds.sequential);
    let is_sound = |own: &&Entrant| {
        track.failures.iter().all(|(entry, _)| entry.protocol != own.entry.protocol)
    };
    let finishers = rounds.entrants.iter().filter(is_sound).map(|own| Finisher {
        place: own.entry.protocol,
        protocol: field[own.entry.protocol].name().into(),
        workers: own.entry.workers,
        speedup: typical(&own.rates) / sequential,
        runs: own.rates.len(),
        shortfall: track.shortfalls.get(&own.entry).copied(),
    });
    let events = track.reference.map_or(0, |(_, events)| events);
    let obstacles = [
        (events == 0, Obstacle::NoEvents),
        (cores() < 2, Obstacle::OneCore),
        (workers < 2, Obstacle::OneWorker),
    ];
    let failures = track
        .failures
        .iter()
        .map(|(entry, error)| (field[entry.protocol].name().into(), error.to_string()));
    Ok(Race {
        cores: cores(),
        events,
        obstacle: obstacles.into_iter().find_map(|(holds, obstacle)| holds.then_some(obstacle)),
        failures: failures.collect(),
        is_whole: excerpt.is_whole(),
        event_seconds: (events > 0).then(|| typical(&track.event_seconds)),
        finishers: finishers.collect(),
        unmeasured: field[rounds.reached..].iter().map(|protocol| protocol.name().into()).collect(),
    })
}

struct Timer<'a> {
    excerpt: &'a Excerpt,
    start: Instant,
    setups: &'a HashMap<Entry, Setup>,
    /// Placing LPs can take longer than a run, so each entry is prepared once.
    prepared: HashMap<Entry, Prepared<'a>>,
    shortfalls: HashMap<Entry, Shortfall>,
    /// The digest and the events of the sequential run.
    reference: Option<(Digest, u64)>,
    /// What an event took in each sequential run.
    event_seconds: Vec<f64>,
    failures: Vec<(Entry, Error)>,
}

impl Timer<'_> {
    fn time(&mut self, entry: Entry) -> Result<Option<f64>, Error> {
        let is_open = self.reference.is_some_and(|(_, events)| events > 0)
            && self.failures.iter().all(|(failed, _)| failed.protocol != entry.protocol);
        let Some(setup) = self.setups.get(&entry).filter(|_| is_open) else { return Ok(None) };
        let prepared = match self.prepared.entry(entry) {
            Occupied(known) => known.into_mut(),
            Vacant(new) => new.insert(self.excerpt.simulation.prepare(setup)?),
        };
        let timing = self.excerpt.time(prepared, PATIENCE)?;
        let outcome = &timing.outcome;
        let is_right = self.reference.is_some_and(|(digest, _)| digest == outcome.digest);
        if outcome.stop != Stop::Interrupted && !is_right {
            return Err(Error::Aborted("it differs from the sequential run".into()));
        }
        let shortfall = Shortfall::of(&outcome.readings, &outcome.counters, cores());
        self.shortfalls.extend(shortfall.map(|shortfall| (entry, shortfall)));
        Ok(Some(timing.rate))
    }
}

impl Track for Timer<'_> {
    fn rate(&mut self, entry: Option<Entry>) -> Result<Option<f64>, Error> {
        let Some(entry) = entry else {
            let timing = self.excerpt.time_sequential()?;
            self.reference = Some((timing.outcome.digest, timing.outcome.counters.committed));
            self.event_seconds.push(timing.event_seconds());
            return Ok(Some(timing.rate));
        };
        match self.time(entry) {
            Err(Error::Refused(_) | Error::TimedOut(_) | Error::OutOfMemory { .. }) => Ok(None),
            Err(error) if !matches!(error, Error::Interrupted) => {
                self.failures.push((entry, error));
                Ok(None)
            }
            other => other,
        }
    }

    fn has_time(&self) -> bool {
        self.start.elapsed() < BUDGET
    }
}
