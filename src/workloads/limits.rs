//! Limits on a scenario's size, which turn a mistyped number into an error rather than a huge
//! allocation.

pub(super) const MOST_LPS: u32 = 50_000_000;
pub(super) const MOST_PENDING_EVENTS: u32 = 200_000_000;
pub(super) const MOST_STATE_BYTES: u64 = 16 << 30;
