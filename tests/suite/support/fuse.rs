//! A fuse interrupts a run after a chosen number of handler calls. Unlike a timer, it does so at
//! the same point each time that a virtual run is replayed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};

use spectrum::Setup;

#[derive(Default)]
pub struct Fuse {
    left: AtomicI64,
    flag: Arc<AtomicBool>,
}

impl Fuse {
    /// Returns a setup that is interrupted once [`burn`](Self::burn) has been called `calls` times.
    pub fn light(&self, calls: u32, setup: Setup) -> Setup {
        self.left.store(calls.into(), Relaxed);
        self.flag.store(false, Relaxed);
        setup.interruptible(self.flag.clone())
    }

    pub fn burn(&self) {
        if self.left.fetch_sub(1, Relaxed) == 1 {
            self.flag.store(true, Relaxed);
        }
    }
}
