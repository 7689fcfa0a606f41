//! What passes between shards.

use serde::{Deserialize, Serialize};

use super::carriers::Carrier;
use super::policy::Telling;
use super::rounds::{Epoch, RoundSignal};
use super::trace::Errand;
use crate::model::Time;
use crate::model::event::{Event, EventId, Key};
use crate::placement::ShardId;

/// All that one step of a shard sends to one other. The receiver takes it in the order of these
/// fields, so the promise covers only later batches.
#[derive(Serialize, Deserialize)]
pub(crate) struct Batch<E> {
    pub from: ShardId,
    pub to: ShardId,
    pub(super) epoch: Epoch,
    pub(super) events: Vec<Event<E>>,
    pub(super) anti_messages: Vec<EventId>,
    /// No later batch on this link holds anything before this.
    pub(super) promise: Option<Key>,
    pub(super) signals: Vec<Signal>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    /// Asks for a promise above the one that the asker has.
    Request {
        known: Key,
    },
    /// Says when the sender wants null messages from now on.
    Tell(Telling),
    /// Asks to be told when the receiver has run up to this time.
    Poll(Time),
    /// The answer to a poll.
    RanTo(Time),
    /// They ride on a null message.
    Carriers(Vec<Carrier>),
    /// Messages from this place onwards are being cancelled upstream.
    RollbackCall(Key),
    Round(RoundSignal),
}

impl<E> Batch<E> {
    /// Whether it holds events or anti-messages. A run cannot end while such a batch is in transit.
    pub fn carries_work(&self) -> bool {
        !(self.events.is_empty() && self.anti_messages.is_empty())
    }

    /// The number of messages in it. A promise that rides with others is free.
    pub fn messages(&self) -> usize {
        (self.events.len() + self.anti_messages.len() + self.signals.len()).max(1)
    }

    pub fn event_count(&self) -> usize {
        self.events.len()
    }

    pub fn errand(&self) -> Errand {
        let has = |test: fn(&Signal) -> bool| self.signals.iter().any(test);
        if !self.anti_messages.is_empty() || has(|s| matches!(s, Signal::RollbackCall(_))) {
            Errand::Cancellation
        } else if !self.events.is_empty() {
            Errand::Events
        } else if self.promise.is_some() || has(|s| matches!(s, Signal::RanTo(_))) {
            Errand::Promise
        } else if has(|s| matches!(s, Signal::Round(_))) {
            Errand::Round
        } else {
            Errand::Request
        }
    }

    pub fn promise(&self) -> Option<Key> {
        self.promise
    }

    /// The earliest of its events and anti-messages.
    pub fn earliest(&self) -> Key {
        let ids = self.events.iter().map(|event| &event.id).chain(&self.anti_messages);
        ids.map(|id| id.key).min().unwrap_or(Key::MAX)
    }
}

/// A batch is moved several times on its way, so it travels in a box.
pub(crate) type Parcel<E> = Box<Batch<E>>;

const MOST_SPARE_BATCHES: usize = 16;
/// Up to this many open batches are searched, so that a large machine needs no table of all pairs.
const MOST_SEARCHED: usize = 32;

/// The batches of the step under way. Received batches are reused for sending.
pub(super) struct Outbox<E> {
    from: ShardId,
    open: Vec<Parcel<E>>,
    shards: usize,
    /// Empty, or for each shard, where its batch would be in `open`. A stale entry names another's.
    position: Vec<u32>,
    spare: Vec<Parcel<E>>,
}

impl<E> Outbox<E> {
    pub fn new(from: ShardId, shards: u32) -> Self {
        let shards = shards as usize;
        let position = vec![0; if shards <= MOST_SEARCHED { shards } else { 0 }];
        Self { from, open: Vec::new(), shards, position, spare: Vec::new() }
    }

    #[inline]
    pub fn to(&mut self, to: ShardId) -> &mut Batch<E> {
        let mut position = self.position.get(to.index()).map_or(0, |&at| at as usize);
        if self.open.get(position).is_none_or(|batch| batch.to != to) {
            position = self.begin(to);
        }
        &mut self.open[position]
    }

    #[inline(never)]
    fn begin(&mut self, to: ShardId) -> usize {
        if self.position.is_empty() {
            if let Some(found) = self.open.iter().position(|batch| batch.to == to) {
                return found;
            }
            if self.open.len() == MOST_SEARCHED {
                self.position = vec![0; self.shards];
                (0..).zip(&self.open).for_each(|(at, batch)| self.position[batch.to.index()] = at);
            }
        }
        let (from, epoch) = (self.from, Epoch::default());
        let mut batch = self.spare.pop().unwrap_or_else(|| {
            let (events, anti_messages, signals) = Default::default();
            Box::new(Batch { from, to, epoch, events, anti_messages, promise: None, signals })
        });
        (batch.from, batch.to, batch.promise) = (from, to, None);
        if let Some(position) = self.position.get_mut(to.index()) {
            *position = self.open.len() as u32;
        }
        self.open.push(batch);
        self.open.len() - 1
    }

    pub fn signal(&mut self, to: ShardId, signal: Signal) {
        self.to(to).signals.push(signal);
    }

    pub fn event_count(&self) -> usize {
        self.open.iter().map(|batch| batch.events.len()).sum()
    }

    pub fn open(&mut self) -> &mut [Parcel<E>] {
        &mut self.open
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Parcel<E>> {
        self.open.drain(..)
    }

    /// Keeps the buffers of a batch that has been emptied.
    pub fn recycle(&mut self, batch: Parcel<E>) {
        if self.spare.len() < MOST_SPARE_BATCHES {
            self.spare.push(batch);
        }
    }
}
