//! The steps that a snapshot tells.

use std::ops::ControlFlow;

use crate::engine::{Observer, Turn};
use crate::executor::{Nanoseconds, Note};
use crate::placement::ShardId;

const MOST_STEPS: usize = 120;
const LATER_ADJUSTMENTS: usize = 20;

/// The first steps of a run in which a shard did anything.
#[derive(Default)]
pub(super) struct Account {
    pub steps: Vec<(Nanoseconds, ShardId, Vec<Note>)>,
    pub steps_left_out: u64,
    /// The first adjustments and resynchronisations among the steps that were left out. They are kept
    /// because they seldom come during the first steps.
    pub later: Vec<(Nanoseconds, ShardId, Vec<Note>)>,
}

impl Observer for Account {
    fn observe(&mut self, Turn { shard, began, mut notes, .. }: Turn) -> ControlFlow<()> {
        notes.retain(|note| !matches!(note, Note::Undid(..)));
        let waits = notes.iter().all(|note| matches!(note, Note::Blocked(_) | Note::Paused(_)));
        let last = || self.steps.iter().rfind(|step| step.1 == shard);
        let is_repeated = |note| last().is_some_and(|(.., last)| last.contains(note));
        if waits && notes.iter().all(is_repeated) {
            return ControlFlow::Continue(());
        }
        if self.steps.len() < MOST_STEPS {
            self.steps.push((began, shard, notes));
        } else {
            self.steps_left_out += 1;
            notes.retain(|note| matches!(note, Note::Adjusted(..) | Note::Resynchronised(_)));
            if !notes.is_empty() && self.later.len() < LATER_ADJUSTMENTS {
                self.later.push((began, shard, notes));
            }
        }
        ControlFlow::Continue(())
    }
}
