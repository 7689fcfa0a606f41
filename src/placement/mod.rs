//! Decides which LPs share a shard and a worker, and derives the links between the shards.
//!
//! A placement should give the workers equal loads and cut few links, above all short ones, since
//! those limit lookahead. That is graph partitioning: [`strategy`] picks a method, and
//! [`recursion`], [`bisection`], [`waves`] and [`annealing`] cut a [weighted graph](graph) of the LPs. Every
//! method is deterministic, so each MPI rank computes the same answer alone. The answer is a
//! [`Placement`], which renumbers the LPs so that a shard's states lie in one array and a send
//! needs one range test to tell whether it is local. Synchronisation works on the much smaller
//! [`ShardGraph`].

mod annealing;
mod bisection;
mod graph;
mod ids;
mod rebalance;
mod recursion;
mod shard_graph;
mod shuffle;
mod slots;
mod strategy;
#[cfg(test)]
mod tests;
mod trial_counts;
mod waves;

pub(crate) use ids::ClusterId;
pub use ids::ShardId;
pub(crate) use rebalance::Rebalance;
pub(crate) use shard_graph::{ShardGraph, ShardLink};
pub(crate) use slots::Placement;
pub use strategy::{PlacementQuality, Placer};
pub(crate) use trial_counts::TrialCounts;
