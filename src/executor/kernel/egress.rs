//! The way out of a shard: messages to other shards are sent, held, or cancelled.

use bytesize::ByteSize;
use slab::Slab;

use super::held::{HeldSends, Parked, Ticket};
use super::interface::Ports;
use super::lazy_queue::LazyQueue;
use super::log::LoggedSend;
use super::terms::Release;
use crate::allocation::size_of_many;
use crate::executor::link_limits::LinkLimits;
use crate::executor::telemetry::Note;
use crate::model::Data;
use crate::model::event::{Event, EventId, Key};

/// The held sends and the lazy-cancellation queue. Their payloads are stored apart, so that their
/// code is compiled once and not for each model.
pub(super) struct Egress<E> {
    held: HeldSends,
    lazy: LazyQueue,
    /// The payloads of the messages in both queues.
    parked: Slab<E>,
}

impl<E: Data> Egress<E> {
    pub fn new() -> Self {
        Self { held: HeldSends::default(), lazy: LazyQueue::default(), parked: Slab::new() }
    }

    pub fn held(&self) -> &HeldSends {
        &self.held
    }

    #[inline(always)]
    pub fn lazy(&self) -> &LazyQueue {
        &self.lazy
    }

    /// The memory that it keeps for messages to come.
    pub fn slack(&self) -> ByteSize {
        size_of_many::<(Parked, E, usize)>(self.parked.capacity() - self.parked.len())
    }

    /// Frees its slack, which it can do only while no message is parked.
    pub fn trim(&mut self) {
        if self.parked.is_empty() {
            *self = Self::new();
        }
    }

    pub fn parked(&self) -> usize {
        self.parked.len()
    }

    /// Sends a message to another shard, or holds it for the cause given. Returns the id by which
    /// the receiver knows it.
    #[inline(always)]
    pub fn send(
        &mut self,
        message: Event<E>,
        hold_for: Option<Key>,
        ports: &mut Ports<'_>,
    ) -> EventId {
        if !self.lazy.is_empty()
            && let Some(id) = self.already_sent(&message, ports)
        {
            return id;
        }
        let id = message.id;
        ports.note(if hold_for.is_some() { Note::Held } else { Note::Sent }, &id);
        match hold_for {
            Some(cause) => self.held.hold(Parked {
                cause,
                id,
                payload: Ticket(self.parked.insert(message.payload)),
            }),
            None => post(message, ports),
        }
        id
    }

    /// If the receiver already has this very message, returns the id under which it has it. If it has
    /// another with the same key, that one is cancelled.
    fn already_sent(&mut self, message: &Event<E>, ports: &mut Ports<'_>) -> Option<EventId> {
        let Parked { id: earlier, payload: Ticket(payload), .. } =
            self.lazy.remove(&message.id.key)?;
        if self.parked.remove(payload) == message.payload && earlier.to == message.id.to {
            ports.telemetry.lazy_hits += 1;
            ports.note(Note::Kept, &earlier);
            return Some(earlier);
        }
        ports.telemetry.lazy_misses += 1;
        send_anti_message(earlier, ports);
        None
    }

    /// Takes back a message to another shard whose cause has been undone. A held message is
    /// dropped, and one that has left is cancelled, lazily if its payload was logged.
    pub fn take_back(&mut self, cause: Key, send: LoggedSend<E>, ports: &mut Ports<'_>) {
        let LoggedSend { id, payload } = send;
        if !self.held.is_empty()
            && let Some(held) = self.held.withdraw(cause, id)
        {
            self.parked.remove(held.payload.0);
            return ports.note(Note::Withdrew, &id);
        }
        match payload {
            Some(payload) => {
                self.lazy.insert(Parked { cause, id, payload: Ticket(self.parked.insert(payload)) })
            }
            None => send_anti_message(id, ports),
        }
    }

    pub fn release(&mut self, release: &Release, links: &LinkLimits, ports: &mut Ports<'_>) {
        let (placement, lbts) = (&ports.site.plan.placement, ports.bounds.lbts().time);
        let send = &mut |&Parked { id, payload: Ticket(payload), .. }: &Parked| {
            ports.note(Note::Released, &id);
            post(Event { id, payload: self.parked.remove(payload) }, ports);
        };
        if links.is_empty() {
            return self.held.release(release, send);
        }
        let its_link_lets = |held: &Parked| {
            links
                .get(placement.shard_at(held.id.to))
                .is_none_or(|link| link.lets_send(held.cause.time, None, lbts))
        };
        self.held.release_by_link(release, &its_link_lets, send);
    }

    /// Cancels the messages whose causes the shard has passed without sending them again. Those that
    /// remain have causes with keys ≥ `next`, so any bound that is worked out from `next` covers them.
    pub fn cancel_passed(&mut self, next: &Key, ports: &mut Ports<'_>) {
        if self.lazy.is_empty() {
            return;
        }
        self.lazy.remove_caused_before(next, &mut |message| {
            self.parked.remove(message.payload.0);
            ports.telemetry.lazy_misses += 1;
            send_anti_message(message.id, ports);
        });
    }
}

#[inline(never)]
pub(super) fn post<E: Data>(message: Event<E>, ports: &mut Ports<'_>) {
    ports.telemetry.counters.remote_events += 1;
    let batch = ports.outbox.to(ports.site.plan.placement.shard_at(message.id.to));
    batch.with_events(|events| events.push(message));
}

/// Puts all of `messages` in the outbox. Consecutive messages for one shard go into its batch
/// together.
#[inline(never)]
pub(super) fn post_all<E: Data>(messages: &mut Vec<Event<E>>, ports: &mut Ports<'_>) {
    let placement = &ports.site.plan.placement;
    ports.telemetry.counters.remote_events += messages.len() as u64;
    let mut messages = messages.drain(..);
    let mut next = messages.next();
    while let Some(first) = next.take() {
        let shard = placement.shard_at(first.id.to);
        let slots = placement.slots(shard);
        ports.outbox.to(shard).with_events(|events| {
            events.push(first);
            for message in messages.by_ref() {
                if !slots.contains(&message.id.to.0) {
                    next = Some(message);
                    break;
                }
                events.push(message);
            }
        });
    }
}

fn send_anti_message(id: EventId, ports: &mut Ports<'_>) {
    ports.telemetry.counters.anti_messages += 1;
    ports.note(Note::Cancelled, &id);
    ports.outbox.to(ports.site.plan.placement.shard_at(id.to)).anti_messages.push(id);
}
