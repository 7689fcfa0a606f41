//! Interrupts a run at a chosen moment, which a clock could not repeat.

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
    /// The setup is interrupted at this call of [`burn`](Self::burn).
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
