//! The memory limit. An alarm ends an epoch early. What is not needed is then freed, the run is held to
//! a window of simulated time, and if that is not enough its speculation is cancelled back.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytesize::ByteSize;

use crate::allocation::{UNCOUNTED, counted};
use crate::executor::Needs;
use crate::model::event::Key;
use crate::model::{Delay, LinkTable};

/// What a model's links leave of a memory limit.
pub(crate) fn room_beside(links: &LinkTable, limit: ByteSize) -> ByteSize {
    ByteSize(limit.0.saturating_sub(counted(links.weight()).0))
}

/// The needs of the shards that a process has built so far, on any of its threads.
#[derive(Default)]
pub(crate) struct Built {
    model: AtomicU64,
    tables: AtomicU64,
}

impl Built {
    /// Returns the new totals.
    pub(super) fn add(&self, more: Needs) -> Needs {
        let add = |total: &AtomicU64, more: ByteSize| more + total.fetch_add(more.0, Relaxed);
        Needs { model: add(&self.model, more.model), tables: add(&self.tables, more.tables) }
    }

    /// Forgets shards that have been dissolved.
    pub fn clear(&self) {
        [&self.model, &self.tables].into_iter().for_each(|total| total.store(0, Relaxed));
    }
}

/// What a process may hold in one epoch.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// The epoch ends if the process's shards together hold more than this.
    pub alarm: ByteSize,
    /// The most that each shard may hold in order to undo its speculation.
    pub ration: ByteSize,
}

impl Allowance {
    /// Sets the allowance from the limit and the memory in use. Vectors double as they grow, so the
    /// first alarm is at half the limit. The alarm always leaves some room above `used`, or the
    /// earliest events could not run.
    pub fn new(ByteSize(limit): ByteSize, ByteSize(used): ByteSize, shards: usize) -> Self {
        let headroom = limit.saturating_sub(used);
        Self {
            alarm: ByteSize((limit / 2).max(used.saturating_add((headroom / 3).max(limit / 64)))),
            ration: ByteSize(headroom / 4 / shards.max(1) as u64),
        }
    }
}

/// Whether shards that hold `used` could be dissolved and placed anew. Their LPs and events are then in
/// memory twice, and the allocator may keep much of what they had.
pub(super) fn has_room_for_cut(limit: ByteSize, used: ByteSize) -> bool {
    used.0 <= (limit.0 / 5 * 2).max(UNCOUNTED.0)
}

pub(super) fn needs_cancelback(limit: ByteSize, used: ByteSize) -> bool {
    used.0 > limit.0 / 4 * 3
}

/// Holds all shards to a window past the earliest event, once the memory alarm has gone off.
#[derive(Default)]
pub(super) struct MemoryBrake {
    window: Option<Delay>,
    /// The number of alarms since an epoch last reached its fence.
    alarms: u32,
}

impl MemoryBrake {
    pub fn fence(&self, earliest: Key) -> Key {
        self.window.map_or(Key::MAX, |window| Key::at(earliest.time + window))
    }

    /// Narrows the window after an alarm at which the foremost shard is `lead` past the earliest
    /// event. Each alarm in a row narrows it more sharply, so that few are needed to bring it down
    /// to one instant.
    pub fn tighten(&mut self, lead: Delay) {
        let ticks = self.window.map_or(lead, |window| window.min(lead)).ticks();
        let brake = 1 << self.alarms.min(6);
        self.window = Some(Delay::from_ticks(ticks.checked_shr(brake).unwrap_or(0).max(1)));
        self.alarms += 1;
    }

    pub fn relax(&mut self) {
        (self.window, self.alarms) = (self.window.map(|window| window + window), 0);
    }
}
