//! A shard passes on the risks of others, and starts none of its own (Reynolds, 1988).

use crate::component::{Limit, ShardView, Throttle};

/// Only risk messages pass, except in the first `sources` shards of the cluster. Those let every
/// event pass, so that there is some risk to pass on.
pub(super) struct Transfer {
    pub sources: u32,
}

impl Throttle for Transfer {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        Limit::by_risk(view.rank < self.sources, true)
    }
}
