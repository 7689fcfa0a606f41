//! Risk: which speculative sends leave the shard, and the keeping of the others.

use std::collections::BTreeMap;

use super::Shard;
use super::aggressiveness::Terms;
use super::trace::Note;
use crate::model::Model;
use crate::model::event::{Event, EventId, Key};
use crate::protocol::variables::Risk;

/// An anti-message can chase its message round a cycle for ever, undoing each LP just in time for
/// the next lap. So a shard that has had this many batches of anti-messages, and committed nothing
/// meanwhile, takes no risk until it does commit. The chase then ends at the message that it holds.
const LONGEST_CHASE: u32 = 100;

/// Messages that wait for their causes to become certain enough, in order of cause.
pub(super) struct Held<E>(BTreeMap<(Key, EventId), Event<E>>);

impl<E> Held<E> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn hold(&mut self, cause: Key, message: Event<E>) {
        self.0.insert((cause, message.id), message);
    }

    /// Forgets a message, and says whether it was here.
    pub fn withdraw(&mut self, cause: Key, message: EventId) -> bool {
        self.0.remove(&(cause, message)).is_some()
    }

    pub fn earliest_cause(&self) -> Key {
        self.0.first_key_value().map_or(Key::MAX, |((cause, _), _)| *cause)
    }

    pub fn earliest_message(&self) -> Key {
        let mut earliest = Key::MAX;
        for (cause, message) in self.0.keys() {
            // A message follows its cause, so none further on can be earlier.
            if *cause >= earliest {
                break;
            }
            earliest = earliest.min(message.key);
        }
        earliest
    }

    fn release_before(&mut self, limit: &Key) -> Option<Event<E>> {
        self.0.first_entry().filter(|entry| entry.key().0 < *limit).map(|entry| entry.remove())
    }
}

impl<M: Model> Shard<'_, M> {
    /// The held sends of events before this may leave, though those events are uncommitted.
    pub(super) fn risk_limit(&self) -> Key {
        match self.policy.risk {
            _ if self.fruitless_cancellations >= LONGEST_CHASE => Key::MIN,
            Risk::Always => Key::MAX,
            Risk::Window(width) | Risk::Buffered(width) => Key::at(self.horizon.time + width),
            _ => Key::MIN,
        }
    }

    /// If the sends of the speculative event `first` leave at once: for how many events that holds,
    /// and up to where.
    #[inline(always)]
    pub(super) fn risk_allowance(&self, first: &EventId) -> Option<(usize, Key)> {
        let at_risk = first.serial.is_at_risk();
        let (events, limit) = match self.policy.risk {
            _ if self.fruitless_cancellations >= LONGEST_CHASE => return None,
            Risk::FirstEvents(n) => ((n as usize).saturating_sub(self.log.uncommitted()), Key::MAX),
            Risk::Initiate => (usize::from(!at_risk), Key::MAX),
            Risk::Transfer(sources) => (usize::from(at_risk || self.rank < sources), Key::MAX),
            _ => (usize::MAX, self.risk_limit()),
        };
        (events > 0 && first.key < limit).then_some((events, limit))
    }

    /// Whether sends to its own cluster leave at once, though others are held.
    pub(super) fn trusts_cluster(&self) -> bool {
        matches!(self.policy.risk, Risk::WithinCluster | Risk::Buffered(_))
            && self.fruitless_cancellations < LONGEST_CHASE
    }

    /// The cause for which a send to another shard is held, if it is.
    pub(super) fn hold_for(&self, message: &EventId, terms: &Terms) -> Option<Key> {
        let placement = &self.plan.placement;
        let within = || {
            placement.cluster_of(placement.shard_at(message.to)) == placement.cluster_of(self.id)
        };
        terms.hold_for.filter(|_| !(terms.trusts_cluster && within()))
    }

    /// Sends the held messages whose causes lie before `limit`.
    pub(super) fn release(&mut self, limit: Key) {
        while let Some(message) = self.held.release_before(&limit.min(self.end)) {
            self.note_message(Note::Released, &message.id);
            self.post(message);
        }
    }
}
