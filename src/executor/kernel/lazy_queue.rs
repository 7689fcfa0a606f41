//! The lazy-cancellation queue: messages whose causes were undone, and may yet send them again.
//!
//! A key tells when its message was sent. Sorting by that time lets one order serve both to find a
//! message by its key, and to find those whose causes the shard has passed.

use std::collections::VecDeque;

use super::held::Parked;
use crate::model::Time;
use crate::model::event::Key;

/// The messages, sorted by [`order`].
#[derive(Default)]
pub(super) struct LazyQueue(VecDeque<Parked>);

fn order(key: &Key) -> (Time, Key) {
    (key.sent_at(), *key)
}

impl LazyQueue {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn earliest_message(&self) -> Key {
        let mut earliest = Key::MAX;
        for message in &self.0 {
            // No message is earlier than its cause, so no later entry can have an earlier message.
            if message.cause.time > earliest.time {
                break;
            }
            earliest = earliest.min(message.id.key);
        }
        earliest
    }

    fn find(&self, key: &Key) -> Result<usize, usize> {
        let wanted = order(key);
        self.0.binary_search_by_key(&wanted, |message| order(&message.id.key))
    }

    pub fn insert(&mut self, message: Parked) {
        let found = self.find(&message.id.key);
        debug_assert!(found.is_err(), "sending a message removes the one that has its key");
        self.0.insert(found.unwrap_or_else(|place| place), message);
    }

    pub fn remove(&mut self, key: &Key) -> Option<Parked> {
        self.0.remove(self.find(key).ok()?)
    }

    /// Removes the messages whose causes have keys < `limit`, and gives each to `cancel`.
    pub fn remove_caused_before(&mut self, limit: &Key, cancel: &mut dyn FnMut(&Parked)) {
        let mut place = 0;
        while let Some(message) = self.0.get(place).filter(|next| next.cause.time <= limit.time) {
            if message.cause < *limit {
                cancel(message);
                self.0.remove(place);
            } else {
                place += 1;
            }
        }
    }
}
