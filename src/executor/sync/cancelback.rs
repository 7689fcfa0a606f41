//! Cancelback (Jefferson, in Liu, 2009): a shard that has no room undoes its furthest events, so that earlier
//! ones can run.

use super::views::Situation;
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
