//! Accuracy: what a straggler gets. That decides whether an unsafe event can be run for good.
//!
//! Rollback itself handles states and payloads, and so is in the kernel.

use crate::component::Limit;
use crate::model::event::Key;
use crate::protocol::Binding;
use crate::protocol::variables::Accuracy;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::executor) enum Repair {
    /// The shard runs only safe events, and so meets no straggler.
    Needless,
    /// A straggler runs late, and every event commits as it runs.
    Omitted,
    Rollback,
    /// A straggler causes a rollback only if it would have changed its LP.
    Reevaluation,
}

impl Repair {
    pub fn new(binding: &Binding) -> Self {
        match binding.accuracy {
            _ if !binding.is_aggressive() => Self::Needless,
            Accuracy::Strict => Self::Needless,
            Accuracy::Tolerate | Accuracy::History => Self::Omitted,
            Accuracy::Rollback(_) => Self::Rollback,
            Accuracy::Reevaluate(_) | Accuracy::JumpForward(_) => Self::Reevaluation,
        }
    }

    #[inline]
    pub fn rolls_back(self) -> bool {
        matches!(self, Self::Rollback | Self::Reevaluation)
    }

    /// The events with keys < this run with no way back. Those are the ones below `safe`, and all that
    /// aggressiveness allows if nothing would be repaired anyway.
    #[inline]
    pub fn for_good_until(self, safe: Key, aggressiveness: &Limit) -> Key {
        // Where events commit as they run, no message is a risk message.
        match self {
            Self::Omitted if aggressiveness.passes_certain => safe.max(aggressiveness.until),
            Self::Omitted => {
                safe.max(aggressiveness.until.min(Key::at(aggressiveness.judges_kind_from)))
            }
            _ => safe,
        }
    }
}
