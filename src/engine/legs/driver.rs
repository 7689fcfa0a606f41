//! Brings a run to a fence, through whatever alarms, waits and interrupts end its legs early.

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::{Ending, Host, Leg};
use crate::Error;
use crate::engine::Terms;
use crate::engine::memory::{self, Allowance, Throttle};
use crate::engine::merge::Merge;
use crate::engine::stall::{self, Progress};
use crate::executor::{Failure, Plan, Shard};
use crate::model::Model;
use crate::model::event::Key;

pub(super) struct Driver<'a, 'h, 'o, M, H> {
    pub host: &'h mut H,
    pub merge: Merge<'a, 'o>,
    pub plan: &'a Plan,
    pub standing: Standing,
    /// The run has been interrupted, and ends at the next fence.
    pub halting: bool,
    terms: Terms<'a, M>,
    /// By this process, between legs.
    used: ByteSize,
    throttle: Throttle,
    progress: Progress,
}

/// Where the shards stand after a leg.
#[derive(Serialize, Deserialize)]
pub(super) struct Standing {
    pub earliest: Key,
    pub failure: Option<Failure>,
    ending: Ending,
    events: u64,
    interrupted: bool,
}

impl Standing {
    fn at(earliest: Key, ending: Ending) -> Self {
        Self { earliest, failure: None, ending, events: 0, interrupted: false }
    }

    fn of<M: Model>(shard: &mut Shard<'_, M>, ending: Ending) -> Self {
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
        }
    }
}

impl<'a, 'h, 'o, M: Model, H: Host<'a, M>> Driver<'a, 'h, 'o, M, H> {
    pub fn new(
        host: &'h mut H,
        merge: Merge<'a, 'o>,
        terms: Terms<'a, M>,
        plan: &'a Plan,
        start: Key,
    ) -> Self {
        let (used, throttle, progress) = Default::default();
        let standing = Standing::at(start, Ending::Complete);
        Self { host, merge, plan, standing, halting: false, terms, used, throttle, progress }
    }

    /// Runs up to `target`, unless a fault or an interrupt brings that forward. Returns the fence
    /// at which the shards then stand, and the seconds that it took.
    pub fn reach(&mut self, mut target: Key) -> Result<(Key, f64), Error> {
        let mut seconds = 0.0;
        loop {
            let fence = target.min(self.throttle.fence(self.standing.earliest));
            seconds += self.run_leg(fence)?;
            target =
                self.standing.failure.as_ref().map_or(target, |failure| failure.key.min(target));
            match self.standing.ending {
                Ending::Complete => {
                    self.merge.settle(&mut self.host.shards(), fence.min(target))?;
                    self.throttle.relax();
                }
                Ending::Crowded => self.relieve()?,
                Ending::Idle => self.check_progress()?,
                Ending::Interrupted => {}
            }
            let reached = self.standing.ending == Ending::Complete && fence >= target;
            if self.standing.interrupted && !self.halting {
                self.halting = true;
                if !reached {
                    let halts =
                        self.ask(|shards| shards.iter().map(|shard| shard.earliest_halt()).max())?;
                    target =
                        halts.into_iter().flatten().max().map_or(target, |halt| halt.min(target));
                }
            }
            if reached {
                if self.halting && self.standing.failure.is_none() {
                    self.rewind()?;
                }
                return Ok((target, seconds));
            }
        }
    }

    fn run_leg(&mut self, fence: Key) -> Result<f64, Error> {
        let Terms { peers, setup, memory_limit, .. } = self.terms;
        let placement = &self.plan.placement;
        let sharing = if peers.rank().is_some() { placement.worker_count() } else { 1 };
        let shards = (placement.shard_count() as usize).div_ceil(sharing);
        let allowance = Allowance::new(memory_limit, self.used, shards);
        let (leg, mut seconds) = (Leg { fence, allowance, heeds_interrupt: !self.halting }, 0.0);
        let all = peers.agree(|| {
            let ending;
            (ending, seconds) = self.host.run(leg, &mut self.merge)?;
            self.weigh();
            let none =
                Standing { interrupted: setup.is_interrupted(), ..Standing::at(Key::MAX, ending) };
            Ok(self
                .host
                .shards()
                .into_iter()
                .map(|shard| Standing::of(shard, ending))
                .fold(none, Standing::with))
        })?;
        self.standing =
            all.into_iter().fold(Standing::at(Key::MAX, Ending::Interrupted), Standing::with);
        Ok(seconds)
    }

    fn weigh(&mut self) {
        self.used = self.host.shards().iter().map(|shard| shard.footprint()).sum::<ByteSize>()
            + self.merge.weight();
    }

    /// Each process's answer about its own shards.
    fn ask<T: Serialize + for<'de> Deserialize<'de>>(
        &mut self,
        question: impl FnOnce(&mut [&mut Shard<'a, M>]) -> T,
    ) -> Result<Vec<T>, Error> {
        self.terms.peers.agree(|| Ok(question(&mut self.host.shards())))
    }

    fn relieve(&mut self) -> Result<(), Error> {
        let (terms, earliest) = (self.terms, self.standing.earliest);
        let latest = terms.peers.agree(|| {
            let mut shards = self.host.shards();
            shards.iter_mut().for_each(|shard| shard.collect_fossils());
            let needed = shards.iter().map(|shard| shard.committed_footprint(earliest.time)).sum();
            terms.fit(needed, earliest.time)?;
            Ok(shards.iter().map(|shard| shard.latest()).max())
        })?;
        self.throttle
            .tighten(latest.into_iter().flatten().max().unwrap_or_default() - earliest.time);
        self.weigh();
        let from = self.throttle.fence(earliest);
        let cancels = memory::needs_cancelback(terms.memory_limit, self.used);
        // Processes differ in what they hold, yet all must take part.
        self.ask(|shards| {
            shards.iter_mut().filter(|_| cancels).for_each(|shard| shard.cancel_back(from))
        })?;
        self.weigh();
        Ok(())
    }

    fn check_progress(&mut self) -> Result<(), Error> {
        if !self.progress.has_stalled(self.standing.events, self.standing.earliest.time) {
            return Ok(());
        }
        let waits = self.ask(|shards| {
            shards.iter_mut().filter_map(|shard| shard.describe_wait()).collect::<Vec<_>>()
        })?;
        Err(stall::error(
            &stall::overdue(self.terms.setup.stall_limit),
            waits.into_iter().flatten(),
        ))
    }

    /// Shards may have speculated past a fence that was set for a halt.
    fn rewind(&mut self) -> Result<(), Error> {
        let earliest = self.ask(|shards| {
            shards.iter_mut().for_each(|shard| shard.rewind());
            shards.iter().flat_map(|shard| shard.waiting()).map(|(_, event)| event.id.key).min()
        })?;
        self.standing.earliest = earliest.into_iter().flatten().min().unwrap_or(Key::MAX);
        Ok(())
    }
}
