//! Lets the watchdog see that a worker is making progress, and which LP's handler is stuck if it is
//! not.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::model::{Digest, LpId};

/// A word that a worker overwrites before each event, and clears between steps. The low half is the
/// LP's id plus one, and the high half is taken from the LP's digest, so that it changes with each
/// event. The alignment keeps the heartbeats of two workers off one cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Heartbeat(AtomicU64);

impl Heartbeat {
    #[inline(always)]
    pub fn beat(&self, lp: LpId, digest: Digest) {
        self.0.store(digest.bits() << 32 | u64::from(lp.0.wrapping_add(1)), Relaxed);
    }

    #[inline(always)]
    pub fn rest(&self) {
        self.0.store(0, Relaxed);
    }

    /// The LP that is running and a number that differs from one event to the next, or `None` if
    /// the worker is between steps.
    #[cfg(feature = "cli")]
    pub fn read(&self) -> Option<(LpId, u32)> {
        let word = self.0.load(Relaxed);
        Some((LpId((word as u32).checked_sub(1)?), (word >> 32) as u32))
    }
}
