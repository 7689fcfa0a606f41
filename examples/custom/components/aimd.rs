//! A throttle that treats a rollback as TCP treats a lost packet: additive increase, multiplicative
//! decrease.

use serde::Deserialize;
use spectrum::component::{Limit, ShardView, Throttle};

/// What a descriptor gives, as in `Custom("aimd", (least: 4, most: 256))`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Parameters {
    least: usize,
    most: usize,
}

#[derive(Clone)]
pub struct Aimd {
    least: usize,
    most: usize,
    /// The events that may be uncommitted now.
    allowed: usize,
    /// The rollbacks that the shard had had when it last asked.
    rollbacks: u64,
}

impl Aimd {
    /// The error is shown to the user, with the line of the descriptor.
    pub fn new(Parameters { least, most }: Parameters) -> Result<Self, String> {
        if least == 0 || least > most {
            return Err(format!("expected 1 <= least <= most, found {least} and {most}"));
        }
        Ok(Self { least, most, allowed: most, rollbacks: 0 })
    }
}

impl Throttle for Aimd {
    fn limit(&mut self, view: &ShardView<'_>) -> Limit {
        let rollbacks = view.counters().rollbacks;
        let wanted = if rollbacks > self.rollbacks {
            self.allowed / 2
        } else {
            self.allowed.saturating_add(1)
        };
        (self.allowed, self.rollbacks) = (wanted.clamp(self.least, self.most), rollbacks);
        Limit::uncommitted(self.allowed)
    }
}
