//! The sends that wait for their causes to become certain enough.
//!
//! Events mostly run in order of key, and commit in that order. So a send is nearly always added at the
//! back of the queue and taken from the front, and a sorted ring buffer does both in constant time.

use std::collections::VecDeque;

use super::terms::Release;
use crate::model::event::{EventId, Key};

/// The index at which the egress stores the payload of a message that is held or awaits lazy
/// cancellation.
#[derive(Clone, Copy)]
pub(super) struct Ticket(pub usize);

/// A message that is held, or awaits lazy cancellation.
#[derive(Clone, Copy)]
pub(super) struct Parked {
    /// The key of the event that sent it.
    pub cause: Key,
    pub id: EventId,
    pub payload: Ticket,
}

/// The held messages, sorted by cause so that they leave in the order in which their causes commit.
#[derive(Default)]
pub(super) struct HeldSends(VecDeque<Parked>);

impl HeldSends {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn hold(&mut self, message: Parked) {
        if self.0.back().is_none_or(|last| last.cause <= message.cause) {
            return self.0.push_back(message);
        }
        self.0.insert(self.0.partition_point(|held| held.cause <= message.cause), message);
    }

    /// Forgets a message, if it is here.
    pub fn withdraw(&mut self, cause: Key, id: EventId) -> Option<Parked> {
        let first = self.0.partition_point(|held| held.cause < cause);
        let mut siblings = self.0.range(first..).take_while(|held| held.cause == cause);
        self.0.remove(first + siblings.position(|held| held.id == id)?)
    }

    pub fn earliest_cause(&self) -> Key {
        self.0.front().map_or(Key::MAX, |held| held.cause)
    }

    pub fn earliest_message(&self) -> Key {
        let mut earliest = Key::MAX;
        for held in &self.0 {
            // A message's key is > its cause's, so no later entry can have an earlier message.
            if held.cause >= earliest {
                break;
            }
            earliest = earliest.min(held.id.key);
        }
        earliest
    }

    /// The same as [`release`](Self::release), where a message that is not certain also needs `its_link_lets`.
    pub fn release_by_link(
        &mut self,
        release: &Release,
        its_link_lets: &dyn Fn(&Parked) -> bool,
        send: &mut dyn FnMut(&Parked),
    ) {
        self.0.retain(|held| {
            let is_due = release
                .if_due
                .is_some_and(|(allowed, due)| held.id.key.time < due && held.cause < allowed);
            let leaves = held.cause < release.certain
                || (held.cause < release.cause || is_due) && its_link_lets(held);
            if leaves {
                send(held);
            }
            !leaves
        });
    }

    /// Removes the messages that `release` lets go, and gives each to `send`.
    pub fn release(&mut self, release: &Release, send: &mut dyn FnMut(&Parked)) {
        while let Some(first) = self.0.front().filter(|first| first.cause < release.cause) {
            send(first);
            self.0.pop_front();
        }
        if let Some((allowed, due)) = release.if_due {
            self.0.retain(|held| {
                let leaves = held.id.key.time < due && held.cause < allowed;
                if leaves {
                    send(held);
                }
                !leaves
            });
        }
    }
}
