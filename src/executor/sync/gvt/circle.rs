//! The shards that take part in one shard's rounds: all, or those of its knot (Liu and Tropper, in Soliman, 1996).
//!
//! A knot is the shards that can all reach each other, so every deadlock lies within one. Its algorithm numbers
//! them from zero, and knows of no others. What those others may send is bounded by their promises.

use crate::executor::site::Site;
use crate::executor::sync::channels::ChannelClocks;
use crate::model::event::Key;
use crate::placement::ShardId;

pub(in crate::executor) enum Circle {
    All(u32),
    /// The members, in order.
    Knot(Vec<ShardId>),
}

impl Circle {
    pub(super) fn of(Site { id, plan, .. }: &Site<'_>) -> Self {
        match plan.has_local_rounds {
            true => Self::Knot(
                plan.placement
                    .shards()
                    .filter(|&other| plan.graph.share_knot(*id, other))
                    .collect(),
            ),
            false => Self::All(plan.placement.shard_count()),
        }
    }

    pub(super) fn size(&self) -> u32 {
        match self {
            Self::All(shards) => *shards,
            Self::Knot(members) => members.len() as u32,
        }
    }

    /// The algorithm's number for a shard, if that takes part.
    #[inline]
    pub fn number_of(&self, shard: ShardId) -> Option<ShardId> {
        match self {
            Self::All(_) => Some(shard),
            Self::Knot(members) => members.binary_search(&shard).ok().map(|at| ShardId(at as u32)),
        }
    }

    pub(super) fn member(&self, number: ShardId) -> ShardId {
        match self {
            Self::All(_) => number,
            Self::Knot(members) => members[number.index()],
        }
    }

    /// All that can still reach the shard from outside the circle has a key ≥ this.
    #[inline]
    pub(super) fn outside(&self, channels: &ChannelClocks) -> Key {
        let Self::Knot(_) = self else { return Key::MAX };
        let links = channels.inbound().iter().filter(|link| self.number_of(link.peer).is_none());
        links.map(|link| link.clock).min().unwrap_or(Key::MAX)
    }
}
