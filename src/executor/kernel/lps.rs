//! A shard's LPs, and the events that wait for them.

use super::loads::Loads;
use super::pending::Pending;
use crate::model::event::{EventId, Key, Slot};
use crate::model::{Effects, Model};
use crate::process::burst::Front;
use crate::process::lp::{Handlers, Lp};

pub(super) struct Lps<'a, M: Model> {
    pub handlers: Handlers<'a, M>,
    /// The slot of `all[0]`. The others follow it.
    pub first_slot: Slot,
    pub all: Vec<Lp<M::State>>,
    /// Whether each LP is irreversible. It is empty if none is, or if the shard never runs ahead.
    pub irreversible: Vec<bool>,
    pub pending: Pending<M::Event>,
    /// What the handlers of a burst have sent and emitted. It is kept between bursts to reuse its
    /// buffers.
    pub effects: Effects<M::Event>,
    /// An event that failed while it was speculative. Speculation waits while it is the earliest.
    pub suspended: Option<EventId>,
    /// It is `None` unless a rule is about to move LPs.
    pub loads: Option<Box<Loads>>,
}

impl<M: Model> Lps<'_, M> {
    #[inline(always)]
    pub fn index_of(&self, slot: Slot) -> usize {
        slot.0.wrapping_sub(self.first_slot.0) as usize
    }

    #[inline(always)]
    pub fn is_local(&self, slot: Slot) -> bool {
        self.index_of(slot) < self.all.len()
    }

    /// How many of the first `most` pending events come before the first that must wait: an event
    /// for an irreversible LP with a key ≥ `lbts`.
    #[inline(never)]
    pub fn before_irreversible(&mut self, most: usize, lbts: Key) -> usize {
        let (irreversible, first) = (&self.irreversible, self.first_slot);
        let waits = |id: &EventId| id.key >= lbts && irreversible[(id.to.0 - first.0) as usize];
        let Front { events, ready, .. } = self.pending.front(most);
        events[..ready].iter().flatten().take_while(|event| !waits(&event.id)).count()
    }
}
