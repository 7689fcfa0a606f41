//! Where the behaviour of two protocols parts.

use super::snapshot::Snapshot;
use crate::error::Error;
use crate::simulation::Outcome;

/// Two runs side by side. Each pair has the first run's part first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Divergence {
    /// The first steps, which the runs have in common, as a snapshot tells them.
    pub common: Vec<String>,
    /// Each run's next step, or `None` if it had no more. Both are `None` if the runs do not part, or part only
    /// after [`Self::MOST_STEPS`].
    pub next: [Option<String>; 2],
    /// How each run ended.
    pub outcomes: [Outcome; 2],
}

impl Divergence {
    /// No more steps than this are compared.
    pub const MOST_STEPS: usize = 100_000;

    /// Runs both, and finds the first step at which they differ.
    pub fn between(first: Snapshot, second: Snapshot) -> Result<Self, Error> {
        let (own, outcome) = first.steps(Self::MOST_STEPS).run()?;
        let (other, other_outcome) = second.steps(Self::MOST_STEPS).run()?;
        let alike =
            own.steps.iter().zip(&other.steps).take_while(|(own, other)| own == other).count();
        let (next, mut common) =
            ([&own, &other].map(|account| account.steps.get(alike).cloned()), own.steps);
        common.truncate(alike);
        Ok(Self { common, next, outcomes: [outcome, other_outcome] })
    }
}
