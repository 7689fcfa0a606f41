//! Which LP goes to which shard, and how the shards are then linked.

mod annealing;
mod bisection;
mod graph;
mod ids;
mod recursion;
mod shard_graph;
mod shuffle;
mod slots;
mod strategy;
#[cfg(test)]
mod tests;
mod trial_counts;

pub(crate) use ids::{ClusterId, ShardId};
pub(crate) use shard_graph::{ShardGraph, ShardLink};
pub(crate) use slots::Placement;
pub use strategy::{PlacementQuality, Placer};
pub(crate) use trial_counts::TrialCounts;
