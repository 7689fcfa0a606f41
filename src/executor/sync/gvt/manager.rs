//! What the algorithms share in which shards report to a manager of their own accord.

use crate::component::{GvtPort, GvtSignal, Minimum};
use crate::placement::ShardId;

use super::reduction::kind;

pub(super) const MANAGER: ShardId = ShardId(0);

/// The latest report of each shard, if it has made one.
pub(super) struct Reports(pub Vec<Option<Minimum>>);

impl Reports {
    /// Only the manager keeps any.
    pub fn of(port: &GvtPort) -> Self {
        Self(vec![None; if port.shard() == MANAGER { port.shards() as usize } else { 0 }])
    }

    /// The least of them, once every shard has made one.
    pub fn least(&self) -> Option<Minimum> {
        self.0.iter().try_fold(Minimum::default(), |mut least, report| {
            least.include(report.clone()?);
            Some(least)
        })
    }
}

/// Sends a report to the manager. In the manager itself it returns the report instead.
pub(super) fn submit(report: GvtSignal, port: &mut GvtPort) -> Option<GvtSignal> {
    if port.shard() == MANAGER {
        return Some(report);
    }
    port.report(MANAGER, report);
    None
}

/// Ends a round in the manager, and tells each other shard the result and a number of its own.
pub(super) fn distribute(gvt: Minimum, number: impl Fn(ShardId) -> i64, port: &mut GvtPort) {
    for to in (1..port.shards()).map(ShardId) {
        port.send(
            to,
            GvtSignal::new(kind::RESULT).with_count(number(to)).with_minimum(gvt.clone()),
        );
    }
    port.found(Some(gvt));
}
