//! All that passes between shards.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use crate::allocation::{Allocation, size_of_many};
use crate::component::{Colour, GvtSignal};
use crate::model::event::{Event, EventId, Key};
use crate::model::{Data, Delay, Time};
use crate::placement::ShardId;
use crate::prefetch::Extent;
#[cfg(feature = "mpi")]
use crate::process::encoding::{DIFFERS, Encoding, Why, survives};

/// What a batch takes besides its own bytes: the allocator's headers, and a place in an engine's queue.
const POSTAGE: ByteSize = ByteSize(160);

/// All that one step of a shard sends to one other: a plain header, and a buffer of events whose type
/// only the kernel knows. The receiver takes the events first, then the anti-messages, the promise
/// and the signals, so the promise covers only later batches.
///
/// The buffer is the struct's unsized tail, and not a box of its own, because each further
/// allocation is one more cache miss for a receiver on another core.
pub(crate) struct Batch<B: ?Sized = dyn EventBuffer> {
    pub from: ShardId,
    pub to: ShardId,
    pub(super) colour: Colour,
    /// The length of `events`, kept here so that asking for it takes no indirect call.
    event_count: u32,
    /// The bytes of `events` that are not in use, kept here for the same reason.
    unused: u32,
    pub(super) anti_messages: Vec<EventId>,
    /// The channel's new clock: every later message on this link has a key ≥ this.
    pub(super) promise: Option<Key>,
    pub(super) signals: Vec<Signal>,
    events: B,
}

/// A batch is moved several times on its way, so it travels in a box.
pub(crate) type Parcel = Box<Batch>;

/// Makes an empty batch that can hold one model's events.
pub(crate) type BatchMaker = fn() -> Parcel;

/// A `Vec` of one model's events.
pub(crate) trait EventBuffer: Any + Send {
    fn earliest(&self) -> Key;

    fn send_times(&self) -> RangeInclusive<Time>;
    fn least_delay(&self) -> Option<Delay>;
    fn any(&self, test: &dyn Fn(&EventId) -> bool) -> bool;
    fn extent(&self) -> Extent;

    #[cfg(feature = "mpi")]
    fn clear(&mut self);

    #[cfg(feature = "mpi")]
    fn write(&self, bytes: &mut Vec<u8>) -> Result<(), Why>;

    /// Takes the events at the start of `bytes`. Returns their number.
    #[cfg(feature = "mpi")]
    fn read(&mut self, bytes: &mut &[u8]) -> Result<usize, Why>;
}

impl<E: Data> EventBuffer for Vec<Event<E>> {
    fn earliest(&self) -> Key {
        // Times are far quicker to compare than whole keys, and seldom tie.
        let Some(time) = self.iter().map(Event::time).min() else { return Key::MAX };
        let tied = self.iter().filter(|event| event.time() == time);
        tied.map(|event| event.id.key).min().unwrap_or(Key::MAX)
    }

    fn send_times(&self) -> RangeInclusive<Time> {
        let times = || self.iter().map(|event| event.id.key.sent_at());
        times().min().unwrap_or(Time::NEVER)..=times().max().unwrap_or(Time::ZERO)
    }

    fn least_delay(&self) -> Option<Delay> {
        self.iter().map(|event| event.id.key.delay()).min()
    }

    fn any(&self, test: &dyn Fn(&EventId) -> bool) -> bool {
        self.iter().any(|event| test(&event.id))
    }

    fn extent(&self) -> Extent {
        Extent::of(&self[..])
    }

    #[cfg(feature = "mpi")]
    fn clear(&mut self) {
        Vec::clear(self);
    }

    #[cfg(feature = "mpi")]
    fn write(&self, bytes: &mut Vec<u8>) -> Result<(), Why> {
        let start = bytes.len();
        let mut attempt = |encoding: Encoding| {
            bytes.truncate(start);
            Encoding::Compact.write(&(self.len(), encoding == Encoding::Compact), bytes)?;
            self.iter().try_for_each(|event| {
                bytes.extend_from_slice(&event.id.to_bytes());
                let payload = bytes.len();
                encoding.write(&event.payload, bytes)?;
                // The receiver could not tell a payload that it has misread, so the sender tries.
                // CBOR loses only fields that are skipped, which a model may mean to leave behind.
                let copy = encoding.read_all(&bytes[payload..])?;
                let intact =
                    encoding == Encoding::SelfDescribing || survives(&event.payload, &copy);
                if intact { Ok(()) } else { Err(Why::from(DIFFERS)) }
            })
        };
        attempt(Encoding::Compact).or_else(|_| attempt(Encoding::SelfDescribing))
    }

    #[cfg(feature = "mpi")]
    fn read(&mut self, bytes: &mut &[u8]) -> Result<usize, Why> {
        let (count, is_compact): (usize, bool) = Encoding::Compact.read(bytes)?;
        let encoding = if is_compact { Encoding::Compact } else { Encoding::SelfDescribing };
        self.reserve(count.min(bytes.len()));
        for _ in 0..count {
            let id = bytes.split_off(..32).and_then(|id| EventId::from_bytes(id.try_into().ok()?));
            self.push(Event {
                id: id.ok_or("an event is cut short")?,
                payload: encoding.read(bytes)?,
            });
        }
        Ok(count)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    /// Asks for a promise above `known`, which is the asker's clock for the channel.
    Request {
        known: Key,
    },
    /// Says when the signal's sender wants null messages from now on.
    Tell(Telling),
    /// Asks to be told when the receiver has run up to this time.
    Poll(Time),
    /// Answers a poll.
    RanTo(Time),
    /// Goes with a null message. The carriers are in order of origin, and links of equal delay share them.
    Carriers(Arc<[Carrier]>),
    /// Warns that messages with a key ≥ this are being cancelled upstream.
    RollbackCall(Key),
    /// Says that some shard has stopped at this event horizon, so the cycle will end no later.
    HorizonCall(Key),
    Gvt(GvtSignal),
    /// A rollback call that is meant only for the shards that depend on the message with this key, or a later one.
    Correction(Key),
    /// For some shards, the latest time at which they sent anything on which the batch depends.
    Dependencies(Vec<(ShardId, Time)>),
    /// Gives back the messages that the receiver has sent from this time on.
    Return(Time),
    /// Says how much of its promise the receiver should hold back from now on.
    Withhold(Delay),
}

impl Signal {
    /// What it alone holds on the heap. Carriers are shared, so the shard that made them counts them.
    fn heap(&self) -> ByteSize {
        match self {
            Self::Gvt(signal) => signal.heap(),
            Self::Dependencies(dependencies) => dependencies.allocated(),
            _ => ByteSize(0),
        }
    }
}

/// When a link brings null messages.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Telling {
    Never,
    /// Only when the sender has no event left.
    WhenIdle,
    WhenBlocked,
    WhenDue,
    OnlyWhenDue,
    Eagerly,
}

/// A promise that holds unless `origin` sends more work than it had when the carrier set out.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Carrier {
    pub origin: ShardId,
    /// The batches of work that the origin had sent by then.
    pub work_sent: u64,
    /// Every later message on the link has a key ≥ this, unless the origin's later work causes it.
    pub least: Key,
}

/// The weightiest of the things that a batch carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Errand {
    Cancellation,
    Events,
    /// A null message or an answer.
    Promise,
    Round,
    Request,
}

impl Batch {
    pub(super) fn empty<E: Data>() -> Parcel {
        Box::new(Batch {
            from: ShardId(0),
            to: ShardId(0),
            colour: Colour::default(),
            event_count: 0,
            unused: 0,
            anti_messages: Vec::new(),
            promise: None,
            signals: Vec::new(),
            events: Vec::<Event<E>>::new(),
        })
    }

    /// Lets the kernel add or remove events. It checks their type once, however many there are.
    #[inline(always)]
    pub(super) fn with_events<E: Data, T>(
        &mut self,
        work: impl FnOnce(&mut Vec<Event<E>>) -> T,
    ) -> T {
        let events: &mut Vec<Event<E>> =
            (&mut self.events as &mut dyn Any).downcast_mut().expect("a run has one type of event");
        let result = work(events);
        self.event_count = events.len() as u32;
        self.unused = size_of_many::<Event<E>>(events.capacity() - events.len()).0 as u32;
        result
    }

    pub(super) fn events<E: Data>(&self) -> &[Event<E>] {
        let events: Option<&Vec<Event<E>>> = (&self.events as &dyn Any).downcast_ref();
        events.expect("a run has one type of event")
    }

    #[cfg(test)]
    pub fn keep_only_anti_messages<E: Data>(&mut self) {
        self.with_events(Vec::<Event<E>>::clear);
        self.signals.clear();
    }

    #[inline]
    pub fn event_count(&self) -> usize {
        self.event_count as usize
    }

    /// Whether it holds events or anti-messages. A run cannot end while such a batch is in transit.
    #[inline]
    pub fn carries_work(&self) -> bool {
        self.event_count > 0 || !self.anti_messages.is_empty()
    }

    /// The number of messages in it. A promise that travels with others is free.
    #[inline]
    pub fn messages(&self) -> usize {
        (self.event_count() + self.anti_messages.len() + self.signals.len()).max(1)
    }

    /// All the memory that it takes apart from its events.
    #[inline]
    pub(super) fn envelope(&self) -> ByteSize {
        let empty = size_of_many::<Batch<Vec<()>>>(1) + POSTAGE + ByteSize(self.unused.into());
        let lists = self.anti_messages.allocated() + self.signals.allocated();
        self.signals.iter().fold(empty + lists, |sum, signal| sum + signal.heap())
    }

    pub fn errand(&self) -> Errand {
        let has = |test: fn(&Signal) -> bool| self.signals.iter().any(test);
        if !self.anti_messages.is_empty()
            || has(|s| {
                matches!(s, Signal::RollbackCall(_) | Signal::Correction(_) | Signal::Return(_))
            })
        {
            Errand::Cancellation
        } else if self.event_count > 0 {
            Errand::Events
        } else if self.promise.is_some() || has(|s| matches!(s, Signal::RanTo(_))) {
            Errand::Promise
        } else if has(|s| matches!(s, Signal::Gvt(_) | Signal::HorizonCall(_))) {
            Errand::Round
        } else {
            Errand::Request
        }
    }

    /// Where its events and its signals lie.
    #[inline]
    pub fn contents(&self) -> [Extent; 2] {
        [self.events.extent(), Extent::of(&self.signals[..])]
    }

    pub fn promise(&self) -> Option<Key> {
        self.promise
    }

    pub(super) fn earliest_event(&self) -> Key {
        self.events.earliest()
    }

    /// From the earliest to the latest simulated time at which any of its events was sent.
    pub(super) fn send_times(&self) -> RangeInclusive<Time> {
        self.events.send_times()
    }

    /// The least delay with which any of its events was sent.
    pub(super) fn least_delay(&self) -> Option<Delay> {
        self.events.least_delay()
    }

    /// Whether it has a straggler or an anti-message that would roll back an event which its receiver has run.
    pub fn undoes(&self, event: &EventId) -> bool {
        let reaches = |id: &EventId| id.to == event.to && id.key <= event.key;
        self.events.any(&reaches) || self.anti_messages.iter().any(reaches)
    }

    /// The earliest of its events and anti-messages.
    pub fn earliest(&self) -> Key {
        self.anti_messages.iter().map(|id| id.key).fold(self.earliest_event(), Key::min)
    }

    #[cfg(feature = "mpi")]
    pub fn write(&self, bytes: &mut Vec<u8>) -> Result<(), Why> {
        let Self { from, to, colour, anti_messages, promise, signals, .. } = self;
        Encoding::Compact.write(&(from, to, colour, anti_messages, promise, signals), bytes)?;
        self.events.write(bytes)
    }

    /// Drops its events, and keeps their buffer for [`read`](Self::read).
    #[cfg(feature = "mpi")]
    pub fn clear(&mut self) {
        self.events.clear();
        self.event_count = 0;
    }

    /// Becomes the batch that it takes from the start of `bytes`.
    #[cfg(feature = "mpi")]
    pub fn read(&mut self, bytes: &mut &[u8]) -> Result<(), Why> {
        (self.from, self.to, self.colour, self.anti_messages, self.promise, self.signals) =
            Encoding::Compact.read(bytes)?;
        self.event_count = self.events.read(bytes)? as u32;
        Ok(())
    }
}
