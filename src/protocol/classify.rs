//! A binding's row in Reynolds' Figure 2.

use serde::Serialize;

use super::Binding;
use super::variables::{Embedding, Partitioning, Risk, Synchrony};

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
    /// It knows more of the model than its link delays.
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
    /// "LS": they sometimes do.
    #[serde(rename = "LS")]
    LooselySynchronous,
}

impl Classification {
    pub(super) fn of(binding: &Binding) -> Self {
        Self {
            partitioning: binding.partitioning != Partitioning::Uniform,
            adaptability: !binding.adaptability.is_empty(),
            aggressiveness: binding.is_aggressive(),
            accuracy: !binding.tolerates(),
            risk: binding.tolerates() || binding.is_aggressive() && binding.risk != Risk::Never,
            embedding: binding
                .embedding
                .iter()
                .any(|known| !matches!(known, Embedding::LinkDelays | Embedding::Distances)),
            dissemination: !binding.dissemination.is_empty(),
            acquisition: !binding.acquisition.is_empty(),
            synchrony: match binding.synchrony {
                Synchrony::Asynchronous => Pacing::Asynchronous,
                _ => Pacing::LooselySynchronous,
            },
        }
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
