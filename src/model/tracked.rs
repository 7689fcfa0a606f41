//! A container that knows what an event changed, for incremental state saving.

use std::any::Any;
use std::mem;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

/// A fixed-length array for the bulk of a large state. Under `Incremental` saving, an event costs
/// only the items that it [sets](Self::set). Read it as a slice.
///
/// Hand it to the engine in [`Model::journal`](super::Model::journal). A handler must change it
/// only through `set`, and never put another in its place.
#[derive(Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Tracked<T> {
    items: Vec<T>,
    /// What `set` has overwritten, oldest first.
    #[serde(skip, default = "Vec::new")]
    overwritten: Vec<(usize, T)>,
    #[serde(skip)]
    phase: Phase,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Phase {
    #[default]
    Idle,
    /// The state around it is being copied, and the copy needs no items.
    Saving,
    Recording,
}

impl<T> Tracked<T> {
    /// Replaces one item. Panics if `index` is out of range.
    #[inline]
    pub fn set(&mut self, index: usize, item: T) {
        let old = mem::replace(&mut self.items[index], item);
        if self.phase == Phase::Recording {
            self.overwritten.push((index, old));
        }
    }
}

impl<T> From<Vec<T>> for Tracked<T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, overwritten: Vec::new(), phase: Phase::Idle }
    }
}

impl<T> Deref for Tracked<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T: Clone> Clone for Tracked<T> {
    fn clone(&self) -> Self {
        let (items, overwritten) = match self.phase {
            Phase::Idle => (self.items.clone(), self.overwritten.clone()),
            Phase::Saving => (Vec::new(), Vec::new()),
            Phase::Recording => (self.items.clone(), Vec::new()),
        };
        Self { items, overwritten, phase: Phase::Idle }
    }
}

impl<T: PartialEq> PartialEq for Tracked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.items == other.items
    }
}

/// A [`Tracked`] of any type of item, as the engine sees it.
pub trait Journal: Sealed {}

impl<T: 'static> Journal for Tracked<T> {}

/// `saved` is the empty twin in the copy of the state that was made before an event.
pub trait Sealed: Any {
    fn enter(&mut self, phase: Phase);
    /// After the event: gives `saved` what was overwritten.
    fn hand_over(&mut self, saved: &mut dyn Any);
    /// Undoes the event, and gives `saved` the items.
    fn rewind_into(&mut self, saved: &mut dyn Any);
}

/// Unwinds past a burst, which would take a panic for a fault that a rollback can clear.
pub(super) struct Replaced;

fn twin<T: 'static>(saved: &mut dyn Any) -> &mut Tracked<T> {
    saved.downcast_mut().expect("`Model::journal` must always give the same container")
}

impl<T: 'static> Sealed for Tracked<T> {
    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
    }

    fn hand_over(&mut self, saved: &mut dyn Any) {
        if self.phase != Phase::Recording {
            std::panic::resume_unwind(Box::new(Replaced));
        }
        self.phase = Phase::Idle;
        twin(saved).overwritten = mem::take(&mut self.overwritten);
    }

    fn rewind_into(&mut self, saved: &mut dyn Any) {
        let saved = twin::<T>(saved);
        // An event that failed has handed nothing over.
        saved.overwritten.append(&mut self.overwritten);
        saved.items = mem::take(&mut self.items);
        for (index, old) in saved.overwritten.drain(..).rev() {
            saved.items[index] = old;
        }
    }
}
