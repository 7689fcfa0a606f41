//! The runs of a search.

use std::collections::HashSet;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::contender::Contender;
use super::design::Design;
use super::moves::Moves;
use crate::cold_sort::ColdSort;
use crate::component::Registry;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Engine, Setup};
use crate::simulation::Simulation;
use crate::study::judge::Judge;
use crate::study::pool;
use crate::study::trial::Trial;

/// Candidates are drawn this many at a time, so that the result does not depend on the number of
/// cores.
const GENERATION: usize = 8;
/// A run is abandoned once it has taken this many times as long as the best.
const HOPELESS: f64 = 1.5;
const FINALISTS: usize = 5;
const MOST_RIVALS: usize = 6;
/// A component is dropped if the speed-up without it is ≥ this share of the best.
const AS_GOOD: f64 = 0.998;
/// The seeds that rank the finalists. Like `CONFIRMING_SEEDS`, they are offsets from the scenario's
/// own seed.
pub(super) const RANKING_SEEDS: Range<u64> = 1..3;
pub(super) const CONFIRMING_SEEDS: Range<u64> = 3..8;

/// What the search may spend beyond the catalogue.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Candidates(usize),
    Time(Duration),
}

/// What the user adds to the built-in design space.
#[derive(Clone, Copy)]
pub(crate) struct SearchSpace<'a> {
    /// The user's own protocols, from which the search also starts. Their custom components can
    /// pass into any other design.
    pub own: &'a [Protocol],
    pub registry: &'a Registry,
}

#[derive(Clone)]
struct Candidate {
    protocol: Protocol,
    design: Option<Design>,
    listed: bool,
    speedup: f64,
}

impl Candidate {
    fn new(design: Design, registry: &Registry) -> Option<Self> {
        Some(Self {
            protocol: design.protocol(registry)?,
            design: Some(design),
            listed: false,
            speedup: 0.0,
        })
    }

    /// Makes a candidate of a user's protocol. Fails unless it is one that the search could return:
    /// accurate, able to run the model, and with no nested clusters.
    fn given(protocol: &Protocol, simulation: &Simulation, setup: &Setup) -> Result<Self, Error> {
        let refusal = |why| {
            Error::Invalid(format!(
                "`tune` cannot start from `{}`: {why}",
                protocol.name().escape_debug()
            ))
        };
        let design =
            Design::of(protocol).ok_or_else(|| refusal("it has clusters within clusters"))?;
        if !protocol.is_accurate() {
            return Err(refusal("it is not accurate"));
        }
        simulation.check(&setup.clone().under(protocol))?;
        Ok(Self { protocol: protocol.clone(), design: Some(design), listed: false, speedup: 0.0 })
    }

    fn contender(&self, speedups: Vec<f64>) -> Contender {
        let (name, body) = match self.design.as_ref().filter(|_| !self.listed) {
            Some(design) => ("the search's best".into(), design.body()),
            None => {
                (self.protocol.name().into(), format!("    extends: {:?},\n", self.protocol.name()))
            }
        };
        Contender { name, protocol: self.protocol.clone(), body, in_search: self.speedup, speedups }
    }
}

pub(super) struct Search<'a> {
    simulation: &'a Simulation,
    setup: &'a Setup,
    registry: &'a Registry,
    /// The user's own descriptors, until they have run.
    given: Vec<Candidate>,
    judge: Judge,
    moves: Moves,
    seen: HashSet<String>,
    /// The candidates whose runs finished, the fastest first.
    ranked: Vec<Candidate>,
    pub tried: usize,
}

fn judge(simulation: &Simulation, setup: &Setup, offset: u64) -> Result<Judge, Error> {
    Judge::new(
        simulation.clone().seed(simulation.conditions.seed.wrapping_add(offset)),
        &setup.reference(),
    )
}

impl<'a> Search<'a> {
    /// Runs the catalogue's accurate protocols.
    pub fn new(
        simulation: &'a Simulation,
        setup: &'a Setup,
        SearchSpace { own, registry }: SearchSpace<'a>,
        budget: Budget,
    ) -> Result<Self, Error> {
        let given = own.iter().map(|protocol| Candidate::given(protocol, simulation, setup));
        let given: Vec<_> = given.collect::<Result<_, _>>()?;
        // The catalogue runs in reverse. Its last entries adapt, so they are seldom slow, and set a
        // deadline for the others.
        let catalogue = Protocol::catalogue().into_iter().rev().filter(Protocol::is_accurate);
        let listed = |protocol| Candidate {
            design: Design::of(&protocol).filter(|design| design.0.len() == 1),
            protocol,
            listed: true,
            speedup: 0.0,
        };
        let catalogue: Vec<_> = catalogue.map(listed).collect();
        let planned = if let Budget::Candidates(count) = budget { count } else { 0 };
        let closing =
            FINALISTS * RANKING_SEEDS.count() + (MOST_RIVALS + 1) * CONFIRMING_SEEDS.count();
        simulation.watch.expect_runs(catalogue.len() + planned + closing);
        let rules = catalogue
            .iter()
            .chain(&given)
            .flat_map(|entry| entry.protocol.binding().adaptability.clone())
            .collect();
        let mut search = Self {
            simulation,
            setup,
            judge: judge(simulation, setup, 0)?,
            moves: Moves::new(setup.schedule_seed, rules, &simulation.traits.groups),
            seen: catalogue
                .iter()
                .chain(&given)
                .filter_map(|entry| Some(entry.design.as_ref()?.body()))
                .collect(),
            registry,
            given,
            ranked: Vec::new(),
            tried: 0,
        };
        catalogue
            .chunks(GENERATION)
            .try_for_each(|generation| search.enter(generation.to_vec()))?;
        match search.ranked.is_empty() {
            true => Err(Error::Aborted(
                "no protocol of the catalogue ran any event to the end, within the time limit"
                    .into(),
            )),
            false => Ok(search),
        }
    }

    /// Runs each candidate and returns its speed-up, which is zero if it was refused or ran out of
    /// time.
    fn race(&self, judge: &Judge, setup: &Setup, field: &[Candidate]) -> Result<Vec<f64>, Error> {
        let run = |candidate: &Candidate| {
            let trial = judge.plain_trial(&setup.clone().under(&candidate.protocol));
            self.simulation.watch.finish_run();
            trial
        };
        let speedup = |(trial, candidate): (Trial, &Candidate)| {
            self.simulation.watch.check()?;
            if !trial.is_failure() {
                return Ok(trial.speedup.unwrap_or(0.0));
            }
            let why = trial
                .result
                .err()
                .map_or("it differs from the sequential run".into(), |error| error.to_string());
            let body = candidate.contender(Vec::new()).body;
            Err(Error::Aborted(format!(
                "{why}\n  `verify` may find the cause, under Protocol(\n{body})"
            )))
        };
        pool::map(setup.engine, field, run).into_iter().zip(field).map(speedup).collect()
    }

    /// The setup with a deadline, which abandons a run on the scenario's own seed once it is far
    /// behind the best.
    fn hurried(&self) -> Setup {
        let (mut setup, reference) = (self.setup.clone(), &self.judge.reference);
        let limit = |sequential: f64| {
            Duration::try_from_secs_f64(HOPELESS * sequential / self.ranked.first()?.speedup).ok()
        };
        match setup.engine {
            Engine::Virtual => {
                setup.deadline = limit(reference.counters.committed as f64 * setup.machine.event)
            }
            // A real run also has to start, and may lose its core for a while.
            _ => {
                setup.time_limit =
                    limit(reference.wall_seconds + 0.05).into_iter().chain(setup.time_limit).min()
            }
        }
        setup
    }

    /// Runs the candidates on the scenario's own seed, and ranks those that finish.
    fn enter(&mut self, field: Vec<Candidate>) -> Result<(), Error> {
        let speedups = self.race(&self.judge, &self.hurried(), &field)?;
        self.tried += field.len();
        let scored = field
            .into_iter()
            .zip(speedups)
            .map(|(candidate, speedup)| Candidate { speedup, ..candidate });
        self.ranked.extend(scored.filter(|candidate| candidate.speedup > 0.0));
        self.ranked.cold_sort_by(|a, b| b.speedup.total_cmp(&a.speedup));
        Ok(())
    }

    pub fn explore(&mut self, budget: Budget) -> Result<(), Error> {
        let (start, given) = (Instant::now(), std::mem::take(&mut self.given));
        self.enter(given)?;
        loop {
            let room = match budget {
                Budget::Candidates(count) => count.saturating_sub(self.tried).min(GENERATION),
                Budget::Time(limit) if start.elapsed() >= limit => 0,
                Budget::Time(_) => {
                    self.simulation.watch.expect_runs(GENERATION);
                    GENERATION
                }
            };
            // Designs that differ only in what has no effect here would crowd out the others.
            let mut parents: Vec<&Candidate> = self.ranked.iter().collect();
            parents.dedup_by_key(|candidate| candidate.speedup);
            let parents: Vec<&Design> =
                parents.iter().filter_map(|candidate| candidate.design.as_ref()).collect();
            let draws =
                (0..if parents.is_empty() { 0 } else { 1000 }).map(|_| self.moves.child(&parents));
            let field: Vec<_> = draws
                .filter(|design| self.seen.insert(design.body()))
                .filter_map(|design| Candidate::new(design, self.registry))
                .take(room)
                .collect();
            if field.is_empty() {
                return Ok(());
            }
            self.enter(field)?;
        }
    }

    /// For each candidate, a speed-up on each seed.
    fn replicate(&self, field: &[Candidate], seeds: Range<u64>) -> Result<Vec<Vec<f64>>, Error> {
        let mut speedups = vec![Vec::new(); field.len()];
        for offset in seeds.filter(|_| !field.is_empty()) {
            let setup = Setup {
                schedule_seed: self.setup.schedule_seed.wrapping_add(offset),
                ..self.setup.clone()
            };
            let race = self.race(&judge(self.simulation, &setup, offset)?, &setup, field)?;
            speedups.iter_mut().zip(race).for_each(|(own, speedup)| own.push(speedup));
        }
        Ok(speedups)
    }

    /// The new points that beat the whole catalogue.
    fn leaders(&self) -> impl Iterator<Item = &Candidate> {
        self.ranked.iter().take_while(|candidate| !candidate.listed)
    }

    fn rivals(&self) -> impl Iterator<Item = &Candidate> {
        self.ranked.iter().filter(|candidate| candidate.listed).take(MOST_RIVALS)
    }

    /// Takes out what makes no difference, so that the descriptor says only what matters.
    fn simplify(&self, mut best: Candidate) -> Result<Option<Candidate>, Error> {
        let to_beat = self.rivals().next().map_or(0.0, |rival| rival.speedup);
        let enough = best.speedup * AS_GOOD;
        loop {
            let simpler = best.design.iter().flat_map(Design::simplifications);
            let field: Vec<_> =
                simpler.filter_map(|design| Candidate::new(design, self.registry)).collect();
            self.simulation.watch.expect_runs(field.len());
            let speedups = self.race(&self.judge, &self.hurried(), &field)?;
            let fastest = field.into_iter().zip(speedups).max_by(|a, b| a.1.total_cmp(&b.1));
            match fastest.filter(|&(_, speedup)| speedup >= enough) {
                Some((simpler, speedup)) => best = Candidate { speedup, ..simpler },
                None => return Ok((best.speedup > to_beat).then_some(best)),
            }
        }
    }

    /// The best entries of the catalogue, and the best new point if it beat them.
    pub fn confirm(&self) -> Result<(Vec<Contender>, Option<Contender>), Error> {
        let finalists: Vec<_> = self.leaders().take(FINALISTS).cloned().collect();
        let totals = self
            .replicate(&finalists, RANKING_SEEDS)?
            .into_iter()
            .map(|speedups| speedups.iter().sum::<f64>());
        let best = finalists
            .iter()
            .zip(totals)
            .max_by(|a, b| (a.0.speedup + a.1).total_cmp(&(b.0.speedup + b.1)));
        let found = best.map(|(best, _)| self.simplify(best.clone())).transpose()?.flatten();
        let field: Vec<_> = self.rivals().chain(&found).cloned().collect();
        let speedups = self.replicate(&field, CONFIRMING_SEEDS)?;
        let mut rivals: Vec<_> =
            field.iter().zip(speedups).map(|(candidate, own)| candidate.contender(own)).collect();
        let found = found.and_then(|_| rivals.pop());
        Ok((rivals, found))
    }

    pub fn unconfirmed(&self) -> (Vec<Contender>, Option<Contender>) {
        let untested = |candidate: &Candidate| candidate.contender(Vec::new());
        (self.rivals().map(untested).collect(), self.leaders().next().map(untested))
    }
}
