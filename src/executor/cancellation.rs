//! Anti-messages: taking back what an undone event sent to other shards.

use std::collections::{BTreeMap, BTreeSet};

use super::Shard;
use super::log::Sent;
use super::trace::Note;
use crate::model::Model;
use crate::model::event::{Event, EventId, Key};

/// Under lazy cancellation, the messages whose causes were undone and may yet send them again.
pub(super) struct Doubts<E> {
    /// Each message and its cause, under the message's key.
    messages: BTreeMap<Key, (Event<E>, Key)>,
    /// Each cause and its message's key.
    by_cause: BTreeSet<(Key, Key)>,
    /// How many have been sent again, and how many have not.
    pub hits: u64,
    pub misses: u64,
}

impl<E> Doubts<E> {
    pub fn new() -> Self {
        Self { messages: BTreeMap::new(), by_cause: BTreeSet::new(), hits: 0, misses: 0 }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    pub fn len(&self) -> usize {
        self.messages.len()
    }

    pub fn earliest_message(&self) -> Key {
        self.messages.first_key_value().map_or(Key::MAX, |(key, _)| *key)
    }

    fn insert(&mut self, cause: Key, message: Event<E>) {
        self.by_cause.insert((cause, message.id.key));
        let twin = self.messages.insert(message.id.key, (message, cause));
        debug_assert!(twin.is_none(), "sending a message settles the doubt that has its key");
    }

    fn remove(&mut self, key: &Key) -> Option<Event<E>> {
        let (message, cause) = self.messages.remove(key)?;
        self.by_cause.remove(&(cause, *key));
        Some(message)
    }

    fn remove_caused_before(&mut self, limit: &Key) -> Option<Event<E>> {
        let (_, key) = *self.by_cause.first().filter(|(cause, _)| cause < limit)?;
        self.remove(&key)
    }
}

impl<M: Model> Shard<'_, M> {
    /// Deals with a message to another shard whose cause has been undone.
    pub(super) fn take_back(&mut self, cause: Key, Sent { id, payload }: Sent<M::Event>) {
        if self.held.withdraw(cause, id) {
            return self.note_message(Note::Withdrew, &id);
        }
        match payload {
            Some(payload) => self.doubts.insert(cause, Event { id, payload }),
            None => self.send_anti_message(id),
        }
    }

    /// If the receiver already has this very message, returns the id under which it has it.
    pub(super) fn already_sent(&mut self, message: &Event<M::Event>) -> Option<EventId> {
        let earlier = self.doubts.remove(&message.id.key)?;
        if earlier.id.to == message.id.to && earlier.payload == message.payload {
            self.doubts.hits += 1;
            self.note_message(Note::Kept, &earlier.id);
            return Some(earlier.id);
        }
        self.doubts.misses += 1;
        self.send_anti_message(earlier.id);
        None
    }

    /// Cancels the doubted messages whose causes the shard has passed without sending them again.
    /// Those that remain have causes from `next` onwards, so a bound from `next` covers them.
    pub(super) fn cancel_passed_doubts(&mut self, next: &Key) {
        while let Some(message) = self.doubts.remove_caused_before(next) {
            self.doubts.misses += 1;
            self.send_anti_message(message.id);
        }
    }

    fn send_anti_message(&mut self, id: EventId) {
        self.counters.anti_messages += 1;
        self.note_message(Note::Cancelled, &id);
        self.outbox.to(self.plan.placement.shard_at(id.to)).anti_messages.push(id);
    }
}
