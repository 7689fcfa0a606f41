//! The one sign of life that a worker gives while a handler has its thread.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::model::{Digest, LpId};

/// It changes with each event, and is zero between steps. Each has cache lines of its own.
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

    /// The LP that is running, and a mark of its event.
    #[cfg(feature = "cli")]
    pub fn read(&self) -> Option<(LpId, u32)> {
        let word = self.0.load(Relaxed);
        Some((LpId((word as u32).checked_sub(1)?), (word >> 32) as u32))
    }
}
