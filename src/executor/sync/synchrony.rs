//! Synchrony: the points in simulated time at which all shards wait for each other.
//!
//! Shards meet in a GVT round. So this part only says where a shard stops, and `gvt/` does the rest.

use crate::executor::bounds::Bounds;
use crate::executor::site::Site;
use crate::model::Delay;
use crate::model::event::Key;
use crate::protocol::variables::Synchrony;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::executor) enum MeetingPoint {
    /// No time is fixed beforehand.
    Open,
    /// The next multiple of this after GVT.
    Step(Delay),
    /// This far past GVT.
    Lag(Delay),
    /// The earliest send that the shard holds, which the kernel finds as it speculates.
    EventHorizon,
}

impl MeetingPoint {
    pub fn new(site: &Site<'_>) -> Self {
        match site.binding.synchrony {
            Synchrony::Asynchronous | Synchrony::UntilBlocked => Self::Open,
            Synchrony::Steps(length) => Self::Step(length.measure(&site.plan.units)),
            Synchrony::Lag(length) => Self::Lag(length.measure(&site.plan.units)),
            Synchrony::EventHorizon => Self::EventHorizon,
        }
    }

    /// Until the next GVT, only events with a key < this may run, be they safe or not.
    #[inline]
    pub fn stop(self, bounds: &Bounds) -> Key {
        match self {
            Self::Step(length) => {
                Key::at(bounds.gvt().time.next_multiple(length)).min(bounds.end())
            }
            Self::Lag(length) => Key::at(bounds.gvt().time + length).min(bounds.end()),
            Self::Open | Self::EventHorizon => bounds.end(),
        }
    }
}
