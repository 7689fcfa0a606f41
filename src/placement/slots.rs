//! The result of placing: the slot, shard, cluster and worker of each LP.

use std::ops::Range;

use bytesize::ByteSize;
use petgraph::algo::toposort;
use petgraph::graph::DiGraph;

use super::ids::{ClusterId, ShardId};
use crate::allocation::Allocation;
use crate::model::event::{Event, Slot};
use crate::model::{LinkTable, LpId};

/// Gives each LP a slot, such that the LPs of each shard, and of each worker, have consecutive
/// slots.
#[derive(Debug)]
pub(crate) struct Placement {
    /// The first slot of each shard, followed by the number of LPs.
    starts: Vec<u32>,
    /// The first slot of each worker, followed by the number of LPs.
    pub(super) worker_starts: Vec<u32>,
    /// The cluster of each shard.
    clusters: Vec<ClusterId>,
    /// The slot of each LP. It is empty if every LP's slot equals its id, which spares a look-up on
    /// every send.
    slot_of: Vec<Slot>,
    /// The LP in each slot. It is empty whenever `slot_of` is.
    lp_in: Vec<LpId>,
}

impl Placement {
    /// Gives each worker an equal block of consecutive ids.
    pub(super) fn blocks(lps: u32, workers: u32) -> Self {
        Self::with_tables(Vec::new(), even_starts(lps, workers))
    }

    /// Puts LP `i` on the worker `workers[i]`. Workers that have no LP are left out.
    pub(super) fn of(workers: &[u32]) -> Self {
        let mut order: Vec<LpId> = (0..workers.len() as u32).map(LpId).collect();
        order.sort_by_key(|lp| workers[lp.index()]);
        let sizes = order.chunk_by(|a, b| workers[a.index()] == workers[b.index()]).map(<[_]>::len);
        let starts = starts_of(sizes);
        Self::with_tables(order, starts)
    }

    /// A placement whose shards form no cycle: equal blocks of a topological order of the LPs.
    /// Returns `None` if the model's links form a cycle.
    pub fn acyclic(links: &LinkTable, shards: u32) -> Option<Self> {
        if links.any_to_any().is_some() {
            return None;
        }
        let mut graph = DiGraph::<(), ()>::new();
        (0..links.lps()).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(links.listed().map(|(from, to, _)| (from.0, to.0)));
        let order = toposort(&graph, None).ok()?.into_iter().map(|lp| LpId(lp.index() as u32));
        Some(Self::in_order(order.collect(), even_starts(links.lps(), shards)))
    }

    fn in_order(mut lp_in: Vec<LpId>, starts: Vec<u32>) -> Self {
        for shard in starts.windows(2) {
            lp_in[shard[0] as usize..shard[1] as usize].sort_unstable();
        }
        Self::with_tables(lp_in, starts)
    }

    fn with_tables(mut lp_in: Vec<LpId>, starts: Vec<u32>) -> Self {
        if lp_in.is_sorted() {
            lp_in = Vec::new();
        }
        let mut slot_of = vec![Slot(0); lp_in.len()];
        for (slot, lp) in (0..).zip(&lp_in) {
            slot_of[lp.index()] = Slot(slot);
        }
        let clusters = vec![ClusterId::default(); starts.len() - 1];
        Self { worker_starts: starts.clone(), starts, clusters, slot_of, lp_in }
    }

    /// Splits each worker's LPs into a shard for each cluster. `members` holds each cluster's LPs.
    pub fn with_clusters(self, members: &[Vec<LpId>]) -> Self {
        let mut places: Vec<(usize, ClusterId, LpId)> = Vec::new();
        for (cluster, lps) in (0..).map(ClusterId).zip(members) {
            places.extend(lps.iter().map(|&lp| (self.worker_at(self.slot_of(lp)), cluster, lp)));
        }
        places.sort_unstable();
        let shards = || places.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let (starts, clusters) =
            (starts_of(shards().map(<[_]>::len)), shards().map(|shard| shard[0].1).collect());
        let split = Self::with_tables(places.into_iter().map(|place| place.2).collect(), starts);
        Self { worker_starts: self.worker_starts, clusters, ..split }
    }

    /// Makes each LP a shard of its own, on the same worker.
    pub fn with_shard_per_lp(self) -> Self {
        let lps = self.lps_in_all();
        let clusters = (0..lps).map(|slot| self.cluster_of(self.shard_at(Slot(slot)))).collect();
        Self { starts: (0..=lps).collect(), clusters, ..self }
    }

    /// Splits each shard into `parts` of about equal size, or into its LPs if those are fewer.
    pub fn with_split_shards(self, parts: u32) -> Self {
        let (mut starts, mut clusters) = (vec![0], Vec::new());
        for shard in self.shards() {
            let slots = self.slots(shard);
            for end in even_starts(slots.len() as u32, parts).into_iter().skip(1) {
                starts.push(slots.start + end);
                clusters.push(self.cluster_of(shard));
            }
        }
        Self { starts, clusters, ..self }
    }

    pub fn cluster_of(&self, shard: ShardId) -> ClusterId {
        self.clusters[shard.index()]
    }

    /// The index of a shard among the shards of its cluster.
    pub fn rank_in_cluster(&self, shard: ShardId) -> u32 {
        let own = self.cluster_of(shard);
        self.clusters[..shard.index()].iter().filter(|&&cluster| cluster == own).count() as u32
    }

    /// A checksum that MPI ranks compare, to confirm that they all computed the same placement.
    #[cfg(feature = "mpi")]
    pub fn fingerprint(&self) -> u32 {
        let mut checksum = crc32fast::Hasher::new();
        let words =
            self.starts.iter().chain(&self.worker_starts).chain(self.lp_in.iter().map(|lp| &lp.0));
        words.for_each(|word| checksum.update(&word.to_le_bytes()));
        checksum.finalize()
    }

    /// Each LP's worker.
    pub fn homes(&self) -> Vec<u32> {
        (0..self.lps_in_all()).map(|lp| self.worker_at(self.slot_of(LpId(lp))) as u32).collect()
    }

    /// The memory of its tables of LPs.
    pub fn weight(&self) -> ByteSize {
        self.slot_of.allocated() + self.lp_in.allocated()
    }

    pub fn lps_in_all(&self) -> u32 {
        self.starts[self.starts.len() - 1]
    }

    pub fn worker_count(&self) -> usize {
        self.worker_starts.len() - 1
    }

    /// The index of the worker that hosts a shard. A worker's shards have consecutive ids.
    pub fn worker_of(&self, shard: ShardId) -> usize {
        self.worker_at(Slot(self.starts[shard.index()]))
    }

    pub(super) fn worker_at(&self, slot: Slot) -> usize {
        self.worker_starts.partition_point(|&start| start <= slot.0) - 1
    }

    pub fn shard_count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn shards(&self) -> impl Iterator<Item = ShardId> + use<> {
        (0..self.shard_count()).map(ShardId)
    }

    pub fn slots(&self, shard: ShardId) -> Range<u32> {
        self.starts[shard.index()]..self.starts[shard.index() + 1]
    }

    /// A shard's LPs, in order of slot, which is also their order of id.
    pub fn lps(&self, shard: ShardId) -> impl Iterator<Item = LpId> {
        self.slots(shard).map(|slot| self.lp_in(Slot(slot)))
    }

    #[inline]
    pub fn slot_of(&self, lp: LpId) -> Slot {
        self.slot_of.get(lp.index()).copied().unwrap_or(Slot(lp.0))
    }

    /// Readdresses newly sent events. A handler addresses an event by its receiver's id, and this
    /// replaces that id with the receiver's slot.
    #[inline(always)]
    pub fn address<E>(&self, events: &mut [Event<E>]) {
        if !self.slot_of.is_empty() {
            events.iter_mut().for_each(|event| event.id.to = self.slot_of[event.id.to.0 as usize]);
        }
    }

    pub fn lp_in(&self, slot: Slot) -> LpId {
        self.lp_in.get(slot.0 as usize).copied().unwrap_or(LpId(slot.0))
    }

    #[inline]
    pub fn shard_at(&self, slot: Slot) -> ShardId {
        ShardId(self.starts.partition_point(|&start| start <= slot.0) as u32 - 1)
    }

    pub fn shard_of(&self, lp: LpId) -> ShardId {
        self.shard_at(self.slot_of(lp))
    }
}

fn starts_of(sizes: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut starts = vec![0];
    sizes.for_each(|size| starts.push(starts[starts.len() - 1] + size as u32));
    starts
}

fn even_starts(lps: u32, shards: u32) -> Vec<u32> {
    let shards = u64::from(shards.min(lps));
    (0..=shards).map(|shard| (shard * u64::from(lps) / shards) as u32).collect()
}
