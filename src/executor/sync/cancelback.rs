//! Cancelback (Jefferson, in Liu, 2009): a shard that has no room undoes its furthest events, so that earlier
//! ones can run. Or, if its messages are what fills it, it returns one to its sender, which then rolls back.

use super::views::{Situation, Transmitter};
use crate::executor::message::{Batch, Signal};
use crate::executor::telemetry::Note;
use crate::model::event::Key;

/// One in this many of the events that may be uncommitted is undone at once, so that a shard need not
/// cancel back for each new event.
const SHARE_UNDONE: usize = 8;

/// The key from which to undo, if any uncommitted event lies past the shard's next pending one.
#[inline(never)]
pub(in crate::executor) fn start(shard: Situation<'_>, most_uncommitted: usize) -> Option<Key> {
    let next = shard.bounds.next();
    let uncommitted = shard.kernel.uncommitted_from(&next).into_iter().map(|id| id.key);
    let mut later: Vec<Key> = uncommitted.filter(|key| *key > next).collect();
    let spared = later.len().saturating_sub(most_uncommitted.div_ceil(SHARE_UNDONE));
    (spared < later.len()).then(|| *later.select_nth_unstable(spared).1)
}

/// Returns the messages of a batch that overfills the shard, unless their causes are known to stand. Each stays until
/// its anti-message comes, so it does no harm if the sender has committed one meanwhile.
#[inline(never)]
pub(in crate::executor) fn send_back(
    batch: &Batch,
    most_pending: usize,
    shard: Situation<'_>,
    out: &mut Transmitter<'_>,
) {
    if shard.kernel.population() + batch.event_count() <= most_pending {
        return;
    }
    let (first, last) = batch.send_times().into_inner();
    if last > shard.gvt() {
        out.outbox.signal(batch.from, Signal::Return(first));
        out.counters.rollback_calls += 1;
        out.trace.note(|| Note::Returned(batch.from, first));
    }
}
