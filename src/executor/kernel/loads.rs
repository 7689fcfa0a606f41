//! Counts the events that stand at each LP, for a rule that moves LPs between workers.
//!
//! It looks at a burst before and after it runs, so the loop that runs events is the same with and without it.

use crate::model::event::{Event, Slot};

pub(super) struct Loads {
    first: Slot,
    /// The count of each of the shard's LPs.
    events: Vec<u64>,
    /// The receivers of the events that the present burst may run.
    coming: Vec<Slot>,
}

impl Loads {
    pub fn new(first: Slot, lps: usize) -> Self {
        Self { first, events: vec![0; lps], coming: Vec::new() }
    }

    #[inline(never)]
    pub fn before_burst<E>(&mut self, ready: &[Option<Event<E>>]) {
        self.coming.clear();
        self.coming.extend(
            ready.iter().map(|place| place.as_ref().map_or(self.first, |event| event.id.to)),
        );
    }

    pub fn after_burst(&mut self, ran: usize) {
        for slot in &self.coming[..ran] {
            self.events[(slot.0 - self.first.0) as usize] += 1;
        }
    }

    /// Takes back an event of the shard's `lp`th LP. One that was re-evaluated ran in no burst, and so may not
    /// have been counted.
    pub fn undo(&mut self, lp: usize) {
        self.events[lp] = self.events[lp].saturating_sub(1);
    }

    /// The counts, in order of slot.
    pub fn finish(self) -> Vec<u64> {
        self.events
    }
}
