//! The sends that wait for their causes to become certain enough.

use std::collections::BTreeMap;

use crate::model::event::{EventId, Key};

/// The index at which the egress stores the payload of a message that is held or awaits lazy
/// cancellation.
#[derive(Clone, Copy)]
pub(super) struct Ticket(pub usize);

/// The held messages, sorted by cause so that they leave in the order in which their causes commit.
#[derive(Default)]
pub(super) struct HeldSends(BTreeMap<(Key, EventId), Ticket>);

impl HeldSends {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn hold(&mut self, cause: Key, message: EventId, payload: Ticket) {
        self.0.insert((cause, message), payload);
    }

    /// Forgets a message, if it is here.
    pub fn withdraw(&mut self, cause: Key, message: EventId) -> Option<Ticket> {
        self.0.remove(&(cause, message))
    }

    pub fn earliest_cause(&self) -> Key {
        self.0.first_key_value().map_or(Key::MAX, |((cause, _), _)| *cause)
    }

    pub fn earliest_message(&self) -> Key {
        let mut earliest = Key::MAX;
        for (cause, message) in self.0.keys() {
            // A message's key is > its cause's, so no later entry can have an earlier message.
            if *cause >= earliest {
                break;
            }
            earliest = earliest.min(message.key);
        }
        earliest
    }

    /// Removes the first message, if its cause has a key < `limit`.
    pub fn release_before(&mut self, limit: &Key) -> Option<(EventId, Ticket)> {
        let ((_, message), payload) =
            self.0.first_entry().filter(|entry| entry.key().0 < *limit)?.remove_entry();
        Some((message, payload))
    }
}
