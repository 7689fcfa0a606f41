//! Brings the shards' output, counters and final states together.

use std::time::Duration;

use bytesize::ByteSize;

use super::outcome::Finished;
use super::{Outlet, Peers};
use crate::executor::{Cut, Failure, Lines, Plan, Remains, Shard, weight_of_lines};
use crate::model::Model;
use crate::model::event::{Event, Key};
use crate::process::lp::Lp;
use crate::{Adjustment, Counters, Error};

pub(super) struct Merge<'a, 'o> {
    pub outlet: &'a mut Outlet<'o>,
    peers: Peers,
    waiting: Lines,
    /// Of the shards that have been dissolved, by cluster.
    counters: Vec<Counters>,
    adjustments: Vec<Adjustment>,
}

impl<'a, 'o> Merge<'a, 'o> {
    pub fn new(outlet: &'a mut Outlet<'o>, peers: Peers, plan: &Plan) -> Self {
        let counters = vec![Counters::default(); plan.clusters.len()];
        Self { outlet, peers, waiting: Lines::new(), counters, adjustments: Vec::new() }
    }

    pub fn weight(&self) -> ByteSize {
        weight_of_lines(&self.waiting)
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

    /// At a fence that every shard has reached. All processes learn of any request to stop.
    pub fn settle<M: Model>(
        &mut self,
        shards: &mut [&mut Shard<'_, M>],
        fence: Key,
    ) -> Result<(), Error> {
        let lines = self
            .peers
            .gather(shards.iter_mut().flat_map(|shard| shard.pass_fence()).collect::<Lines>())?;
        let peers = self.peers;
        (self.outlet.end, self.outlet.stopped) = peers.agree(|| {
            self.advance([(lines.into_iter().flatten().collect(), fence)].into_iter())?;
            Ok((self.outlet.end, self.outlet.stopped))
        })?[0];
        Ok(())
    }

    fn write_before(&mut self, bound: &Key) -> Result<(), Error> {
        while let Some(entry) = self.waiting.first_entry().filter(|e| e.key().key < *bound) {
            self.outlet.take(entry.key().key.time, entry.remove())?;
        }
        Ok(())
    }

    /// At a fence, over all processes.
    pub fn totals<M: Model>(&self, shards: &[&mut Shard<'_, M>]) -> Result<Counters, Error> {
        let mut own = Counters::sum(&self.counters);
        shards.iter().for_each(|shard| own.merge(shard.counters()));
        Ok(Counters::sum(&self.peers.agree(|| Ok(own))?))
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
        failure: Option<Failure>,
        events_left: bool,
    ) -> Result<Finished<M::State>, Error> {
        let (peers, lps) = (self.peers, self.absorb(shards, None));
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
        adjustments.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Ok(Finished {
            lps,
            counters: (0..self.counters.len()).map(of_cluster).collect(),
            adjustments,
            events_left,
            wall: Duration::ZERO,
            time: None,
            prediction: None,
        })
    }
}
