//! Algorithms that find global virtual time.

use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

use super::minimum::{Minimum, Timestamp};
use crate::allocation::{Allocation, size_of_many};
use crate::model::Time;
use crate::model::event::Key;
use crate::placement::ShardId;

/// One shard's part in finding GVT, the global minimum. Each shard has its own copy.
///
/// The algorithm gathers a [`LocalMinimum`] from every shard, [covers](Minimum::cover) the messages
/// that those may have missed, and makes the result known to all. Batches and signals from one shard
/// to another arrive in the order in which they were sent, and are never lost. A shard must hear
/// the end of one round before it takes its local minimum for the next.
///
/// A result above the truth makes a run wrong. [`Setup::audited`](crate::Setup::audited) checks each
/// result against what only the virtual engine can see.
pub trait Gvt: Send {
    /// A batch of events or anti-messages is leaving. Its receiver will be told this colour.
    fn sent(&mut self, batch: &SentBatch<'_>) -> Colour;

    /// Such a batch has arrived. Any later local minimum of this shard covers it.
    fn received(&mut self, from: ShardId, colour: Colour, port: &mut GvtPort);

    /// The same algorithm in another shard has sent this.
    fn signal(&mut self, from: ShardId, signal: GvtSignal, port: &mut GvtPort);

    /// Is called at the end of each step, from when the shard's trigger says that it is ready for a
    /// round until it has a result. A step follows every arrival.
    fn advance(&mut self, local: LocalMinimum<'_>, port: &mut GvtPort);

    /// The bytes of any tables that it keeps for other shards, which the memory limit counts. It is
    /// called often, so it should not walk them.
    fn table_bytes(&self) -> u64 {
        0
    }
}

/// A mark on a batch, by which its receiver can tell when it was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Colour(pub u64);

/// A batch of events or anti-messages on its way out.
pub struct SentBatch<'a> {
    pub(crate) to: ShardId,
    pub(crate) earliest: &'a dyn Fn() -> Key,
}

impl SentBatch<'_> {
    /// Its receiver.
    pub fn to(&self) -> ShardId {
        self.to
    }

    /// The earliest message in it. Finding this takes a look at each.
    pub fn earliest(&self) -> Timestamp {
        Timestamp((self.earliest)())
    }
}

/// The chance to learn the earliest work that this shard holds.
pub struct LocalMinimum<'a> {
    pub(crate) take: &'a mut dyn FnMut() -> Minimum,
    /// The time of the shard's next event, unless it is blocked and so can get no further by itself.
    pub(crate) running_at: Option<Time>,
}

impl LocalMinimum<'_> {
    /// What the shard could run and send if nothing more reached it. Until the round ends, the shard
    /// does not go back below this by choice, as cancelback otherwise might.
    pub fn take(self) -> Minimum {
        (self.take)()
    }
}

/// What one shard's [`Gvt`] tells another's. The algorithm chooses what its parts mean.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GvtSignal {
    kind: u8,
    count: i64,
    minimum: Option<Minimum>,
    pub(crate) tallies: Box<[ChannelTally]>,
}

/// The batches that have passed between a shard and one peer, as the shard tells a manager.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ChannelTally {
    pub peer: ShardId,
    pub sent: u64,
    pub received: u64,
    /// The earliest of the messages to the peer that the manager may have to cover.
    pub earliest: Key,
}

impl ChannelTally {
    pub fn new(peer: ShardId) -> Self {
        Self { peer, sent: 0, received: 0, earliest: Key::MAX }
    }
}

impl GvtSignal {
    /// A signal with a count of zero and no minimum.
    pub fn new(kind: u8) -> Self {
        Self { kind, count: 0, minimum: None, tallies: Box::default() }
    }

    /// Adds a number, such as that of the messages in transit.
    #[must_use]
    pub fn with_count(self, count: i64) -> Self {
        Self { count, ..self }
    }

    /// Adds a minimum.
    #[must_use]
    pub fn with_minimum(self, minimum: Minimum) -> Self {
        Self { minimum: Some(minimum), ..self }
    }

    /// What its sender gave to [`new`](Self::new).
    pub fn kind(&self) -> u8 {
        self.kind
    }

    /// Its number.
    pub fn count(&self) -> i64 {
        self.count
    }

    /// Its minimum, if it has one.
    pub fn minimum(&self) -> Option<&Minimum> {
        self.minimum.as_ref()
    }

    /// What it holds on the heap.
    pub(crate) fn heap(&self) -> ByteSize {
        let next_events = self.minimum.iter().map(|minimum| minimum.next_events.allocated());
        size_of_many::<ChannelTally>(self.tallies.len()) + next_events.sum::<ByteSize>()
    }

    pub(crate) fn into_minimum(self) -> Option<Minimum> {
        self.minimum
    }
}

/// What an algorithm has asked of its shard.
#[derive(Debug)]
pub(crate) enum GvtAction {
    Send(ShardId, GvtSignal),
    Report(ShardId, GvtSignal),
    Found(Option<Minimum>),
    Heard(Option<Minimum>),
}

/// A [`Gvt`]'s way to reach its own shard and the others.
#[derive(Debug)]
pub struct GvtPort {
    shard: ShardId,
    shards: u32,
    /// The shard carries these out, in order, as soon as the algorithm returns.
    pub(crate) actions: Vec<GvtAction>,
    /// Whether the shard should hold the sends of its speculative events for now.
    pub(crate) holds_sends: bool,
}

impl GvtPort {
    pub(crate) fn new(shard: ShardId, shards: u32) -> Self {
        Self { shard, shards, actions: Vec::new(), holds_sends: false }
    }

    /// The shard in which the algorithm runs.
    pub fn shard(&self) -> ShardId {
        self.shard
    }

    /// The number of shards in the run.
    pub fn shards(&self) -> u32 {
        self.shards
    }

    /// Sends a signal to any shard, whether or not the model links the two.
    pub fn send(&mut self, to: ShardId, signal: GvtSignal) {
        self.actions.push(GvtAction::Send(self.checked(to), signal));
    }

    /// The same, for a signal whose minimum a snapshot should tell as reported.
    pub fn report(&mut self, to: ShardId, signal: GvtSignal) {
        self.actions.push(GvtAction::Report(self.checked(to), signal));
    }

    /// Ends a round in the one shard that has worked out its result. `None` says that there is no
    /// result yet, and that all shards must report again.
    pub fn found(&mut self, gvt: Option<Minimum>) {
        self.actions.push(GvtAction::Found(gvt));
    }

    /// Ends the round in each of the other shards, when the result reaches it.
    pub fn heard(&mut self, gvt: Option<Minimum>) {
        self.actions.push(GvtAction::Heard(gvt));
    }

    /// The engine turns this panic into an error of the run.
    fn checked(&self, to: ShardId) -> ShardId {
        let shards = self.shards;
        assert!(to.0 < shards, "the GVT algorithm signalled {to}, and there are {shards} shards");
        to
    }
}
