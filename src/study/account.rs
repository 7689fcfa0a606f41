//! The steps that a snapshot tells.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::narrator::Narrator;
use crate::engine::{Observer, Turn};
use crate::executor::Note;
use crate::placement::ShardId;

const USUAL_STEPS: usize = 120;
const LATER_ADJUSTMENTS: usize = 20;
/// A part that is chosen by a phrase starts so many steps before it, to show what led up to it.
const LEAD_UP: usize = 10;

/// The part of a run that is told.
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// So many steps are passed over first.
    pub skipped: u64,
    /// It then starts just before the first step that has this in its line.
    pub phrase: Option<String>,
    pub steps: usize,
}

impl Default for Part {
    fn default() -> Self {
        Self { skipped: 0, phrase: None, steps: USUAL_STEPS }
    }
}

/// A line for each step of a part in which a shard did anything.
pub(super) struct Account {
    narrator: Narrator,
    /// Its phrase is taken out once it has been found.
    pub part: Part,
    pub steps_before: u64,
    pub steps: Vec<String>,
    pub steps_after: u64,
    /// The first adjustments and resynchronisations among the steps after. They are kept
    /// because they seldom come during the first steps.
    pub later: Vec<String>,
    /// Each shard's last step up to the end of the part. A wait that only repeats it is no step.
    last: HashMap<ShardId, Vec<Note>>,
}

impl Account {
    pub fn new(narrator: Narrator, part: Part) -> Self {
        let (steps, later, last) = Default::default();
        Self { narrator, part, steps_before: 0, steps, steps_after: 0, later, last }
    }

    fn tell(&mut self, line: String) {
        self.part.phrase.take_if(|phrase| line.contains(phrase.as_str()));
        self.steps.push(line);
        if self.part.phrase.is_some() && self.steps.len() > LEAD_UP.min(self.part.steps / 2) {
            self.steps.remove(0);
            self.steps_before += 1;
        }
    }
}

impl Observer for Account {
    fn observe(&mut self, Turn { shard, began, mut notes, .. }: Turn) -> ControlFlow<()> {
        notes.retain(|note| !matches!(note, Note::Undid(..)));
        let waits = notes.iter().all(|note| matches!(note, Note::Blocked(_) | Note::Paused(_)));
        let is_repeated = |note| self.last.get(&shard).is_some_and(|last| last.contains(note));
        if waits && notes.iter().all(is_repeated) {
            return ControlFlow::Continue(());
        }
        if self.steps_before < self.part.skipped {
            self.steps_before += 1;
        } else if self.steps.len() < self.part.steps {
            self.tell(self.narrator.step(began, shard, &notes));
        } else {
            self.steps_after += 1;
            notes.retain(|note| matches!(note, Note::Adjusted(..) | Note::Resynchronised(_)));
            if !notes.is_empty() && self.later.len() < LATER_ADJUSTMENTS {
                self.later.push(self.narrator.step(began, shard, &notes));
            }
            return ControlFlow::Continue(());
        }
        self.last.insert(shard, notes);
        ControlFlow::Continue(())
    }
}
