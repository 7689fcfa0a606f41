//! The built-in observations.

use super::odds::{BreakEven, RollbackChance};
use super::slack::Slack;
use super::speedup::Speedup;
use super::stragglers::{ExpectedStragglers, Overshoot};
use crate::component::{Meter, Observation, Review};
use crate::model::Time;
use crate::protocol::variables::ObservationKind;

/// An observation that remembers nothing from one review to the next.
struct Formula(fn(&mut Review<'_>) -> Option<f64>);

impl Observation for Formula {
    fn sample(&mut self, review: &mut Review<'_>) -> Option<f64> {
        self.0(review)
    }
}

/// A fresh one, for a run that starts at the time `start`.
pub(crate) fn new_observation(kind: &ObservationKind, start: Time) -> Box<dyn Observation> {
    Box::new(Formula(match kind {
        ObservationKind::UsefulWork => {
            |review| Meter::ratio(review.stretch.standing(), review.stretch.executed())
        }
        ObservationKind::RunLength => {
            |review| Meter::ratio(review.stretch.executed(), review.stretch.rollbacks.max(1.0))
        }
        ObservationKind::RollbackCost => |Review { stretch, .. }| {
            Meter::ratio(stretch.rolled_back + stretch.coasted, stretch.standing().max(1.0))
        },
        ObservationKind::Cancelled => {
            |Review { stretch, .. }| Meter::ratio(stretch.cancelled.min(stretch.sent), stretch.sent)
        }
        ObservationKind::LazyHits => |Review { stretch, .. }| {
            Meter::ratio(stretch.lazy_hits, stretch.lazy_hits + stretch.lazy_misses)
        },
        ObservationKind::Blocked => {
            |review| Meter::ratio(review.stretch.blocked, review.stretch.elapsed)
        }
        ObservationKind::BlockedIfAll => |Review { stretch, links, .. }| {
            Meter::ratio(stretch.blocked * *links as f64, stretch.elapsed)
        },
        ObservationKind::Faulted => faulted,
        ObservationKind::LostTime => {
            |review| concurrency(review).map(|useful| (1.0 - useful).max(0.0))
        }
        ObservationKind::Payoff => payoff,
        ObservationKind::Concurrency => concurrency,
        ObservationKind::Lookahead => events_within_lookahead,
        ObservationKind::Slowness => |Review { stretch, typical_delay, .. }| {
            Meter::ratio(stretch.standing() * typical_delay.ticks() as f64, stretch.advance)
        },
        ObservationKind::Chance => |review| Some(review.random.uniform()),
        ObservationKind::Lead => lead,
        ObservationKind::Speedup => return Box::new(Speedup::default()),
        ObservationKind::Slack => return Box::new(Slack::default()),
        ObservationKind::RollbackChance => return Box::new(RollbackChance::default()),
        ObservationKind::BreakEven(cost) => return Box::new(BreakEven::new(*cost)),
        ObservationKind::Stragglers => return Box::new(ExpectedStragglers::new(start)),
        ObservationKind::Overshoot => return Box::new(Overshoot::new(start)),
        ObservationKind::Custom(_, custom) => return custom.make(),
    }))
}

fn concurrency(Review { stretch, .. }: &mut Review<'_>) -> Option<f64> {
    Meter::ratio(stretch.standing() * stretch.event_time()?, stretch.elapsed)
}

fn faulted(Review { stretch, .. }: &mut Review<'_>) -> Option<f64> {
    let undone = Meter::ratio(stretch.rolled_back * stretch.speculation_time, stretch.speculated)?;
    Meter::ratio(undone, undone + stretch.paused)
}

fn payoff(Review { stretch, .. }: &mut Review<'_>) -> Option<f64> {
    let gained = (stretch.speculated - stretch.rolled_back).max(0.0);
    Meter::ratio(gained * stretch.event_time()?, stretch.speculation_time)
}

/// A stretch over which rollbacks have moved the shard backwards says nothing of its density of events.
fn events_within_lookahead(Review { stretch, lookahead, .. }: &mut Review<'_>) -> Option<f64> {
    (stretch.advance >= 0.0).then(|| stretch.standing() * *lookahead / stretch.advance.max(1.0))
}

fn lead(review: &mut Review<'_>) -> Option<f64> {
    let shard = review.shard()?;
    Some(
        (shard.next_event()? - shard.lbts()).ticks() as f64
            / shard.units.typical_delay.ticks() as f64,
    )
}
