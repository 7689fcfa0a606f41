//! Runs a burst: several events in a row, whose sends are filed in the event list only afterwards.
//!
//! A send's place in the event list depends on its timestamp, which is the last thing that a
//! handler computes. Filing it at once would stall the processor before the next event. A burst
//! ends before any event that one of its sends could precede, so the order of events is unchanged.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::model::event::{Event, Moment, Slot};
use crate::model::{Effects, FaultKind};

/// The most events in a burst. It is small enough that their sends are still in the first-level
/// cache when they are filed.
pub(crate) const BURST: usize = 128;

/// An LP is prefetched this many events before it runs, which is about one trip to main memory.
const NOTICE: usize = 10;

/// The earliest events of a list, in order.
pub(crate) struct Front<'a, E> {
    /// The events that the burst may run, followed by those that will probably come next.
    pub events: &'a mut [Option<Event<E>>],
    /// How many of them the burst may run.
    pub ready: usize,
    /// Whether no earlier burst has looked ahead at the first of them.
    pub is_fresh: bool,
}

/// Tells the compiler to keep a branch as a branch, and out of the straight path.
#[cold]
#[inline]
fn cold_path() {}

/// Runs the first event of `front`, and then each next one while its moment is less than both
/// `barrier` and the moment of every send so far. `execute` must take the event out of its place, and
/// return whether its handler succeeded. `announce` is told of each LP shortly before it runs.
///
/// Returns the number of events that succeeded. If the next one failed, its effects are dropped and
/// its fault is returned too.
#[inline(always)]
pub(crate) fn burst<E>(
    Front { events, ready, is_fresh }: Front<'_, E>,
    barrier: Moment,
    effects: &mut Effects<E>,
    announce: impl Fn(Slot),
    mut execute: impl FnMut(&mut Option<Event<E>>, &mut Effects<E>) -> bool,
) -> (usize, Option<FaultKind>) {
    let (mut ran, mut sent) = (0, effects.sends.len());
    if is_fresh {
        events.iter().take(NOTICE).flatten().for_each(|coming| announce(coming.id.to));
    }
    // With the barrier no later than it need be, few sends have to move it.
    let last = events[..ready].last().and_then(Option::as_ref).map(|event| event.id.key.moment());
    effects.barrier = last.map_or(barrier, |last| barrier.min(last.next()));
    let result = catch_unwind(AssertUnwindSafe(|| {
        for index in 0..ready.min(events.len()) {
            if let Some(Some(coming)) = events.get(index + NOTICE) {
                announce(coming.id.to);
            }
            let place = &mut events[index];
            let key = place.as_ref().map(|event| &event.id.key);
            if key.is_none_or(|key| key.time >= effects.barrier.time()) {
                cold_path();
                if index > 0 && key.is_none_or(|key| key.moment() >= effects.barrier) {
                    break;
                }
            }
            if !execute(place, effects) {
                break;
            }
            (ran, sent) = (index + 1, effects.sends.len());
        }
    }));
    let failed = result.is_err() || effects.fault.is_some();
    (ran, failed.then(|| effects.discard_after(sent, result.err())))
}
