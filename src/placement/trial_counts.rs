//! The measured load by which a placement can be weighted.

use std::collections::BTreeMap;

use crate::model::LpId;

/// What a trial run saw.
pub(crate) struct TrialCounts {
    /// For each LP.
    pub events: Vec<u64>,
    pub messages: BTreeMap<(LpId, LpId), u64>,
}
