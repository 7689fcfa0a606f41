//! Brings the shards' output, faults and final states together.

use std::time::Duration;

use super::Outlet;
use super::outcome::Finished;
use crate::executor::{Cut, Failure, Lines, Plan, Remains, Shard};
use crate::model::Model;
use crate::model::event::{Event, Key};
use crate::model::lp::Lp;
use crate::{Adjustment, Counters, Error};

pub(super) struct Merge<'a, 'o> {
    pub outlet: &'a mut Outlet<'o>,
    waiting: Lines,
    /// Of the shards that have been dissolved, by cluster.
    counters: Vec<Counters>,
    adjustments: Vec<Adjustment>,
}

impl<'a, 'o> Merge<'a, 'o> {
    pub fn new(outlet: &'a mut Outlet<'o>, plan: &Plan) -> Self {
        let counters = vec![Counters::default(); plan.clusters.len()];
        Self { outlet, waiting: Lines::new(), counters, adjustments: Vec::new() }
    }

    /// Takes every shard's committed output and bound, and writes what all have passed.
    pub fn advance(&mut self, shards: impl Iterator<Item = (Lines, Key)>) -> Result<(), Error> {
        let mut passed = Key::MAX;
        for (lines, bound) in shards {
            self.waiting.extend(lines);
            passed = passed.min(bound);
        }
        self.outlet.reach(passed.time)?;
        self.write_before(&passed)
    }

    /// At a fence that every shard has reached.
    pub fn settle<M: Model>(
        &mut self,
        shards: &mut [&mut Shard<'_, M>],
        fence: Key,
    ) -> Result<(), Error> {
        shards.iter_mut().for_each(|shard| self.waiting.extend(shard.take_all_output()));
        self.outlet.reach(fence.time)?;
        self.write_before(&fence)
    }

    fn write_before(&mut self, bound: &Key) -> Result<(), Error> {
        while let Some(entry) = self.waiting.first_entry().filter(|e| e.key().key < *bound) {
            self.outlet.take(entry.key().key.time, entry.remove())?;
        }
        Ok(())
    }

    fn absorb<M: Model>(
        &mut self,
        shards: Vec<Shard<'_, M>>,
        mut events: Option<&mut Vec<Event<M::Event>>>,
    ) -> Vec<Lp<M::State>> {
        let mut all = Vec::new();
        for shard in shards {
            let Remains { cluster, lps, output, counters, adjustments } =
                shard.dissolve(events.as_deref_mut());
            all.extend(lps);
            self.counters[cluster.0].merge(&counters);
            self.waiting.extend(output);
            self.adjustments.extend(adjustments);
        }
        all
    }

    /// Turns shards that stand at a fence into a cut.
    pub fn dissolve<M: Model>(&mut self, shards: Vec<Shard<'_, M>>, fence: Key) -> Cut<M> {
        let mut cut = Cut::empty(fence);
        cut.lps = self.absorb(shards, Some(&mut cut.events));
        cut
    }

    /// Ends a run whose shards are all at rest. Output stops where a sequential run's would.
    pub fn finish<M: Model>(
        mut self,
        shards: Vec<Shard<'_, M>>,
        events_left: bool,
    ) -> Result<Finished<M::State>, Error> {
        let failure = earliest(shards.iter().filter_map(Shard::failure).cloned());
        let lps = self.absorb(shards, None);
        self.write_before(&failure.as_ref().map_or(Key::MAX, |failure| failure.key))?;
        let Self { counters, mut adjustments, .. } = self;
        adjustments.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let wall = Duration::ZERO;
        let all = Finished {
            lps,
            counters,
            adjustments,
            events_left,
            wall,
            time: None,
            prediction: None,
        };
        failure.map_or(Ok(all), |failure| Err(failure.fault.into()))
    }
}

fn earliest(failures: impl IntoIterator<Item = Failure>) -> Option<Failure> {
    failures.into_iter().min_by_key(|failure| failure.key)
}

/// All the shards, or the fault of the first LP that could not be built.
pub(super) fn all_built<T>(
    shards: impl IntoIterator<Item = Result<T, Failure>>,
) -> Result<Vec<T>, Error> {
    let mut failures = Vec::new();
    let built = shards.into_iter().filter_map(|shard| shard.map_err(|f| failures.push(f)).ok());
    let built = built.collect();
    earliest(failures).map_or(Ok(built), |failure| Err(failure.fault.into()))
}
