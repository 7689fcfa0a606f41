//! Time of next event (Groselj and Tropper, in Liu, 2009): bounds from the shortest paths within a shard.
//!
//! A plain promise assumes that the shard's earliest event, or its next arrival, is at the very LP that a link leaves.
//! Here each event counts from the LP that has it, and each link in from the LPs that it reaches.

use bytesize::ByteSize;
use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{EdgeRef, Reversed};

use super::views::Situation;
use crate::allocation::Allocation;
use crate::executor::site::Site;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// A shard whose LPs times its links out are more than this keeps no paths, and makes plain promises.
const MOST_DISTANCES: usize = 1 << 22;

/// The length of a path that does not exist. Any time plus this never comes.
const NO_PATH: Delay = Delay::from_ticks(u64::MAX);

/// The shortest paths that end with one link out.
struct Exit {
    /// From each of the shard's LPs.
    from_lps: Vec<Delay>,
    /// From the LPs that each other shard can send to.
    from_shards: Vec<(ShardId, Delay)>,
}

/// One exit for each link out.
pub(super) struct InnerPaths(Vec<Exit>);

impl InnerPaths {
    /// It is `None` if any LP may send to any other, since every path is then one link long.
    pub fn new(site: &Site<'_>, receivers: &[ShardId]) -> Option<Box<Self>> {
        let Site { id, plan, links, .. } = *site;
        let (placement, slots) = (&plan.placement, plan.placement.slots(id));
        if links.any_to_any().is_some() || slots.len() * receivers.len() > MOST_DISTANCES {
            return None;
        }

        // The graph has a node for each of the shard's LPs, and then one for each receiver.
        let (lps, mut graph) = (slots.len() as u32, DiGraph::<(), Delay>::new());
        (0..slots.len() + receivers.len()).for_each(|_| _ = graph.add_node(()));
        let own = |lp| {
            Some(placement.slot_of(lp).0)
                .filter(|slot| slots.contains(slot))
                .map(|slot| slot - slots.start)
        };
        for (node, from) in (0..lps).zip(placement.lps(id)) {
            for &to in links.listed_from(from) {
                let receiver =
                    || Some(lps + receivers.binary_search(&placement.shard_of(to)).ok()? as u32);
                if let Some((end, delay)) = own(to).or_else(receiver).zip(links.delay(from, to)) {
                    graph.add_edge(node.into(), end.into(), delay);
                }
            }
        }
        let entries_from = |from: ShardId| -> Vec<u32> {
            placement
                .lps(from)
                .flat_map(|lp| links.listed_from(lp))
                .filter_map(|&to| own(to))
                .collect()
        };
        let entries: Vec<_> = plan
            .graph
            .inbound(id)
            .iter()
            .map(|link| (link.from, entries_from(link.from)))
            .collect();

        let exit = |node: u32| {
            let paths = dijkstra(Reversed(&graph), node.into(), None, |link| *link.weight());
            let from_lps: Vec<_> = (0..lps)
                .map(|lp| paths.get(&NodeIndex::from(lp)).copied().unwrap_or(NO_PATH))
                .collect();
            let shortest = |entries: &[u32]| {
                entries.iter().map(|&lp| from_lps[lp as usize]).fold(NO_PATH, Delay::min)
            };
            Exit {
                from_shards: entries.iter().map(|(from, lps)| (*from, shortest(lps))).collect(),
                from_lps,
            }
        };
        Some(Box::new(Self((lps..lps + receivers.len() as u32).map(exit).collect())))
    }

    /// A bound on the timestamps that will leave by the `link`th link out, if one above `known` can be found.
    /// `promised_by` gives the time of each link in. It takes a look at every pending event.
    #[inline(never)]
    pub fn bound(
        &self,
        link: usize,
        known: Time,
        promised_by: &dyn Fn(ShardId) -> Time,
        Situation { bounds, kernel, .. }: Situation<'_>,
    ) -> Option<Time> {
        // Work that may be undone is no pending event, and would run again from further back.
        let holdings = kernel.holdings();
        if holdings.uncommitted + holdings.parked > 0 {
            return None;
        }
        let Exit { from_lps, from_shards } = &self.0[link];
        let arrivals = from_shards
            .iter()
            .map(|&(from, path)| promised_by(from).max(bounds.lbts().time) + path);
        let by_arrivals =
            Some(arrivals.min().unwrap_or(Time::NEVER)).filter(|&time| time > known)?;
        Some(kernel.earliest_exit(from_lps, known).min(by_arrivals))
    }

    pub fn tables(&self) -> ByteSize {
        self.0.iter().map(|exit| exit.from_lps.allocated() + exit.from_shards.allocated()).sum()
    }
}
