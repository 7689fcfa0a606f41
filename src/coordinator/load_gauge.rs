//! Measures each worker's load between the reviews of a `Migration` rule. All processes get the same figures.

use super::host::Lap;
use crate::component::{Meter, Observation, Review};
use crate::error::Error;
use crate::executor::{Plan, Shard, new_observation};
use crate::model::{Delay, Random, Time};
use crate::peers::Peers;
use crate::protocol::variables::ObservationKind;

pub(super) struct LoadGauge {
    workers: Vec<WorkerGauge>,
    stretch: Stretch,
    random: Random,
}

struct WorkerGauge {
    observation: Box<dyn Observation>,
    /// The sum of its shards' meters at the last fence, or `None` if another process has it.
    latest: Option<Meter>,
    /// The same at the last review.
    reviewed: Meter,
}

/// The part of a run since the last review.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub seconds: f64,
    /// The simulated time that its epochs have covered, from the first event of each.
    pub length: Delay,
    /// The events that have come to stand in it.
    pub events: f64,
    /// The events that are pending at its end.
    pub pending: usize,
}

impl LoadGauge {
    pub fn new(plan: &Plan, observe: &ObservationKind, start: Time) -> Self {
        let worker = |_| WorkerGauge {
            observation: new_observation(observe, start),
            latest: None,
            reviewed: Meter::default(),
        };
        let workers = (0..plan.placement.worker_count()).map(worker).collect();
        Self { workers, stretch: Stretch::default(), random: Random::new(0, 1) }
    }

    /// Starts a stretch with shards that have been made anew, whose meters start from zero.
    pub fn restart(&mut self) {
        self.workers.iter_mut().for_each(|worker| worker.reviewed = Meter::default());
        self.stretch = Stretch::default();
    }

    /// Adds the epoch that this process's `shards` have just run, and returns the stretch so far.
    pub fn extend(
        &mut self,
        peers: Peers,
        plan: &Plan,
        shards: &[&mut Shard<'_>],
        lap: Lap,
    ) -> Result<Stretch, Error> {
        self.workers.iter_mut().for_each(|worker| worker.latest = None);
        for shard in shards {
            let latest = &mut self.workers[plan.placement.worker_of(shard.id())].latest;
            *latest = Some(latest.unwrap_or_default().plus(&shard.meter()));
        }
        let since = |worker: &WorkerGauge| Some(worker.latest?.since(&worker.reviewed).standing());
        let events: f64 = self.workers.iter().filter_map(since).sum();
        let pending: usize = shards.iter().map(|shard| shard.population()).sum();
        let all = peers.agree(|| Ok((events, pending, lap.seconds)))?;
        self.stretch = Stretch {
            seconds: self.stretch.seconds + all.iter().map(|own| own.2).fold(0.0, f64::max),
            length: self.stretch.length + lap.length,
            events: all.iter().map(|own| own.0).sum(),
            pending: all.iter().map(|own| own.1).sum(),
        };
        Ok(self.stretch)
    }

    /// Ends the stretch, and gives each worker's load in it.
    pub fn read(&mut self, peers: Peers, Plan { units, .. }: &Plan) -> Result<Vec<f64>, Error> {
        let Stretch { seconds, length, .. } = std::mem::take(&mut self.stretch);
        let sample = |WorkerGauge { observation, latest, reviewed }: &mut WorkerGauge| {
            let own = (*latest)?.since(&std::mem::replace(reviewed, (*latest)?));
            let observed = observation.sample(&mut Review {
                stretch: Meter { elapsed: seconds, advance: length.ticks() as f64, ..own },
                shard: None,
                links: 1,
                is_folded: false,
                channel_clock: &|_| Time::ZERO,
                lookahead: units.lookahead.ticks() as f64,
                typical_delay: units.typical_delay,
                random: &mut self.random,
            });
            observed.filter(|load| load.is_finite() && *load > 0.0)
        };
        let all = peers.agree(|| Ok(Vec::from_iter(self.workers.iter_mut().map(sample))))?;
        Ok((0..all[0].len()).map(|worker| all.iter().filter_map(|own| own[worker]).sum()).collect())
    }
}
