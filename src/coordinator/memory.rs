//! The memory limit. An alarm ends an epoch early. What is not needed is then freed, the run is held to
//! a window of simulated time, and if that is not enough its speculation is cancelled back.

use bytesize::ByteSize;

use crate::model::Delay;
use crate::model::event::Key;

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
