//! The memory limit. An alarm ends a leg early. Fossils are then collected, the run is held to a
//! window of simulated time, and if that is not enough its speculation is cancelled back.

use std::fs;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytesize::ByteSize;

use super::Terms;
use crate::Error;
use crate::model::event::Key;
use crate::model::{Delay, Model, Time};

/// Where the system does not tell.
const ASSUMED_MEMORY: ByteSize = ByteSize::gib(16);

/// Three quarters of this computer's memory, or of its container's.
pub(super) fn default_limit() -> ByteSize {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    let number = |path: &str, label: &str| -> Option<u64> {
        fs::read_to_string(path).ok()?.strip_prefix(label)?.split_whitespace().next()?.parse().ok()
    };
    let memory = MEMORY.get_or_init(|| {
        let known = [
            number("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes << 10),
            number("/sys/fs/cgroup/memory.max", ""),
            number("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        ];
        known.into_iter().flatten().min().unwrap_or(ASSUMED_MEMORY.0)
    });
    ByteSize(memory / 4 * 3)
}

impl<M: Model> Terms<'_, M> {
    /// Fails if the work that is certain at `time` does not fit.
    pub fn fit(&self, needed: ByteSize, time: Time) -> Result<(), Error> {
        if needed <= self.memory_limit {
            return Ok(());
        }
        Err(Error::OutOfMemory {
            limit: self.memory_limit.0,
            time: self.handlers.model.timescale().clock(time),
        })
    }

    /// Adds LPs that have just been built to those that came before.
    pub fn admit(&self, built: &AtomicU64, more: ByteSize) -> Result<(), Error> {
        self.fit(more + built.fetch_add(more.0, Relaxed), Time::ZERO)
    }
}

/// What a process may hold in one leg.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// The leg ends if all its shards together hold more.
    pub alarm: ByteSize,
    /// For each shard's speculation.
    pub ration: ByteSize,
}

impl Allowance {
    /// Vectors double as they grow, so the first alarm is at half the limit. Every leg has some room,
    /// or the earliest events could not run.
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

/// How far any shard may run past the earliest event.
#[derive(Default)]
pub(super) struct Throttle {
    window: Option<Delay>,
    /// Since a leg last reached its fence.
    alarms: u32,
}

impl Throttle {
    pub fn fence(&self, earliest: Key) -> Key {
        self.window.map_or(Key::MAX, |window| Key::at(earliest.time + window))
    }

    /// At an alarm, when the foremost shard is `lead` ahead. Each in a row brakes harder, so that few
    /// are needed to bring the window down to one instant.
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
