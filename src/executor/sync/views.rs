//! What a part is shown of its shard.

use crate::component::ShardView;
use crate::counters::Counters;
use crate::executor::bounds::Bounds;
use crate::executor::kernel::KernelView;
use crate::executor::outbox::Outbox;
use crate::executor::site::Site;
use crate::executor::telemetry::Trace;
use crate::model::Time;

/// What a part may read.
#[derive(Clone, Copy)]
pub(in crate::executor) struct Situation<'s> {
    pub site: &'s Site<'s>,
    pub bounds: &'s Bounds,
    pub kernel: &'s dyn KernelView,
}

impl<'s> Situation<'s> {
    /// Whether the shard has events to run or to commit.
    pub fn has_work_left(&self) -> bool {
        self.bounds.has_event_left() || self.kernel.uncommitted() > 0
    }

    /// The time before which nothing can be undone anywhere. A shard whose rounds are local knows only of itself.
    #[inline]
    pub fn gvt(&self) -> Time {
        if self.site.plan.has_local_rounds {
            self.bounds.commit_bound().time
        } else {
            self.bounds.gvt().time
        }
    }

    /// The still narrower view that a throttle or an observation gets.
    #[inline(always)]
    pub fn for_component(self, next_poll: Option<Time>, counters: &'s Counters) -> ShardView<'s> {
        let Self { site, bounds, kernel } = self;
        ShardView {
            shard: site.id,
            rank: site.rank,
            units: &site.plan.units,
            lbts: bounds.lbts().time,
            gvt: self.gvt(),
            next_event: bounds.has_event_left().then_some(bounds.next().time),
            next_poll,
            uncommitted: kernel.uncommitted(),
            counters,
        }
    }
}

/// A part's way to send a message, and to have it counted and traced.
pub(in crate::executor) struct Transmitter<'s> {
    pub outbox: &'s mut Outbox,
    pub counters: &'s mut Counters,
    pub trace: &'s mut Trace,
}
