//! What the virtual engine saw its shards do.

use crate::executor::Nanoseconds;
use crate::executor::trace::Note;
use crate::placement::ShardId;

const LATER_ADJUSTMENTS: usize = 20;

/// The first steps of a run in which a shard did anything.
#[derive(Default)]
pub(crate) struct Account {
    pub steps: Vec<(Nanoseconds, ShardId, Vec<Note>)>,
    pub most_steps: usize,
    pub steps_left_out: u64,
    /// The first adjustments of those steps. A rule seldom acts as early as the first steps.
    pub later: Vec<(Nanoseconds, ShardId, Vec<Note>)>,
}

impl Account {
    pub(super) fn add(&mut self, now: Nanoseconds, shard: ShardId, mut notes: Vec<Note>) {
        if notes.iter().all(|note| matches!(note, Note::Blocked(_) | Note::Paused(_)))
            && self
                .steps
                .iter()
                .rfind(|step| step.1 == shard)
                .is_some_and(|(.., last)| notes.iter().all(|note| last.contains(note)))
        {
            return;
        }
        if self.steps.len() < self.most_steps {
            self.steps.push((now, shard, notes));
        } else {
            self.steps_left_out += 1;
            notes.retain(|note| matches!(note, Note::Adjusted(..)));
            if !notes.is_empty() && self.later.len() < LATER_ADJUSTMENTS {
                self.later.push((now, shard, notes));
            }
        }
    }
}
