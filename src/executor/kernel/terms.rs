//! What the throttles allow, as plain data for the inner loops.

use crate::component::Limit;
use crate::model::Time;
use crate::model::event::{EventId, Key};
use crate::process::burst::BURST;

/// The limits on speculation during one step.
pub(in crate::executor) struct SpeculationTerms<'l> {
    /// The limit on which events may run.
    pub aggressiveness: &'l Limit,
    /// The limit on which events may send at once. The sends of the others are held.
    pub risk: &'l Limit,
    /// Whether sends to the shard's own cluster leave at once, whatever `risk` says.
    pub trusts_cluster: bool,
    /// Whether speculation ends at the earliest send that is held.
    pub stops_at_held_sends: bool,
    /// Whether any shard of the run treats risk messages differently from others. Each burst then
    /// has one event.
    pub follows_risk: bool,
    /// The limit on uncommitted events that is in force.
    pub most_uncommitted: usize,
}

/// The held sends that may leave.
pub(in crate::executor) struct Release {
    /// A send whose cause has a key < this leaves, whatever the limit of its link.
    pub certain: Key,
    /// Unless that limit holds it, a send leaves if its cause has a key < this.
    pub cause: Key,
    /// It also leaves if its cause has a key < the first of these, and it has a timestamp < the second.
    pub if_due: Option<(Key, Time)>,
}

/// The limits on one speculative burst.
pub(super) struct BurstTerms {
    /// The most events that the burst may run.
    pub most: usize,
    /// The burst's events must have keys < this.
    pub until: Key,
    /// A send to another shard is held if its timestamp ≥ this.
    pub holds_from: Option<Time>,
    /// Whether sends to the shard's own cluster leave at once, whatever `holds_from` says.
    pub trusts_cluster: bool,
    /// Whether the burst's first event is a risk message.
    pub at_risk: bool,
    /// Whether every send lowers the event horizon, at which speculation stops. Otherwise only held
    /// sends do.
    pub stops_at_own_sends: bool,
}

impl SpeculationTerms<'_> {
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
            most: match sends_leave {
                _ if self.follows_risk => 1,
                true => events.min(BURST),
                false => BURST,
            },
            until: if sends_leave { until.min(self.risk.until) } else { until },
            holds_from: match sends_leave {
                true => self.risk.notice.map(|notice| first.key.time + notice),
                false => Some(Time::ZERO),
            },
            trusts_cluster: self.trusts_cluster,
            at_risk: first.serial.is_at_risk(),
            stops_at_own_sends: self.aggressiveness.stops_at_own_sends,
        })
    }
}
