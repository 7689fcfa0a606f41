//! A shard's output, kept until its events commit.

use std::collections::BTreeMap;

use bytesize::ByteSize;

use crate::model::Emission;
use crate::model::event::{EventId, Key};

/// Emissions, under the event that emitted them.
pub(crate) type Lines = BTreeMap<EventId, Vec<Emission>>;

/// The bytes of one event's place in the tree, its vector and its string, with their allocations.
const BYTES_AN_EVENT: usize = 320;

/// The kernel changes the tree only through these methods, so that its code is not compiled anew
/// for each model.
#[derive(Default)]
pub(super) struct UncommittedOutput(Lines);

impl UncommittedOutput {
    /// Takes what an event has just emitted, if anything.
    #[inline(always)]
    pub fn keep(&mut self, cause: &EventId, emitted: &mut Vec<Emission>) {
        if !emitted.is_empty() {
            self.insert(cause, emitted);
        }
    }

    #[inline(never)]
    fn insert(&mut self, cause: &EventId, emitted: &mut Vec<Emission>) {
        self.0.insert(*cause, std::mem::take(emitted));
    }

    /// Drops the output of an event that has been undone.
    pub fn forget(&mut self, cause: &EventId) {
        self.0.remove(cause);
    }

    /// Removes the lines of the events with a key < `bound`.
    pub fn take_before(&mut self, bound: &Key) -> Lines {
        let committed =
            || self.0.first_entry().filter(|e| e.key().key < *bound).map(|e| e.remove_entry());
        std::iter::from_fn(committed).collect()
    }

    pub fn weight(&self) -> ByteSize {
        if self.0.is_empty() { ByteSize(0) } else { weight_of_lines(&self.0) }
    }

    pub fn into_lines(self) -> Lines {
        self.0
    }
}

/// An estimate, which takes the first and the last event's lines to be typical.
pub(crate) fn weight_of_lines(lines: &Lines) -> ByteSize {
    let text = |emission: &Emission| match emission {
        Emission::Line(line) | Emission::Logged(line) => line.len(),
        Emission::Stop | Emission::EventDigest(_) | Emission::Circling(..) => 0,
    };
    let ends = lines.first_key_value().into_iter().chain(lines.last_key_value());
    let bytes: usize = ends.flat_map(|(_, emissions)| emissions).map(text).sum();
    ByteSize((lines.len() * (BYTES_AN_EVENT + bytes / 2)) as u64)
}
