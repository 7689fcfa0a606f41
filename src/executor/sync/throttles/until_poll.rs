//! Running on until the next poll, as in SRADS (Reynolds, 1988, note 2).

use crate::component::{Limit, ShardView, Throttle};
use crate::model::Delay;

/// An event passes if it lies before the shard's next poll. A shard that does not poll stops at the
/// end of the period that holds its LBTS.
pub(super) struct UntilPoll {
    pub period: Option<Delay>,
}

impl Throttle for UntilPoll {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        let end_of_period = || Some(view.lbts().next_multiple(self.period?));
        view.next_poll.or_else(end_of_period).map_or(Limit::UNBOUNDED, Limit::before)
    }
}
