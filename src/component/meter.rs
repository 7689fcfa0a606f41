//! Running totals of a shard's work, from which observations are made.

/// Writes the struct, and the one function that has to name every field.
macro_rules! meter {
    ($($(#[$doc:meta])* $field:ident),* $(,)?) => {
        /// Work over a stretch of a run. Times are real seconds, by the engine's clock.
        ///
        /// The counts are not always whole, since some built-in laws mix in earlier stretches.
        #[derive(Clone, Copy, Debug, Default)]
        #[non_exhaustive]
        pub struct Meter {
            $($(#[$doc])* pub $field: f64),*
        }

        impl Meter {
            /// Adds `other`, times `weight`.
            pub(crate) fn mix(self, weight: f64, other: &Self) -> Self {
                Self { $($field: self.$field + weight * other.$field),* }
            }
        }
    };
}

meter!(
    /// The length of the stretch.
    elapsed,
    /// The time spent waiting for the LBTS to rise.
    blocked,
    /// The time for which a rule held speculation back.
    paused,
    /// The events that ran with no way back.
    safe,
    /// The time that those took.
    safe_time,
    /// The events that ran speculatively.
    speculated,
    /// The time that those took.
    speculation_time,
    /// The events that were undone.
    rolled_back,
    /// The times that an LP was rolled back.
    rollbacks,
    /// The events that ran again only to bring a state back.
    coasted,
    /// The events sent to other shards.
    sent,
    /// The anti-messages sent.
    cancelled,
    /// The messages that awaited lazy cancellation, and were then sent anew.
    lazy_hits,
    /// The messages that awaited lazy cancellation, and were then cancelled.
    lazy_misses,
    /// The ticks by which the next event has moved on. A rollback can make this negative.
    advance,
);

impl Meter {
    pub(crate) fn since(self, earlier: &Self) -> Self {
        self.mix(-1.0, earlier)
    }

    pub(crate) fn plus(self, other: &Self) -> Self {
        self.mix(1.0, other)
    }

    /// All the events that ran.
    pub fn executed(&self) -> f64 {
        self.safe + self.speculated
    }

    /// The events that ran less those undone. A rollback can undo events from before the stretch,
    /// so this is held at zero.
    pub fn standing(&self) -> f64 {
        (self.executed() - self.rolled_back).max(0.0)
    }

    /// What an event takes with no state saving, if any has run.
    pub fn event_time(&self) -> Option<f64> {
        // A few safe events among many others are timed mostly by the clock's own cost, so the
        // lesser of the two means is nearer the truth.
        let speculative = Self::ratio(self.speculation_time, self.speculated);
        Self::ratio(self.safe_time, self.safe).into_iter().chain(speculative).reduce(f64::min)
    }

    pub(crate) fn ratio(part: f64, whole: f64) -> Option<f64> {
        (whole > 0.0).then(|| part / whole)
    }
}
