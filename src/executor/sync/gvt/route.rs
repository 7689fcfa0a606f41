//! The patterns in which reports gather and results spread.

use bytesize::ByteSize;

use crate::allocation::Allocation;
use crate::placement::ShardId;
use crate::protocol::variables::RouteKind;

const TREE_ARITY: u32 = 4;

/// The links on which one shard's batches can travel.
pub(super) struct Neighbours {
    pub receivers: Vec<ShardId>,
    pub senders: Vec<ShardId>,
}

/// One shard's place in the pattern.
pub(in crate::executor::sync) struct Route {
    /// The number of shards that report to this one.
    pub reporters: usize,
    /// It is `None` in the leader, which works out the result.
    pub report_to: Option<ShardId>,
    /// The shards to which this one passes on what the leader says.
    pub inform: Vec<ShardId>,
}

impl Route {
    pub fn new(kind: RouteKind, shard: ShardId, shards: u32) -> Self {
        match kind {
            RouteKind::Tree => Self::tree(shard, shards, TREE_ARITY),
            RouteKind::Star => Self::tree(shard, shards, shards),
            RouteKind::Ring => Self::ring(shard, shards),
        }
    }

    fn tree(ShardId(own): ShardId, shards: u32, arity: u32) -> Self {
        let children = own * arity + 1..shards.min((own + 1) * arity + 1);
        let report_to = own.checked_sub(1).map(|offset| ShardId(offset / arity));
        Self { reporters: children.len(), report_to, inform: children.map(ShardId).collect() }
    }

    /// The last shard leads. Its result goes round on the next tour.
    fn ring(ShardId(own): ShardId, shards: u32) -> Self {
        let (successor, leader) = (ShardId((own + 1) % shards), ShardId(shards - 1));
        Self {
            reporters: usize::from(own > 0),
            report_to: (own != leader.0).then_some(successor),
            inform: Vec::from_iter((successor != leader).then_some(successor)),
        }
    }
}

impl Neighbours {
    pub fn tables(&self) -> ByteSize {
        self.receivers.allocated() + self.senders.allocated()
    }
}
