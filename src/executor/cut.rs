//! A run at a fence: all that is needed to go on from there, under any protocol and placement.

use crate::model::Model;
use crate::model::event::{Event, Key};
use crate::placement::Placement;
use crate::process::lp::Lp;

pub(crate) struct Cut<M: Model> {
    /// Every event before this has run, and no other.
    pub at: Key,
    pub lps: Vec<Lp<M::State>>,
    /// Addressed by their receivers' ids, or by slots once it has been divided.
    pub events: Vec<Event<M::Event>>,
}

impl<M: Model> Cut<M> {
    pub fn empty(at: Key) -> Self {
        Self { at, lps: Vec::new(), events: Vec::new() }
    }

    /// Each shard's share.
    pub fn divide(mut self, placement: &Placement) -> Vec<Self> {
        let mut shares: Vec<Self> = placement.shards().map(|_| Self::empty(self.at)).collect();
        self.lps.sort_by_key(|lp| lp.id);
        for lp in self.lps {
            shares[placement.shard_of(lp.id).index()].lps.push(lp);
        }
        placement.address(&mut self.events);
        for event in self.events {
            shares[placement.shard_at(event.id.to).index()].events.push(event);
        }
        shares
    }
}
