//! The events of one bucket, on their way to being sorted.

use std::ops::Range;

use crate::model::event::{Event, EventId};

/// Room for one event. It takes no more memory than the event.
pub(super) type Place<E> = Option<Event<E>>;

/// Assigns field by field, since the compiler would copy a whole `Option` by way of the stack.
#[inline(always)]
pub(super) fn fill<E>(place: &mut Place<E>, event: Option<Event<E>>) {
    if let Some(Event { id: EventId { key, serial, to }, payload }) = event {
        *place = Some(Event { id: EventId { key, serial, to }, payload });
    }
}

/// Some runs of places in an array, each of which holds an event.
pub(super) struct Chunks<'a, E> {
    places: &'a mut [Place<E>],
    runs: &'a [Range<usize>],
}

impl<'a, E> Chunks<'a, E> {
    pub fn new(places: &'a mut [Place<E>], runs: &'a [Range<usize>]) -> Self {
        Self { places, runs }
    }

    pub fn len(&self) -> usize {
        self.runs.iter().map(Range::len).sum()
    }

    pub fn runs(&self) -> impl Iterator<Item = &[Place<E>]> {
        self.runs.iter().map(|run| &self.places[run.clone()])
    }

    /// Shows each event to `visit`. The chunks of a large list have left the cache, and lie too far apart
    /// for the processor to guess the next, so it is fetched meanwhile.
    #[inline(always)]
    pub fn scan(&self, mut visit: impl FnMut(&Event<E>)) {
        for (index, run) in self.runs.iter().enumerate() {
            let next = self.runs.get(index + 1).unwrap_or(run).start;
            for (offset, place) in self.places[run.clone()].iter().enumerate() {
                prefetch_index::prefetch_index(&*self.places, next + offset);
                place.iter().for_each(&mut visit);
            }
        }
    }

    /// Moves each event to the place in `sorted` that `index_for` gives it.
    #[inline(always)]
    pub fn move_to(self, sorted: &mut [Place<E>], mut index_for: impl FnMut(&Event<E>) -> usize) {
        for run in self.runs {
            for place in &mut self.places[run.clone()] {
                if let Some(event) = place {
                    fill(&mut sorted[index_for(event)], place.take());
                }
            }
        }
    }
}
