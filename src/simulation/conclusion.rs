//! Sums up a run: its digest, its results, and its outcome.

use super::definition::Simulation;
use super::outcome::{ClusterOutcome, Outcome, Stop};
use crate::checkpoint::{self, Audience, Past};
use crate::coordinator::{FinalState, Outlet, Plans};
use crate::counters::Counters;
use crate::engine::EngineReport;
use crate::error::Error;
use crate::executor::AnyPopulation;
use crate::model::event::Key;
use crate::model::{Digest, Summary, Time};
use crate::peers::Peers;
use crate::process::Environment;
use crate::process::record::{self, Records};
use crate::setup::Setup;

/// Makes the outcome of a run that has ended.
pub(super) struct Conclusion<'p> {
    pub simulation: &'p Simulation,
    pub setup: &'p Setup,
    pub peers: Peers,
    pub plans: Option<&'p Plans>,
    pub environment: Environment<'p>,
}

impl Conclusion<'_> {
    /// `has_results` is false for an excerpt.
    pub fn outcome(
        &self,
        report: EngineReport,
        outlet: &mut Outlet<'_>,
        past: Option<Past>,
        has_results: bool,
    ) -> Result<Outcome, Error> {
        let &Self { simulation, setup, peers, plans, .. } = self;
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
        let (clock, warm_up) =
            (|time| simulation.timescale().clock(time), simulation.conditions.warm_up);
        let mut warnings = std::mem::take(&mut outlet.warnings);
        if has_results && Time::ZERO < warm_up && end <= warm_up {
            outlet.baseline = Some(self.results_at(&[lps.records()], end)?.into_baseline());
            warnings.push(format!(
                "the run ended at time {}, within its warm-up, so nothing was measured",
                clock(end)
            ));
        }
        let (digest, results) =
            self.summarise(lps, end, has_results.then(|| Summary::after(warm_up)))?;
        let mut results = results.unwrap_or_default();
        warnings.extend(outlet.baseline.as_ref().and_then(|baseline| results.discard(baseline)));
        warnings.extend(results.clashes());
        Ok(Outcome {
            format: 1,
            protocol: setup.protocol_name().into(),
            engine: setup.engine,
            workers: setup.workers,
            seed: simulation.conditions.seed,
            stop: match (outlet.halted, outlet.is_stopped(), has_events_left) {
                (Some(_), ..) => Stop::Interrupted,
                (_, true, _) => Stop::Requested,
                (_, _, true) => Stop::EndTime,
                _ => Stop::NoEvents,
            },
            ended_at: clock(end),
            warm_up: (warm_up > Time::ZERO).then(|| clock(warm_up)),
            interrupted_at: outlet.halted.map(clock),
            resumed_from: past.map(|past| clock(past.at)),
            digest,
            exact: counters.late_events == 0,
            wall_seconds: wall.as_secs_f64(),
            counters,
            clusters: clusters.collect(),
            placement: plans.map(|plans| plans.quality),
            adjustments,
            prediction,
            real_time: outlet.real_time,
            guesses: None,
            time,
            results,
            warnings,
            readings,
            inherited: past.map_or(0, |past| past.counters().committed),
        })
    }

    /// Computes the digest and the model's results. Every process goes through all the LPs in order
    /// of id, and so gets the same answer.
    fn summarise(
        &self,
        mut lps: Box<dyn AnyPopulation>,
        end: Time,
        results: Option<Summary>,
    ) -> Result<(Digest, Option<Summary>), Error> {
        let mut totals = (Digest::default(), results);
        if self.peers.rank().is_some() {
            self.exchange(&[lps.records()], end, &mut totals)?;
        } else {
            lps.sort();
            self.simulation.model.conclude(self.environment, lps, end, &mut totals)?;
        }
        Ok(totals)
    }

    /// The results as they stand at `time`, given this process's LPs.
    pub fn results_at(
        &self,
        records: &[Box<dyn Records + '_>],
        time: Time,
    ) -> Result<Summary, Error> {
        let mut results = Summary::after(self.simulation.conditions.warm_up);
        if self.peers.rank().is_some() {
            let mut totals = (Digest::default(), Some(results));
            self.exchange(records, time, &mut totals)?;
            return Ok(totals.1.unwrap_or_default());
        }
        for (lp, source, index) in record::in_order(records) {
            self.simulation.model.summarise_state(lp, source.state(index), time, &mut results);
        }
        Ok(results)
    }

    /// Adds the LPs of all ranks to `totals`.
    fn exchange(
        &self,
        records: &[Box<dyn Records + '_>],
        end: Time,
        totals: &mut (Digest, Option<Summary>),
    ) -> Result<(), Error> {
        let model = &self.simulation.model;
        checkpoint::exchange(
            self.peers,
            Audience::All,
            self.simulation.lps(),
            records,
            &mut |bytes| {
                let mut one = model.empty_population();
                one.add_record(bytes, Key::MIN).ok_or_else(|| {
                    Error::Aborted("an LP from another rank does not fit this model's types".into())
                })?;
                Ok(model.conclude(self.environment, one, end, totals)?)
            },
        )
    }
}
