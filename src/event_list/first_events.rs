//! Fills an event list at the start of a run.

use super::calendar::EventList;
use super::sizing;
use crate::model::Time;
use crate::model::event::Event;

/// Collects the events that LPs send as they are built. A list is sized from a sample of its
/// events, so the first ones wait in a vector. The list is made as soon as the sample is large
/// enough, so that a large model's events are never all in memory twice.
pub(crate) enum FirstEvents<E> {
    Sampling { sample: Vec<Event<E>>, lists: u32 },
    Filing(Box<EventList<E>>),
}

impl<E> Default for FirstEvents<E> {
    fn default() -> Self {
        Self::one_of(1)
    }
}

impl<E> FirstEvents<E> {
    /// The events of one of so many `lists` of a run. The more there are, the less each may waste.
    pub fn one_of(lists: u32) -> Self {
        Self::Sampling { sample: Vec::new(), lists }
    }

    /// The events that wait at a cut. The year starts with the earliest, since from time zero they would
    /// all lie beyond it, and have to pass through the heap.
    pub fn of_cut(events: Vec<Event<E>>, lists: u32) -> Self {
        let start = events.iter().map(Event::time).min().unwrap_or_default();
        Self::Filing(Box::new(EventList::sized_for(events, start, lists)))
    }

    #[inline]
    pub fn push(&mut self, event: Event<E>) {
        match self {
            Self::Filing(list) => list.push(event),
            Self::Sampling { sample, .. } => {
                sample.push(event);
                if sample.len() == sizing::ENOUGH_FOR_LARGEST_SHAPE {
                    *self = Self::Filing(Box::new(std::mem::take(self).into_list()));
                }
            }
        }
    }

    /// Takes all of `events`.
    pub fn push_all(&mut self, events: &mut Vec<Event<E>>) {
        match self {
            Self::Filing(list) => list.push_all(events),
            Self::Sampling { .. } => events.drain(..).for_each(|event| self.push(event)),
        }
    }

    pub fn into_list(self) -> EventList<E> {
        match self {
            Self::Sampling { sample, lists } => EventList::sized_for(sample, Time::ZERO, lists),
            Self::Filing(list) => *list,
        }
    }
}
