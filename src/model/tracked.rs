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
    /// The index and old value of each item that `set` has overwritten, oldest first.
    #[serde(skip, default = "Vec::new")]
    overwritten: Vec<(usize, T)>,
    #[serde(skip)]
    phase: Phase,
}

/// How far the engine has got in saving a [`Tracked`] for one event.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Phase {
    /// No event is being saved, and the container acts as a plain array.
    #[default]
    Idle,
    /// The state around the container is being copied. A clone has no items, which is what makes
    /// the copy cheap.
    Saving,
    /// The handler is running, and `set` logs what it overwrites.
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

/// The engine's operations on a [`Tracked`], which a model cannot name or implement.
///
/// Before each event, the engine copies the state in the phase `Saving`. In these methods, `saved`
/// is the container in that copy, which has no items.
pub trait Sealed: Any {
    fn enter(&mut self, phase: Phase);
    /// Moves the log of overwritten items into `saved`, once the event has run.
    fn hand_over(&mut self, saved: &mut dyn Any);
    /// Moves the items into `saved` and undoes the event there, so that the copy is the whole state
    /// as it was before the event.
    fn rewind_into(&mut self, saved: &mut dyn Any);
}

/// The panic payload for a handler that put another container in place of its [`Tracked`]. An
/// ordinary panic becomes a fault that a rollback can clear. This one must end the run, since the
/// items that a rollback would need are lost.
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
        // If the handler failed, `hand_over` was not called and the log is still here.
        saved.overwritten.append(&mut self.overwritten);
        saved.items = mem::take(&mut self.items);
        for (index, old) in saved.overwritten.drain(..).rev() {
            saved.items[index] = old;
        }
    }
}
