//! Knowledge acquisition: what a shard asks for.

use serde::Deserialize;

use super::value::Value;
#[cfg(feature = "cli")]
use super::value::pick;
#[cfg(feature = "cli")]
use crate::model::Random;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum Acquisition {
    Requests,
    Polling,
    /// The shard asks to be woken by a link with the least clock, and sleeps through the promises of the others.
    CriticalChannel,
}

impl Acquisition {
    #[cfg(feature = "cli")]
    pub fn draw(random: &mut Random) -> Self {
        pick(random, &[Self::Requests, Self::Requests, Self::Polling, Self::CriticalChannel])
    }
}

impl Value for Acquisition {
    fn meaning(&self) -> String {
        match self {
            Self::Requests => {
                "A blocked shard asks upstream for a better promise, and the request is passed on."
            }
            Self::CriticalChannel => {
                "A waiting shard is woken by a promise only if that is on the link which blocks it."
            }
            Self::Polling => {
                "At each period's end, a shard asks whether upstream has got that far."
            }
        }
        .into()
    }

    fn mistake(&self) -> Option<String> {
        None
    }
}
