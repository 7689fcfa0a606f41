//! Brings the shards' output, counters and final states together.

use bytesize::ByteSize;

use super::context::RunContext;
use super::outlet::Outlet;
use crate::cold_sort::ColdSort;
use crate::counters::Counters;
use crate::error::Error;
use crate::executor::{
    Adjustment, AnyPopulation, Cut, Failure, KernelFactory, Lines, Plan, Shard, ShardResult,
    weight_of_lines,
};
use crate::model::event::Key;
use crate::peers::Peers;

/// What is left when a run has ended.
pub(crate) struct FinalState {
    /// The LPs of this process, in no order.
    pub lps: Box<dyn AnyPopulation>,
    /// The counters of each cluster, over all processes.
    pub counters: Vec<Counters>,
    pub adjustments: Vec<Adjustment>,
    pub has_events_left: bool,
}

pub(crate) struct Merge<'a, 'o> {
    pub outlet: &'a mut Outlet<'o>,
    model: &'a dyn KernelFactory,
    peers: Peers,
    /// Committed output that cannot be written yet, because some shard may still emit an earlier
    /// line.
    waiting: Lines,
    /// For each cluster, the counters of the shards that have been dissolved.
    counters: Vec<Counters>,
    adjustments: Vec<Adjustment>,
}

impl<'a, 'o> Merge<'a, 'o> {
    pub(super) fn new(
        outlet: &'a mut Outlet<'o>,
        RunContext { model, peers, .. }: RunContext<'a>,
        plan: &Plan,
    ) -> Self {
        let counters = vec![Counters::default(); plan.clusters.len()];
        Self { outlet, model, peers, waiting: Lines::new(), counters, adjustments: Vec::new() }
    }

    pub fn weight(&self) -> ByteSize {
        weight_of_lines(&self.waiting)
    }

    /// Takes each shard's committed output, with the key below which it will emit nothing more. Writes what
    /// all shards have passed.
    pub fn advance(&mut self, shards: impl Iterator<Item = (Lines, Key)>) -> Result<(), Error> {
        let mut passed = Key::MAX;
        for (lines, bound) in shards {
            self.waiting.extend(lines);
            passed = passed.min(bound);
        }
        self.outlet.reach(passed.time)?;
        self.write_before(&passed)
    }

    /// Writes the output before a fence that every shard has reached. All processes then learn of any request
    /// to stop.
    pub fn settle(&mut self, shards: &mut [&mut Shard<'_>], fence: Key) -> Result<(), Error> {
        let lines = self
            .peers
            .gather(shards.iter_mut().flat_map(|shard| shard.pass_fence()).collect::<Lines>())?;
        let peers = self.peers;
        (self.outlet.end, self.outlet.requested_stop) = peers.agree(|| {
            self.advance([(lines.into_iter().flatten().collect(), fence)].into_iter())?;
            Ok((self.outlet.end, self.outlet.requested_stop))
        })?[0];
        Ok(())
    }

    fn write_before(&mut self, bound: &Key) -> Result<(), Error> {
        while let Some(entry) = self.waiting.first_entry().filter(|e| e.key().key < *bound) {
            self.outlet.take(entry.key().key.time, &mut entry.remove())?;
        }
        Ok(())
    }

    /// The counters of this process so far.
    pub fn totals(&self, shards: &[&mut Shard<'_>]) -> Counters {
        let mut own = Counters::sum(&self.counters);
        shards.iter().for_each(|shard| own.merge(shard.counters()));
        own
    }

    fn absorb(&mut self, shards: Vec<Shard<'_>>, keeps_events: bool) -> Box<dyn AnyPopulation> {
        let mut all = self.model.empty_population();
        for shard in shards {
            let ShardResult { cluster, population, output, counters, adjustments } =
                shard.dissolve(keeps_events);
            all.append(population);
            self.counters[cluster.0].merge(&counters);
            self.waiting.extend(output);
            self.adjustments.extend(adjustments);
        }
        all
    }

    /// Turns shards that stand at a fence into a cut.
    pub(super) fn dissolve(&mut self, shards: Vec<Shard<'_>>, fence: Key) -> Cut {
        Cut { at: fence, population: self.absorb(shards, true) }
    }

    /// Ends a run whose shards are all at rest. Output stops where a sequential run's would.
    pub fn finish(
        mut self,
        shards: Vec<Shard<'_>>,
        failure: Option<Failure>,
    ) -> Result<FinalState, Error> {
        let has_events_left = || Ok(failure.is_some() || shards.iter().any(Shard::has_events_left));
        let has_events_left = self.peers.agree(has_events_left)?.contains(&true);
        let (peers, lps) = (self.peers, self.absorb(shards, false));
        let lines = peers.gather(std::mem::take(&mut self.waiting))?;
        let all = peers.agree(|| {
            let bound = failure.as_ref().map_or(Key::MAX, |failure| failure.key);
            self.waiting.extend(lines.into_iter().flatten());
            self.write_before(&bound)?;
            failure.map_or(Ok(self.counters.clone()), |failure| {
                Err(self.outlet.explain(failure.fault))
            })
        })?;
        let of_cluster =
            |index| Counters::sum(&all.iter().map(|own: &Vec<_>| own[index]).collect::<Vec<_>>());
        let mut adjustments = peers.gather(self.adjustments)?.concat();
        adjustments.cold_sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let counters = (0..self.counters.len()).map(of_cluster).collect();
        Ok(FinalState { lps, counters, adjustments, has_events_left })
    }
}
