//! Many cases, up to the first that fails, which is then made as small as it will go.

use std::time::{Duration, Instant};

use serde::Serialize;

use super::case::AuditCase;
use super::mechanisms::{Reach, reaches};
use super::trial::{Verdict, judge};
use crate::cold_sort::ColdSort;
use crate::coordinator::Watch;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::Engine;
use crate::study::pool;

/// So many cases share the cores at a time. More would only delay the news of a hang.
const ROUND: usize = 8;
/// Shrinking stops after this long, which only a hang can take.
const SHRINKING: Duration = Duration::from_secs(20);
/// A smaller case has other events, so it is tried with so many seeds before it is given up.
const SEEDS: u64 = 12;
const STUCK: &str = "the run never returned, so a component may be in an endless loop";

/// What generated models and hostile schedules found of one protocol.
///
/// ```
/// use spectrum::{Protocol, study::{Audit, AuditCase}};
///
/// let audit = Audit::run(&Protocol::named("time-warp")?, (0..20).map(AuditCase::numbered))?;
/// assert!(audit.counter_example.is_none());
/// assert!(audit.reached.iter().any(|reach| reach.mechanism == "rollbacks" && reach.cases > 0));
/// # Ok::<(), spectrum::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    /// The cases that ran, and did nothing wrong.
    pub passed: u64,
    /// The cases whose models the protocol does not accept.
    pub refused: u64,
    /// How many of those that passed were interrupted and resumed.
    pub resumed: u64,
    /// Whether clusters that choose their LPs by a range or a group were given equal shares, to fit the models.
    pub has_equal_shares: bool,
    /// The protocol's mechanisms, with how many of the cases that passed reached each.
    pub reached: Vec<Reach>,
    /// How inexact the protocol was, unless it is an accurate one.
    pub inexactness: Option<Inexactness>,
    /// The first failure. No later case is tried.
    pub counter_example: Option<CounterExample>,
}

/// The late events of the cases that passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inexactness {
    /// The cases that had any.
    pub cases: u64,
    /// Their number.
    pub late_events: u64,
    /// All events, late or not.
    pub events: u64,
    /// The greatest share of one case's events that were late.
    pub worst_share: f64,
}

/// A small case on which a protocol goes wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CounterExample {
    /// The case.
    pub case: AuditCase,
    /// What went wrong in it.
    pub failure: String,
}

impl Audit {
    /// Runs the cases in order, and shrinks the first that fails. It is an error if the protocol accepts none.
    pub fn run(
        protocol: &Protocol,
        cases: impl IntoIterator<Item = AuditCase>,
    ) -> Result<Self, Error> {
        Self::watched(protocol, &mut cases.into_iter(), &Watch::default())
    }

    pub(crate) fn watched(
        protocol: &Protocol,
        cases: &mut dyn Iterator<Item = AuditCase>,
        watch: &Watch,
    ) -> Result<Self, Error> {
        let mut audit = Self {
            inexactness: (!protocol.is_accurate()).then(Default::default),
            ..Self::default()
        };
        let (given, protocol) = (protocol, &protocol.with_only_shares());
        audit.has_equal_shares = !given.diff(protocol).is_empty();
        let (mut reached, mut refusal) = (Vec::new(), None);
        while audit.counter_example.is_none() {
            let round: Vec<_> = cases.take(ROUND).collect();
            if round.is_empty() {
                break;
            }
            for (case, verdict) in round.iter().zip(verdicts(protocol, &round, watch)?) {
                watch.finish_run();
                match verdict {
                    Verdict::Passed { reached: own, counters, was_resumed } => {
                        reached.push(own);
                        audit.resumed += u64::from(was_resumed);
                        audit
                            .inexactness
                            .iter_mut()
                            .for_each(|sum| sum.add(counters.late_events, counters.committed));
                    }
                    Verdict::Refused(why) => {
                        (audit.refused, refusal) = (audit.refused + 1, Some(why))
                    }
                    Verdict::Failed(failure) => {
                        audit.counter_example =
                            Some(CounterExample { case: *case, failure }.shrunk(protocol, watch)?)
                    }
                    Verdict::Stuck => {
                        audit.counter_example =
                            Some(CounterExample { case: *case, failure: STUCK.into() })
                    }
                }
                if audit.counter_example.is_some() {
                    break;
                }
            }
        }
        match refusal.filter(|_| reached.is_empty() && audit.counter_example.is_none()) {
            Some(refusal) => Err(refusal.into()),
            None => Ok(Self {
                passed: reached.len() as u64,
                reached: reaches(protocol, &reached),
                ..audit
            }),
        }
    }
}

fn verdicts(
    protocol: &Protocol,
    cases: &[AuditCase],
    watch: &Watch,
) -> Result<Vec<Verdict>, Error> {
    watch.check()?;
    let mut verdicts = Vec::new();
    pool::for_each(
        Engine::Virtual,
        cases.len(),
        |place| judge(protocol, cases[place]),
        |place, own| verdicts.push((place, own)),
    );
    verdicts.cold_sort_by_key(|(place, _)| *place);
    verdicts.into_iter().map(|(_, verdict)| verdict).collect()
}

impl Inexactness {
    fn add(&mut self, late_events: u64, events: u64) {
        self.cases += u64::from(late_events > 0);
        (self.late_events, self.events) = (self.late_events + late_events, self.events + events);
        self.worst_share = self.worst_share.max(late_events as f64 / events.max(1) as f64);
    }
}

impl CounterExample {
    fn shrunk(mut self, protocol: &Protocol, watch: &Watch) -> Result<Self, Error> {
        let start = Instant::now();
        'smaller: loop {
            let (larger, seeds) = (self.case, [self.case.seed].into_iter().chain(0..SEEDS));
            for case in
                seeds.flat_map(|seed| larger.simpler().map(move |case| AuditCase { seed, ..case }))
            {
                watch.check()?;
                if start.elapsed() > SHRINKING {
                    break;
                }
                if let Verdict::Failed(failure) = judge(protocol, case)? {
                    self = Self { case, failure };
                    continue 'smaller;
                }
            }
            return Ok(self);
        }
    }
}
