//! Accuracy: how a straggler is handled, and how states are saved for a rollback.

use serde::Deserialize;

#[cfg(feature = "cli")]
use super::value::pick;
use super::value::{Value, count_mistake};
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum Accuracy {
    #[default]
    Strict,
    Rollback(Saving),
    Reevaluate(Saving),
    Tolerate,
    History,
}

/// How a rollback gets an earlier state back.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Saving {
    Copy,
    Every(u32),
    Incremental,
    Reverse,
    /// Each shard chooses one of the other ways, once it has built its LPs.
    Cheapest,
}

impl Accuracy {
    /// How it saves states, if it repairs by rollback.
    pub fn saving(self) -> Option<Saving> {
        match self {
            Self::Rollback(saving) | Self::Reevaluate(saving) => Some(saving),
            Self::Strict | Self::Tolerate | Self::History => None,
        }
    }

    /// Whether it lets a straggler run late.
    pub fn tolerates(self) -> bool {
        match self {
            Self::Tolerate | Self::History => true,
            Self::Strict | Self::Rollback(_) | Self::Reevaluate(_) => false,
        }
    }

    /// Draws at random one of the accurate values that can go with speculation.
    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random) -> Self {
        use Saving::*;
        let every = Every(2 << random.below(5));
        let saving = pick(random, &[Copy, every, Incremental, Reverse, Cheapest]);
        if random.chance(0.2) { Self::Reevaluate(saving) } else { Self::Rollback(saving) }
    }
}

impl Value for Accuracy {
    fn meaning(&self) -> String {
        match self {
            Self::Strict => "A straggler is an error.".into(),
            Self::Rollback(saving) => {
                format!("A straggler rolls its LP back.\n    {}", saving.meaning())
            }
            Self::Reevaluate(saving) => format!(
                "A straggler rolls its LP back, unless it would have changed nothing.\n    {}",
                saving.meaning()
            ),
            Self::Tolerate => "A straggler runs late, at its LP's clock, and is counted.".into(),
            Self::History => {
                "A straggler that only reads sees the state of its own time. Others run late."
                    .into()
            }
        }
    }

    fn mistake(&self) -> Option<String> {
        if let Saving::Every(events) = self.saving()? { count_mistake(events) } else { None }
    }
}

impl Saving {
    fn meaning(&self) -> String {
        match self {
            Self::Copy => "The state is copied before each speculative event.".into(),
            Self::Every(n) => {
                format!("The state is copied every {n} events, and coasts forward from there.")
            }
            Self::Incremental => "Only what an event overwrites is saved.".into(),
            Self::Cheapest => {
                "Saving is incremental if the model allows, else sparse for large states, else by copy.".into()
            }
            Self::Reverse => "The model's reverse handler undoes each event.".into(),
        }
    }
}
