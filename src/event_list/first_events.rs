//! Fills an event list at the start of a run.

use super::calendar::EventList;
use super::sizing;
use crate::model::event::Event;

/// Takes the first events of a run. It makes the list as soon as there are enough of them to size
/// it by, so that they are never all in memory twice.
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

    pub fn into_list(self) -> EventList<E> {
        match self {
            Self::Sampling(sample) => EventList::sized_for(sample),
            Self::Filing(list) => *list,
        }
    }
}
