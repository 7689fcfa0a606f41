//! Brings a run to a fence, through whatever alarms, waits and interrupts end its epochs early.

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::context::RunContext;
use super::host::{Epoch, EpochEnd, Host};
use super::memory::{self, Allowance, MemoryBrake};
use super::merge::Merge;
use super::stall::{Advances, StallTimer, overdue, stall_error};
use crate::error::Error;
use crate::executor::{Failure, Plan, Shard};
use crate::model::event::Key;

pub(super) struct EpochDriver<'a, 'h, 'o> {
    pub host: &'h mut dyn Host<'a>,
    pub merge: Merge<'a, 'o>,
    pub plan: &'a Plan,
    pub position: RunPosition,
    /// Whether the run has been interrupted, and ends at the next fence.
    pub halting: bool,
    context: RunContext<'a>,
    /// The memory that this process held at the end of the last epoch, unless mail alone ended that.
    used: ByteSize,
    brake: MemoryBrake,
    advances: Advances,
    /// Epochs that alarms keep short never last until a worker would suspect a stall, so this spans them.
    stall_timer: StallTimer,
}

/// Where the shards stand after an epoch.
#[derive(Serialize, Deserialize)]
pub(super) struct RunPosition {
    /// The key of the earliest event or message of any shard.
    pub earliest: Key,
    pub failure: Option<Failure>,
    ending: EpochEnd,
    /// The number of events that have run and not been undone.
    events: u64,
    interrupted: bool,
    /// Whether an alarm was about more than the mail in transit, which has now been delivered.
    is_still_crowded: bool,
    /// Whether no event has run for so long that the run may have stalled.
    is_overdue: bool,
    /// Whether some process has too little memory left to place its LPs anew.
    pub is_cramped: bool,
}

impl RunPosition {
    fn at(earliest: Key, ending: EpochEnd) -> Self {
        Self {
            earliest,
            failure: None,
            ending,
            events: 0,
            interrupted: false,
            is_still_crowded: false,
            is_overdue: false,
            is_cramped: false,
        }
    }

    fn of(shard: &mut Shard<'_>, ending: EpochEnd) -> Self {
        let (failure, events) = (shard.failure().cloned(), shard.counters().standing());
        Self { failure, events, ..Self::at(shard.earliest(), ending) }
    }

    fn with(self, other: Self) -> Self {
        Self {
            earliest: self.earliest.min(other.earliest),
            failure: self
                .failure
                .into_iter()
                .chain(other.failure)
                .min_by_key(|failure| failure.key),
            ending: self.ending.max(other.ending),
            events: self.events + other.events,
            interrupted: self.interrupted || other.interrupted,
            is_still_crowded: self.is_still_crowded || other.is_still_crowded,
            is_overdue: self.is_overdue || other.is_overdue,
            is_cramped: self.is_cramped || other.is_cramped,
        }
    }
}

impl<'a, 'h, 'o> EpochDriver<'a, 'h, 'o> {
    pub fn new(
        host: &'h mut dyn Host<'a>,
        merge: Merge<'a, 'o>,
        context: RunContext<'a>,
        plan: &'a Plan,
        start: Key,
    ) -> Self {
        let (used, brake, advances) = Default::default();
        let position = RunPosition::at(start, EpochEnd::Complete);
        let stall_timer = StallTimer::new(context.setup.stall_limit);
        Self {
            host,
            merge,
            plan,
            position,
            halting: false,
            context,
            used,
            brake,
            advances,
            stall_timer,
        }
    }

    /// Runs up to `target`, unless a fault or an interrupt brings that forward. Returns the fence
    /// at which the shards then stand, and the seconds that it took.
    pub fn reach(&mut self, mut target: Key) -> Result<(Key, f64), Error> {
        let mut seconds = 0.0;
        loop {
            let fence = target.min(self.brake.fence(self.position.earliest));
            seconds += self.run_epoch(fence)?;
            target =
                self.position.failure.as_ref().map_or(target, |failure| failure.key.min(target));
            match self.position.ending {
                EpochEnd::Complete => {
                    self.merge.settle(&mut self.host.shards(), fence.min(target))?;
                    self.brake.relax();
                }
                EpochEnd::Crowded => {
                    if self.position.is_overdue {
                        self.check_progress()?;
                    }
                    if self.position.is_still_crowded {
                        self.relieve()?;
                    }
                }
                EpochEnd::Idle => self.check_progress()?,
                EpochEnd::Interrupted => {}
            }
            let reached = self.position.ending == EpochEnd::Complete && fence >= target;
            if self.position.interrupted && !self.halting {
                self.halting = true;
                if !reached {
                    let halts =
                        self.ask(|shards| shards.iter().map(|shard| shard.earliest_halt()).max())?;
                    target =
                        halts.into_iter().flatten().max().map_or(target, |halt| halt.min(target));
                }
            }
            if reached {
                if self.halting && self.position.failure.is_none() {
                    self.rewind()?;
                }
                return Ok((target, seconds));
            }
        }
    }

    fn run_epoch(&mut self, fence: Key) -> Result<f64, Error> {
        let (RunContext { peers, setup, .. }, room) = (self.context, self.context.room());
        let placement = &self.plan.placement;
        let sharing = if peers.rank().is_some() { placement.worker_count() } else { 1 };
        let shards = (placement.shard_count() as usize).div_ceil(sharing);
        let allowance = Allowance::new(room, self.used, shards);
        let (epoch, mut seconds) =
            (Epoch { fence, allowance, heeds_interrupt: !self.halting }, 0.0);
        let all = peers.agree(|| {
            let ending;
            (ending, seconds) = self.host.run(epoch, &mut self.merge)?;
            let before = self.used;
            self.weigh();
            let is_cramped = !memory::has_room_for_cut(room, self.used);
            let is_still_crowded = self.used.0 > before.0.midpoint(allowance.alarm.0);
            if ending == EpochEnd::Crowded && !is_still_crowded {
                // Slowing the run down would not thin a protocol's own messages. The alarm stays where it
                // was, so that what does grow meets it in the end.
                self.used = before;
            }
            let none = RunPosition {
                is_still_crowded,
                is_cramped,
                is_overdue: self.stall_timer.has_lapsed(self.position.events),
                interrupted: setup.is_interrupted(),
                ..RunPosition::at(Key::MAX, ending)
            };
            Ok(self
                .host
                .shards()
                .into_iter()
                .map(|shard| RunPosition::of(shard, ending))
                .fold(none, RunPosition::with))
        })?;
        self.position = all
            .into_iter()
            .fold(RunPosition::at(Key::MAX, EpochEnd::Interrupted), RunPosition::with);
        Ok(seconds)
    }

    fn weigh(&mut self) {
        let mut shards = self.host.shards();
        shards.iter_mut().for_each(|shard| shard.weigh_overhead());
        self.used =
            shards.iter().map(|shard| shard.footprint()).sum::<ByteSize>() + self.merge.weight();
    }

    /// Has each process answer about its own shards, and returns all the answers.
    fn ask<T: Serialize + for<'de> Deserialize<'de>>(
        &mut self,
        question: impl FnOnce(&mut [&mut Shard<'a>]) -> T,
    ) -> Result<Vec<T>, Error> {
        self.context.peers.agree(|| Ok(question(&mut self.host.shards())))
    }

    /// Answers the memory alarm: frees what is not needed, narrows the window of simulated time,
    /// and cancels back speculation if memory is still short.
    fn relieve(&mut self) -> Result<(), Error> {
        let (context, earliest) = (self.context, self.position.earliest);
        let latest = context.peers.agree(|| {
            let mut shards = self.host.shards();
            shards.iter_mut().for_each(|shard| shard.free_memory());
            let needs = shards.iter().map(|shard| shard.needs(earliest.time)).sum();
            context.fit_shards(needs, self.plan, Some(earliest.time))?;
            Ok(shards.iter().map(|shard| shard.latest()).max())
        })?;
        self.brake.tighten(latest.into_iter().flatten().max().unwrap_or_default() - earliest.time);
        self.weigh();
        let from = self.brake.fence(earliest);
        let cancels = memory::needs_cancelback(context.room(), self.used);
        // Only processes that are short of memory cancel back, but `ask` is collective, so all call
        // it.
        self.ask(|shards| {
            shards.iter_mut().filter(|_| cancels).for_each(|shard| shard.cancel_back(from))
        })?;
        self.weigh();
        Ok(())
    }

    fn check_progress(&mut self) -> Result<(), Error> {
        if !self.advances.has_stalled(self.position.events, self.position.earliest.time) {
            return Ok(());
        }
        let waits = self.ask(|shards| {
            shards.iter_mut().filter_map(|shard| shard.describe_wait()).collect::<Vec<_>>()
        })?;
        Err(stall_error(&overdue(self.context.setup.stall_limit), waits.into_iter().flatten()))
    }

    /// Undoes what the shards have speculated past a fence that was set for a halt.
    fn rewind(&mut self) -> Result<(), Error> {
        let earliest = self.ask(|shards| shards.iter_mut().map(|shard| shard.rewind()).min())?;
        self.position.earliest = earliest.into_iter().flatten().min().unwrap_or(Key::MAX);
        Ok(())
    }
}
