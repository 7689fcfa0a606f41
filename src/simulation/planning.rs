//! Checks a setup against a simulation, and places the LPs.

use std::ops::ControlFlow;
use std::time::Duration;

use bytesize::ByteSize;
use typed_arena::Arena;

use super::definition::{Simulation, memory_limit};
use crate::allocation::counted;
use crate::coordinator::{Plans, room_beside};
use crate::error::Error;
use crate::executor::{Layout, Plan};
use crate::model::{LpId, Time};
use crate::peers::Peers;
use crate::placement::{Placer, TrialCounts};
use crate::setup::{Engine, Setup};

/// The most LPs that can each be a shard, since some tables grow with the square of the number of
/// shards.
const MOST_LPS_AS_SHARDS: u32 = 4096;

/// The plans that migration makes may take the memory limit divided by this.
const SHARE_FOR_PLANS: u64 = 16;

impl Simulation {
    /// Checks the setup and plans the run. Returns `None` for the sequential engine, which needs no
    /// plan.
    pub(super) fn plans(&self, setup: &Setup, peers: Peers) -> Result<Option<Plans>, Error> {
        setup.validate()?;
        self.stretches(setup)?;
        let warm_up = self.conditions.warm_up;
        if let Some(end) =
            self.end.filter(|&end| Time::ZERO < warm_up && end <= warm_up && !self.is_cut_short)
        {
            let [warm_up, end] = [warm_up, end].map(|time| self.timescale().clock(time));
            return Err(Error::Invalid(format!(
                "a warm-up of {warm_up} leaves nothing of a run that ends at {end}"
            )));
        }
        let Some(protocol) = &setup.protocol else { return Ok(None) };
        let limit = memory_limit(setup, peers);
        // Placing LPs takes memory too, so a model that is plainly too large is refused first.
        let ranks = if peers.rank().is_some() { setup.workers } else { 1 };
        if self.model.lp_size() * (self.lps() / ranks) > room_beside(&self.links, limit) {
            return Err(Error::OutOfMemory { limit: limit.0, time: 0.0 });
        }
        if setup.shard_per_lp && self.lps() > MOST_LPS_AS_SHARDS {
            let lps = self.lps();
            return Err(Error::Invalid(format!(
                "one shard an LP takes up to {MOST_LPS_AS_SHARDS} LPs, not {lps}"
            )));
        }
        if let Some(mistake) = setup.placer.mistake(self.lps(), setup.workers) {
            return Err(Error::Invalid(mistake));
        }
        let trial_events = setup.trial_events.or(setup.placer.trial_events());
        if trial_events.is_some() && self.traits.has_irreversible_lps {
            return Err(Error::Invalid(
                "a trial would run the events of an irreversible LP twice".into(),
            ));
        }
        let trial = |events| self.trial(setup.time_limit, events);
        let activity = trial_events.map(trial).transpose()?;
        let Setup { workers, shard_per_lp, .. } = *setup;
        let (placer, warning) = self.affordable_placer(setup, limit)?;
        let layout = Layout { workers, placer, activity: activity.as_ref(), shard_per_lp };
        let plan = |layout: Layout<'_>| layout.plan(protocol.binding(), &self.links, &self.traits);
        let wide = plan(layout).map_err(|refusal| refusal.of(protocol.name()))?;
        // An MPI run never moves to a single worker, since one rank may have no room for all the
        // LPs.
        let folds =
            wide.parallel.is_some() && peers.rank().is_none() && wide.placement.worker_count() > 1;
        let narrow =
            folds.then(|| plan(Layout { workers: 1, placer: &Placer::Block, ..layout }).ok());
        let quality = wide.placement.quality(&self.links, layout.activity, workers);
        Ok(Some(Plans { wide, narrow: narrow.flatten(), quality, warning }))
    }

    /// The user's placer, if its work fits in memory. If they have left the choice open, blocks take its
    /// place, with a warning.
    fn affordable_placer<'s>(
        &self,
        setup: &'s Setup,
        limit: ByteSize,
    ) -> Result<(&'s Placer, Option<String>), Error> {
        let needed = setup.placer.working_memory(&self.links, setup.workers);
        if counted(needed) <= room_beside(&self.links, limit) {
            return Ok((&setup.placer, None));
        }
        let why = format!(
            "dividing the model's graph would take about {needed}, which the memory limit of {limit} \
             has no room for"
        );
        match setup.placer {
            Placer::Default => {
                Ok((&Placer::Block, Some(format!("LPs are placed in blocks, since {why}"))))
            }
            _ => {
                Err(Error::Invalid(format!("{why}; use the placement `block`, or raise the limit")))
            }
        }
    }

    /// Plans the rest of a run in which LPs have migrated to `homes`. Shards borrow their plan, so each is kept in
    /// `made` until the run ends. There is none if those would take too much of `memory_limit`, or if the protocol
    /// could not progress.
    pub(super) fn replan<'p>(
        &self,
        setup: &Setup,
        homes: &[u32],
        memory_limit: ByteSize,
        made: &'p Arena<Plan>,
    ) -> Option<&'p Plan> {
        // What an irreversible LP acts on may be within reach of its own rank alone.
        if setup.engine == Engine::Mpi && self.traits.has_irreversible_lps {
            return None;
        }
        let placer = &Placer::Listed(homes.into());
        let layout = Layout {
            workers: setup.workers,
            placer,
            activity: None,
            shard_per_lp: setup.shard_per_lp,
        };
        let plan =
            layout.plan(setup.protocol.as_ref()?.binding(), &self.links, &self.traits).ok()?;
        let fits = plan.weight() * (made.len() as u64 + 1) * SHARE_FOR_PLANS <= memory_limit;
        fits.then(|| &*made.alloc(plan))
    }

    /// Counts what the first events of a run do. A fault ends the trial, and the real run reports it.
    fn trial(&self, time_limit: Option<Duration>, mut events: u64) -> Result<TrialCounts, Error> {
        let mut seen = TrialCounts::new(&self.links);
        let result = self.follow(time_limit, &mut |event, sends| {
            let Some(event) = event else { return ControlFlow::Continue(()) };
            if events == 0 {
                return ControlFlow::Break(());
            }
            events -= 1;
            seen.count(LpId(event.to.0), event.key.time, sends.iter().map(|sent| LpId(sent.to.0)));
            ControlFlow::Continue(())
        });
        match result {
            Ok(()) | Err(Error::Fault(_)) => Ok(seen),
            Err(error) => Err(error),
        }
    }
}
