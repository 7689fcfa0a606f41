//! The sending end of a link.

use std::fmt;
use std::marker::PhantomData;

use crate::model::{Delay, LpId};

/// An LP's way to send messages of type `M` to one other LP. [`Ports::to`](super::Ports::to) makes it, and
/// [`Scope::send`](super::Scope::send) uses it. Keep it in the kind, and not in its state.
pub struct Port<M> {
    pub(super) to: LpId,
    pub(super) delay: Delay,
    pub(super) message: PhantomData<fn(M)>,
}

impl<M> Port<M> {
    /// The LP that it leads to.
    pub fn receiver(self) -> LpId {
        self.to
    }

    /// The least time that a message takes.
    pub fn delay(self) -> Delay {
        self.delay
    }
}

impl<M> Clone for Port<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Port<M> {}

impl<M> fmt::Debug for Port<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Port").field("to", &self.to).field("delay", &self.delay).finish()
    }
}
