//! The lazy-cancellation queue: messages whose causes were undone, and may yet send them again.

use std::collections::{BTreeMap, BTreeSet};

use super::held::Ticket;
use crate::model::event::{EventId, Key};

#[derive(Default)]
pub(super) struct LazyQueue {
    /// Maps each message's key to its id, its payload and the key of its cause.
    messages: BTreeMap<Key, (EventId, Ticket, Key)>,
    /// The same messages as (cause's key, message's key), so that they can be found in order of
    /// cause.
    by_cause: BTreeSet<(Key, Key)>,
}

impl LazyQueue {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    pub fn earliest_message(&self) -> Key {
        self.messages.first_key_value().map_or(Key::MAX, |(key, _)| *key)
    }

    pub fn insert(&mut self, cause: Key, message: EventId, payload: Ticket) {
        self.by_cause.insert((cause, message.key));
        let twin = self.messages.insert(message.key, (message, payload, cause));
        debug_assert!(twin.is_none(), "sending a message removes the one that has its key");
    }

    pub fn remove(&mut self, key: &Key) -> Option<(EventId, Ticket)> {
        let (message, payload, cause) = self.messages.remove(key)?;
        self.by_cause.remove(&(cause, *key));
        Some((message, payload))
    }

    /// Removes a message whose cause has a key < `limit`, if there is one.
    pub fn remove_caused_before(&mut self, limit: &Key) -> Option<(EventId, Ticket)> {
        let (_, key) = *self.by_cause.first().filter(|(cause, _)| cause < limit)?;
        self.remove(&key)
    }
}
