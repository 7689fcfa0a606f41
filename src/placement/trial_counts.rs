//! The measured load by which a placement can be weighted.

use std::collections::BTreeMap;

use crate::model::LpId;

/// The activity that was counted in a trial run of the model.
pub(crate) struct TrialCounts {
    /// The number of events that each LP ran.
    pub events: Vec<u64>,
    /// The number of messages for each `(sender, receiver)`.
    pub messages: BTreeMap<(LpId, LpId), u64>,
}
