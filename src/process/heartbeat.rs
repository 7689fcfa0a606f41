//! Lets the watchdog see that a worker is making progress, and which LP's handler is stuck if it is
//! not.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::model::{Digest, LpId, Time};

/// What a worker overwrites before each event. The alignment keeps the heartbeats of two workers off one
/// cache line.
#[derive(Debug)]
#[repr(align(128))]
pub(crate) struct Heartbeat {
    /// The id of the event's LP, or [`RESTING`] between steps.
    lp: AtomicU32,
    /// The time of the event.
    ticks: AtomicU64,
    /// The LP's digest, which changes with each event.
    digest: AtomicU64,
}

/// No LP has this id, since their number is a `u32` too.
const RESTING: u32 = u32::MAX;

impl Default for Heartbeat {
    fn default() -> Self {
        Self { lp: RESTING.into(), ticks: 0.into(), digest: 0.into() }
    }
}

/// One event, as a heartbeat shows it.
#[cfg(feature = "cli")]
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Beat {
    pub lp: LpId,
    pub time: Time,
    /// It tells two events of one LP and time apart.
    digest: Digest,
}

impl Heartbeat {
    #[inline(always)]
    pub fn beat(&self, lp: LpId, time: Time, digest: Digest) {
        self.lp.store(lp.0, Relaxed);
        self.digest.store(digest.bits(), Relaxed);
        self.ticks.store(time.ticks(), Relaxed);
    }

    #[inline(always)]
    pub fn rest(&self) {
        self.lp.store(RESTING, Relaxed);
    }

    /// The event that is running, or `None` if the worker is between steps.
    #[cfg(feature = "cli")]
    pub fn read(&self) -> Option<Beat> {
        let (lp, time) = (self.lp.load(Relaxed), Time::from_ticks(self.ticks.load(Relaxed)));
        (lp != RESTING).then(|| Beat {
            lp: LpId(lp),
            time,
            digest: Digest::from_bits(self.digest.load(Relaxed)),
        })
    }
}
