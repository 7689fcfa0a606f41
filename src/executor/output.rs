//! A shard's output, kept until its events commit.

use std::collections::BTreeMap;

use bytesize::ByteSize;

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

/// A place in a tree, a vector and a string, with their allocations.
const ENTRY: usize = 320;

/// An estimate, from the first and the last.
pub(crate) fn weight_of_lines(lines: &Lines) -> ByteSize {
    let text =
        |emission: &Emission| if let Emission::Line(line) = emission { line.len() } else { 0 };
    let ends = lines.first_key_value().into_iter().chain(lines.last_key_value());
    let bytes: usize = ends.flat_map(|(_, emissions)| emissions).map(text).sum();
    ByteSize((lines.len() * (ENTRY + bytes / 2)) as u64)
}
