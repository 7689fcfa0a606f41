//! The names of shards and clusters.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Names a shard: a set of LPs that share a worker, a binding and an event list. Ids count from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ShardId(pub u32);

impl ShardId {
    /// The id as an index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard {}", self.0)
    }
}

/// Names a cluster, a set of LPs that share a binding, by its index among the leaves of the
/// protocol's tree of bindings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClusterId(pub usize);
