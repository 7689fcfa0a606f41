//! A binding's row in Reynolds' Figure 2.

use serde::Serialize;

use super::binding::Binding;
use super::variables::{Control, Embedding};

/// Which of the nine design variables a protocol makes use of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Classification {
    /// LPs differ in their bindings.
    pub partitioning: bool,
    /// Bindings change during a run.
    pub adaptability: bool,
    /// Events run before they are known to be safe.
    pub aggressiveness: bool,
    /// Events commit in their sequential order.
    pub accuracy: bool,
    /// Messages leave a shard before they are known to be right.
    pub risk: bool,
    /// The protocol knows more of the model than its link delays.
    pub embedding: bool,
    /// Shards tell what they know unasked.
    pub dissemination: bool,
    /// Shards ask for what they need to know.
    pub acquisition: bool,
    /// Whether all shards ever wait for each other.
    pub synchrony: Pacing,
}

/// The two entries of Figure 2's synchrony column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Pacing {
    /// "A": shards never all wait for each other.
    #[serde(rename = "A")]
    Asynchronous,
    /// "LS": shards sometimes all wait for each other.
    #[serde(rename = "LS")]
    LooselySynchronous,
}

impl Classification {
    /// Classifies a binding. A variable is in use if any cluster uses it, but the binding is
    /// accurate only if every cluster is.
    pub(super) fn of(binding: &Binding) -> Self {
        let leaves = binding.leaves();
        let any = |uses: fn(&Binding) -> bool| leaves.iter().any(|leaf| uses(&leaf.binding));
        Self {
            partitioning: leaves.len() > 1,
            adaptability: any(|b| b.rules().next().is_some()),
            aggressiveness: any(Binding::is_aggressive),
            accuracy: !any(Binding::tolerates),
            risk: any(Binding::takes_risk),
            embedding: leaves
                .iter()
                .flat_map(|leaf| &leaf.binding.embedding)
                .copied()
                .any(Embedding::goes_beyond_delays),
            dissemination: any(|b| !b.dissemination.is_empty() || b.switches(Control::Telling)),
            acquisition: any(|b| !b.acquisition.is_empty() || b.asks_when_untold()),
            synchrony: match any(|b| b.synchrony.waits()) {
                true => Pacing::LooselySynchronous,
                false => Pacing::Asynchronous,
            },
        }
    }

    /// All 512, in the order of binary numbers whose first digit is partitioning.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..1 << 9).map(|number: u32| {
            let digit = |place: u32| number >> (8 - place) & 1 == 1;
            Self {
                partitioning: digit(0),
                adaptability: digit(1),
                aggressiveness: digit(2),
                accuracy: digit(3),
                risk: digit(4),
                embedding: digit(5),
                dissemination: digit(6),
                acquisition: digit(7),
                synchrony: if digit(8) { Pacing::LooselySynchronous } else { Pacing::Asynchronous },
            }
        })
    }

    /// The nine cells as the paper prints them: `Y` or `N`, and `A` or `LS` for synchrony.
    pub fn cells(&self) -> [&'static str; 9] {
        let cell = |used: bool| if used { "Y" } else { "N" };
        [
            cell(self.partitioning),
            cell(self.adaptability),
            cell(self.aggressiveness),
            cell(self.accuracy),
            cell(self.risk),
            cell(self.embedding),
            cell(self.dissemination),
            cell(self.acquisition),
            if self.synchrony == Pacing::Asynchronous { "A" } else { "LS" },
        ]
    }
}
