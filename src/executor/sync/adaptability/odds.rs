//! The chance of a rollback at each distance from the LBTS (Ferscha and Chiola; Das; both in Das, 1996).
//!
//! Distances fall into bands that each double. A band has the events that the shard has run while its next event lay
//! there, and how many of those were undone. A rollback is taken to undo the events that ran last.

use std::collections::VecDeque;

use crate::component::{Observation, Review};

/// The first band ends at 2 to the power of minus this many mean delays.
const FINEST: i32 = 6;
const BANDS: usize = 16;

/// A band with fewer events than this says nothing.
const LEAST_EVIDENCE: f64 = 16.0;

/// All counts are halved after this many events. A band that a window keeps the shard out of is thus forgotten, and
/// tried again.
const HALF_LIFE: f64 = 1024.0;

/// No rollback is traced back over more reviews than this.
const REVIEWS_KEPT: usize = 512;

#[derive(Clone, Copy, Default)]
struct Band {
    executed: f64,
    undone: f64,
}

impl Band {
    fn chance(&self) -> Option<f64> {
        (self.executed >= LEAST_EVIDENCE).then(|| (self.undone / self.executed).min(1.0))
    }
}

#[derive(Default)]
struct Odds {
    bands: [Band; BANDS],
    /// The band of the next event at the last review.
    present: usize,
    /// The shard's totals at that review.
    totals: Band,
    /// The band and the number of the events of the last reviews that have not been undone, newest last.
    standing: VecDeque<(usize, f64)>,
    /// The events since the counts were last halved.
    age: f64,
}

impl Odds {
    fn note_run(&mut self, events: f64) {
        self.bands[self.present].executed += events;
        self.age += events;
        self.standing.extend((events > 0.0).then_some((self.present, events)));
        self.standing.drain(..self.standing.len().saturating_sub(REVIEWS_KEPT));
    }

    fn note_undone(&mut self, mut events: f64) {
        while events > 0.0
            && let Some((band, standing)) = self.standing.pop_back()
        {
            self.bands[band].undone += events.min(standing);
            self.standing.extend((standing > events).then_some((band, standing - events)));
            events -= standing;
        }
    }

    fn update(&mut self, review: &Review<'_>) -> Option<()> {
        let shard = review.shard()?;
        let totals = Band {
            executed: shard.counters().executed as f64,
            undone: shard.counters().rolled_back as f64,
        };
        let before = std::mem::replace(&mut self.totals, totals);
        self.note_run(totals.executed - before.executed);
        self.note_undone(totals.undone - before.undone);
        if self.age >= HALF_LIFE {
            self.bands = self.bands.map(|Band { executed, undone }| Band {
                executed: executed / 2.0,
                undone: undone / 2.0,
            });
            self.age = 0.0;
        }
        let lead = (shard.next_event()? - shard.lbts()).ticks() as f64
            / review.typical_delay.ticks() as f64;
        self.present = (0..BANDS).find(|&band| lead < end_of(band)).unwrap_or(BANDS - 1);
        Some(())
    }
}

/// Where a band ends, in mean delays.
fn end_of(band: usize) -> f64 {
    f64::from(1 << band) / f64::from(1 << FINEST)
}

/// The chance at the distance of the next event.
#[derive(Default)]
pub(super) struct RollbackChance(Odds);

impl Observation for RollbackChance {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        self.0.update(review)?;
        self.0.bands[..=self.0.present].iter().rev().find_map(Band::chance)
    }
}

/// The distance at which the first band begins in which a guess is expected to cost more than it gains.
pub(super) struct BreakEven {
    odds: Odds,
    /// The chance of a rollback at which the two are equal.
    even: f64,
}

impl BreakEven {
    /// An event that stands gains one, and one that is undone loses `cost`.
    pub fn new(cost: f64) -> Self {
        Self { odds: Odds::default(), even: 1.0 / (1.0 + cost) }
    }
}

impl Observation for BreakEven {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        self.odds.update(review)?;
        let is_poor =
            |band: &usize| self.odds.bands[*band].chance().is_some_and(|chance| chance > self.even);
        Some(end_of((1..BANDS).find(is_poor).unwrap_or(BANDS) - 1))
    }
}
