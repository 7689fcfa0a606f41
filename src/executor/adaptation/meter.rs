//! Running totals, and the observations that are made from a stretch of them.

use crate::model::Delay;
use crate::protocol::adaptability::Observation;

/// Writes the struct, and the one function that has to name every field.
macro_rules! meter {
    ($($(#[$doc:meta])* $field:ident),* $(,)?) => {
        /// Counts, and real time in seconds.
        #[derive(Clone, Copy, Debug, Default)]
        pub(crate) struct Meter {
            $($(#[$doc])* pub $field: f64),*
        }

        impl Meter {
            /// Adds `other`, times `weight`.
            pub fn mix(self, weight: f64, other: &Self) -> Self {
                Self { $($field: self.$field + weight * other.$field),* }
            }
        }
    };
}

meter!(
    elapsed,
    /// Waiting for a promise.
    blocked,
    paused,
    /// Events run with no way back, and the time that they took.
    safe,
    safe_time,
    speculated,
    speculation_time,
    rolled_back,
    rollbacks,
    coasted,
    sent,
    cancelled,
    /// Messages awaiting lazy cancellation that were sent anew, and that were not.
    lazy_hits,
    lazy_misses,
    /// The ticks by which the next event has moved on.
    advance,
);

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Meter {
    pub fn since(self, earlier: &Self) -> Self {
        self.mix(-1.0, earlier)
    }

    pub fn plus(self, other: &Self) -> Self {
        self.mix(1.0, other)
    }

    /// Turns a sum over all shards into one meter of a leg, which took `seconds` to cover `length`.
    pub fn pooled(self, seconds: f64, length: Delay) -> Self {
        let blocked = seconds * ratio(self.blocked, self.elapsed).unwrap_or(0.0);
        Self { elapsed: seconds, blocked, advance: length.ticks() as f64, ..self }
    }

    pub fn executed(&self) -> f64 {
        self.safe + self.speculated
    }

    /// A rollback can undo events from before the stretch.
    fn standing(&self) -> f64 {
        (self.executed() - self.rolled_back).max(0.0)
    }

    /// What an event takes with no state saving. A few safe events among many others are timed
    /// mostly by the clock's own cost, so the lesser of the two means is nearer.
    pub fn event_time(&self) -> Option<f64> {
        let speculative = ratio(self.speculation_time, self.speculated);
        ratio(self.safe_time, self.safe).into_iter().chain(speculative).reduce(f64::min)
    }

    /// None if the stretch says nothing of it. `reach` is the delay, in ticks, that `Lookahead`
    /// counts events in.
    pub fn observe(&self, observation: Observation, reach: f64) -> Option<f64> {
        let concurrency = || ratio(self.standing() * self.event_time()?, self.elapsed);
        match observation {
            Observation::UsefulWork => ratio(self.standing(), self.executed()),
            Observation::RunLength => ratio(self.executed(), self.rollbacks.max(1.0)),
            Observation::RollbackCost => {
                ratio(self.rolled_back + self.coasted, self.standing().max(1.0))
            }
            Observation::Cancelled => ratio(self.cancelled.min(self.sent), self.sent),
            Observation::LazyHits => ratio(self.lazy_hits, self.lazy_hits + self.lazy_misses),
            Observation::Blocked => ratio(self.blocked, self.elapsed),
            Observation::Faulted => {
                let faulted = ratio(self.rolled_back * self.speculation_time, self.speculated)?;
                ratio(faulted, faulted + self.paused)
            }
            Observation::LostTime => concurrency().map(|useful| (1.0 - useful).max(0.0)),
            Observation::Payoff => {
                let gained = (self.speculated - self.rolled_back).max(0.0);
                ratio(gained * self.event_time()?, self.speculation_time)
            }
            Observation::Concurrency => concurrency(),
            Observation::Lookahead if self.advance < 0.0 => None,
            Observation::Lookahead => ratio(self.standing() * reach, self.advance.max(1.0)),
            Observation::Chance
            | Observation::Lead
            | Observation::Stragglers
            | Observation::Overshoot => None,
        }
    }
}
