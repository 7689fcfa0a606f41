//! Runs a burst: several events in a row, whose sends are filed in the event list only afterwards.
//!
//! A send's place in the event list depends on its timestamp, which is the last thing that a
//! handler computes. Filing it at once would stall the processor before the next event. A burst
//! ends before any event that one of its sends could precede, so the order of events is unchanged.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::model::event::{Event, Moment};
use crate::model::{Effects, FaultKind};

/// The most events in a burst. It is small enough that their sends are still in the first-level
/// cache when they are filed.
pub(crate) const BURST: usize = 64;

/// Runs the first of `events`, and then each next one while its moment is less than both `barrier`
/// and the moment of every send so far. `execute` must take the event out of its place, and return
/// whether its handler succeeded.
///
/// Returns the number of events that succeeded. If the next one failed, its effects are dropped and
/// its fault is returned too.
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
