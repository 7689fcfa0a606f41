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
    /// `Reevaluate(Copy)`, which also runs up to this many later events again to see if a change dies out.
    JumpForward(u32),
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
    /// A copy for each event, of which a shard keeps only the newest so many.
    Pruned(u32),
}

impl Accuracy {
    /// How it saves states, if it repairs by rollback.
    pub fn saving(self) -> Option<Saving> {
        match self {
            Self::Rollback(saving) | Self::Reevaluate(saving) => Some(saving),
            Self::JumpForward(_) => Some(Saving::Copy),
            Self::Strict | Self::Tolerate | Self::History => None,
        }
    }

    /// Whether it lets a straggler run late.
    pub fn tolerates(self) -> bool {
        match self {
            Self::Tolerate | Self::History => true,
            Self::Strict | Self::Rollback(_) | Self::Reevaluate(_) | Self::JumpForward(_) => false,
        }
    }

    /// Whether a straggler is tried before anything is rolled back for it.
    pub fn reevaluates(self) -> bool {
        matches!(self, Self::Reevaluate(_) | Self::JumpForward(_))
    }

    /// Draws at random one of the accurate values that can go with speculation.
    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random) -> Self {
        use Saving::*;
        let every = Every(2 << random.below(5));
        let saving = pick(random, &[Copy, every, Incremental, Reverse, Cheapest, Pruned(256)]);
        match random.below(10) {
            0 => Self::JumpForward(2),
            1 | 2 => Self::Reevaluate(saving),
            _ => Self::Rollback(saving),
        }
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
            Self::JumpForward(n) => format!(
                "A straggler rolls its LP back, unless its change dies out within {n} events that send the same.\n    {}",
                Saving::Copy.meaning()
            ),
            Self::Tolerate => "A straggler runs late, at its LP's clock, and is counted.".into(),
            Self::History => {
                "A straggler that only reads sees the state of its own time. Others run late."
                    .into()
            }
        }
    }

    fn mistake(&self) -> Option<String> {
        match (*self, self.saving()?) {
            (Self::JumpForward(events), _)
            | (_, Saving::Every(events) | Saving::Pruned(events)) => count_mistake(events),
            _ => None,
        }
    }
}

impl Saving {
    fn meaning(&self) -> String {
        match self {
            Self::Copy => "The state is copied before each speculative event.".into(),
            Self::Every(n) => {
                format!("The state is copied every {n} events, and coasts forward from there.")
            }
            Self::Pruned(n) => format!("The state is copied before each event, and a shard drops all but its {n} newest copies."),
            Self::Incremental => "Only what an event overwrites is saved.".into(),
            Self::Cheapest => {
                "Saving is incremental if the model allows, else sparse for large states, else by copy.".into()
            }
            Self::Reverse => "The model's reverse handler undoes each event.".into(),
        }
    }
}
