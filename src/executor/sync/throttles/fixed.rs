//! The throttles whose answer never changes.

use crate::component::{Limit, ShardView, Throttle};

pub(super) struct Fixed(Limit);

impl Fixed {
    pub const NEVER: Self = Self(Limit::NOTHING);

    /// Speculation uses only the events that were there before it began.
    pub const SCRATCH: Self = Self(Limit { stops_at_own_sends: true, ..Limit::UNBOUNDED });

    /// A shard takes risks of its own, and builds on none of another's (Reynolds, 1988).
    pub const INITIATE: Self = Self(Limit::by_risk(true, false));
}

impl Throttle for Fixed {
    fn limit(&mut self, _: &ShardView<'_>) -> Limit {
        self.0
    }
}
