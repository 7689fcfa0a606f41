//! Limits on a scenario's size, which turn a mistyped number into an error rather than a huge
//! allocation.

use bytesize::ByteSize;

use crate::coordinator::available_memory;

pub(super) const MOST_LPS: u32 = 50_000_000;
pub(super) const MOST_PENDING_EVENTS: u32 = 200_000_000;
pub(super) const MOST_STATE_BYTES: u64 = 16 << 30;

/// What it takes to list a link of a regular shape and to lay it out for look-up, with its share of an LP.
const LINK: ByteSize = ByteSize(64);

/// Why so many links cannot even be listed on this computer, if they cannot. That comes before any run,
/// and so before the memory limit could refuse it.
pub(super) fn too_many_links(links: u64) -> Option<String> {
    let (needed, available) = (LINK * links, available_memory());
    (needed > available).then(|| {
        format!(
            "its {links} links would take {needed} of memory, and only {available} is available"
        )
    })
}
