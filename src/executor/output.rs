//! A shard's output, kept until its events commit.

use std::collections::BTreeMap;

use crate::model::Emission;
use crate::model::event::{EventId, Key};

/// Emissions, under the event that emitted them.
pub(crate) type Lines = BTreeMap<EventId, Vec<Emission>>;

/// Removes the lines of events before `bound`.
pub(super) fn take_before(lines: &mut Lines, bound: &Key) -> Lines {
    let committed =
        || lines.first_entry().filter(|e| e.key().key < *bound).map(|e| e.remove_entry());
    std::iter::from_fn(committed).collect()
}
