//! What the throttles allow, as plain data for the inner loops.

use crate::component::Limit;
use crate::model::event::{EventId, Key};
use crate::process::burst::BURST;

/// How the speculation of one step may go.
pub(in crate::executor) struct SpeculationTerms {
    /// The events that may run.
    pub aggressiveness: Limit,
    /// The events whose sends leave at once.
    pub risk: Limit,
    /// Whether sends to the shard's own cluster leave at once, whatever `risk` says.
    pub trusts_cluster: bool,
    /// Whether speculation ends at the earliest send that is held.
    pub stops_at_held_sends: bool,
    /// Whether any shard of the run treats risk messages apart. Each event is then judged on its own.
    pub follows_risk: bool,
    /// The limit on uncommitted events that is in force.
    pub most_uncommitted: usize,
}

/// How one speculative burst may go.
pub(super) struct BurstTerms {
    /// The most events in it.
    pub most: usize,
    /// Its events must have keys < this.
    pub until: Key,
    /// If its sends to other shards are held, their cause. Such a burst has one event.
    pub hold_for: Option<Key>,
    /// Whether sends to the shard's own cluster leave all the same.
    pub trusts_cluster: bool,
    /// Whether its event is a risk message.
    pub at_risk: bool,
    /// Whether each of its sends brings the event horizon down, and not only those that are held.
    pub stops_at_own_sends: bool,
}

impl SpeculationTerms {
    /// The terms of a burst that starts with `first`, unless that event has to wait.
    #[inline(always)]
    pub(super) fn for_burst(
        &self,
        first: &EventId,
        until: Key,
        uncommitted: usize,
    ) -> Option<BurstTerms> {
        if !self.aggressiveness.passes_kind_of(first) || first.key >= until {
            return None;
        }
        let events = self.risk.uncommitted.map_or(BURST, |most| most.saturating_sub(uncommitted));
        let sends_leave =
            events > 0 && first.key < self.risk.until && self.risk.passes_kind_of(first);
        Some(BurstTerms {
            most: if sends_leave && !self.follows_risk { events.min(BURST) } else { 1 },
            until: if sends_leave { until.min(self.risk.until) } else { until },
            hold_for: (!sends_leave).then_some(first.key),
            trusts_cluster: self.trusts_cluster,
            at_risk: first.serial.is_at_risk(),
            stops_at_own_sends: self.aggressiveness.stops_at_own_sends,
        })
    }
}
