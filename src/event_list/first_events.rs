//! Fills an event list at the start of a run.

use super::calendar::EventList;
use super::sizing;
use crate::model::Time;
use crate::model::event::Event;

/// Collects the events that LPs send as they are built. A list is sized from a sample of its
/// events, so the first ones wait in a vector. The list is made as soon as the sample is large
/// enough, so that a large model's events are never all in memory twice.
pub(crate) enum FirstEvents<E> {
    Sampling(Vec<Event<E>>),
    Filing(Box<EventList<E>>),
}

impl<E> Default for FirstEvents<E> {
    fn default() -> Self {
        Self::Sampling(Vec::new())
    }
}

impl<E> FirstEvents<E> {
    /// The events that wait at a cut. The year starts with the earliest, since from time zero they would
    /// all lie beyond it, and have to pass through the heap.
    pub fn of_cut(events: Vec<Event<E>>) -> Self {
        let start = events.iter().map(Event::time).min().unwrap_or_default();
        Self::Filing(Box::new(EventList::sized_for(events, start)))
    }

    #[inline]
    pub fn push(&mut self, event: Event<E>) {
        match self {
            Self::Filing(list) => list.push(event),
            Self::Sampling(sample) => {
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
            Self::Sampling(_) => events.drain(..).for_each(|event| self.push(event)),
        }
    }

    pub fn into_list(self) -> EventList<E> {
        match self {
            Self::Sampling(sample) => EventList::sized_for(sample, Time::ZERO),
            Self::Filing(list) => *list,
        }
    }
}
