//! Runs several events before any of their sends is filed.
//!
//! Where a send goes depends on the last thing that its handler computes, so filing it at once
//! would make the next event wait. A burst ends before any event that one of its sends could
//! precede, so putting them off changes nothing.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::model::event::{Event, Moment};
use crate::model::{Effects, FaultKind};

/// The most events in a burst. Their sends then still lie in the nearest cache.
pub(crate) const BURST: usize = 64;

/// Runs the first of `events`, and then those before `barrier` and before every send so far.
/// `execute` empties an event's place, and says whether its handler succeeded.
///
/// Returns how many events ran to their end, and the fault of the next, whose effects are dropped.
#[inline(always)]
pub(crate) fn burst<E>(
    events: &mut [Option<Event<E>>],
    barrier: Moment,
    effects: &mut Effects<E>,
    mut execute: impl FnMut(&mut Option<Event<E>>, &mut Effects<E>) -> bool,
) -> (usize, Option<FaultKind>) {
    let (mut ran, mut sent) = (0, effects.sends.len());
    effects.barrier = barrier;
    let result = catch_unwind(AssertUnwindSafe(|| {
        for place in events {
            let clear = place.as_ref().is_some_and(|event| event.id.key.moment() < effects.barrier);
            if !(clear || ran == 0) || !execute(place, effects) {
                break;
            }
            (ran, sent) = (ran + 1, effects.sends.len());
        }
    }));
    let failed = result.is_err() || effects.fault.is_some();
    (ran, failed.then(|| effects.discard_after(sent, result.err())))
}
