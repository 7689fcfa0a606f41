//! The way into a real-time run for events from outside.

use std::any::Any;
use std::marker::PhantomData;

use crossbeam_channel::{Receiver, Sender};

use crate::model::{Data, LpId};

/// An event of any model, and the LP that it is for.
pub(crate) type Input = (LpId, Box<dyn Any + Send>);

/// Sends events of type `E` into a [real-time](super::Setup::real_time) run, from any thread.
/// [`Setup::with_inlet`](super::Setup::with_inlet) makes it.
#[derive(Debug)]
pub struct Inlet<E> {
    sender: Sender<Input>,
    event: PhantomData<fn(E)>,
}

impl<E: Data> Inlet<E> {
    pub(super) fn open() -> (Self, Receiver<Input>) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (Self { sender, event: PhantomData }, receiver)
    }

    /// Has `lp` handle `event` at the simulated time that the run has reached when it takes it. The LP counts as its
    /// sender. An event that the run no longer takes is dropped.
    pub fn send(&self, lp: LpId, event: E) {
        _ = self.sender.send((lp, Box::new(event)));
    }
}

impl<E> Clone for Inlet<E> {
    fn clone(&self) -> Self {
        Self { sender: self.sender.clone(), event: PhantomData }
    }
}
