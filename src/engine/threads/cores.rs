//! Keeps two workers from starting on one core.
//!
//! Linux often wakes a thread on the core of another, and takes 10 to 20 ms to move it, even though a core is
//! idle. Workers that wait for each other run at half speed or less meanwhile. So a worker that wakes on a core
//! which another has taken moves itself. It is not pinned, and the scheduler may move it again.

use std::sync::Mutex;

use super::lock::lock;

/// The core that each worker last woke on.
pub(super) struct Cores(Mutex<Vec<Option<Core>>>);

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
struct Core(usize);

impl Cores {
    pub fn new(workers: usize) -> Self {
        Self(Mutex::new(vec![None; workers]))
    }

    /// Finds the calling thread a core of its own, if there is one.
    pub fn take(&self, worker: usize) {
        let mut taken = lock(&self.0);
        taken[worker] = None;
        taken[worker] = move_off(&taken);
    }

    pub fn give_up(&self, worker: usize) {
        lock(&self.0)[worker] = None;
    }
}

/// Returns the core that the thread is then on. A failure costs only speed, so it is ignored.
#[cfg(target_os = "linux")]
fn move_off(taken: &[Option<Core>]) -> Option<Core> {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    if taken.contains(&Some(Core(sched_getcpu()))) {
        let allowed = sched_getaffinity(None).ok()?;
        let mut free = allowed;
        taken.iter().flatten().for_each(|core| free.unset(core.0));
        sched_setaffinity(None, &free).ok()?;
        sched_setaffinity(None, &allowed).ok()?;
    }
    Some(sched_getcpu()).filter(|&core| core < CpuSet::MAX_CPU).map(Core)
}

#[cfg(not(target_os = "linux"))]
fn move_off(_: &[Option<Core>]) -> Option<Core> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::{sched_getaffinity, sched_getcpu};

    use super::*;

    #[test]
    fn a_thread_leaves_a_core_that_is_taken_and_is_not_pinned() {
        let allowed = sched_getaffinity(None).unwrap();
        // The scheduler is free to move the thread back at once, though it hardly ever does.
        let has_moved = |_: &u32| {
            let own = Some(Core(sched_getcpu()));
            move_off(&[own]).is_some_and(|core| Some(core) != own)
        };
        let moves = (0..20).filter(has_moved).count();
        assert_eq!(moves > 10, allowed.count() > 1);
        assert!(sched_getaffinity(None).unwrap() == allowed);
    }
}
