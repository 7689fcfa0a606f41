//! The limits that never change.

use crate::component::Limit;

pub(super) const NEVER: Limit = Limit::NOTHING;

/// Speculation uses only the events that were there before it began.
pub(super) const SCRATCH: Limit = Limit { stops_at_own_sends: true, ..Limit::UNBOUNDED };

/// A shard takes risks of its own, and builds on none of another's (Reynolds, 1988).
pub(super) const INITIATE: Limit = Limit::by_risk(true, false);
