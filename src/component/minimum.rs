//! The values that a GVT algorithm reduces.

use serde::{Deserialize, Serialize};

use crate::model::event::Key;
use crate::model::{Delay, Time};
use crate::placement::ShardId;

/// A place in the total order of events: a time, and all that breaks ties within it. At zero
/// lookahead a bound on time alone would never move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub(crate) Key);

impl Timestamp {
    /// Later than every event.
    pub const NEVER: Self = Self(Key::MAX);

    /// Its simulated time.
    pub fn time(self) -> Time {
        self.0.time
    }
}

/// A lower bound on the work of some shards and messages. Once it takes in every shard and covers
/// every message in transit, it is GVT. The default takes in nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Minimum {
    /// Every event that remains to run has a key ≥ `event`.
    pub(crate) event: Key,
    /// Every message that will yet pass between shards has a key ≥ `arrival`. Lookahead can put
    /// this well above `event`.
    pub(crate) arrival: Key,
    /// The earliest message that exists already and may not have arrived. No lookahead applies to it.
    pub(crate) unreceived: Key,
    /// The time of each shard's next event. It is empty unless a binding has `Distances`.
    pub(crate) next_events: Vec<(ShardId, Time)>,
}

impl Default for Minimum {
    fn default() -> Self {
        Self { event: Key::MAX, arrival: Key::MAX, unreceived: Key::MAX, next_events: Vec::new() }
    }
}

impl Minimum {
    /// Takes in another minimum.
    pub fn include(&mut self, other: Self) {
        self.event = self.event.min(other.event);
        self.arrival = self.arrival.min(other.arrival);
        self.unreceived = self.unreceived.min(other.unreceived);
        if !other.next_events.is_empty() {
            self.next_events.extend(other.next_events);
        }
    }

    /// Takes in a message that may still be in transit.
    pub fn cover(&mut self, Timestamp(message): Timestamp) {
        self.event = self.event.min(message);
        self.arrival = self.arrival.min(message);
        self.unreceived = self.unreceived.min(message);
    }

    /// The earliest of all that it has taken in.
    pub fn earliest(&self) -> Timestamp {
        Timestamp(self.event)
    }

    /// The LBTS of a shard that lies at these distances from each of the others.
    pub(crate) fn lbts_at(&self, distances: &[Option<Delay>]) -> Key {
        let reach = |&(shard, next): &(ShardId, Time)| Some(next + distances[shard.index()]?);
        let earliest = self.next_events.iter().filter_map(reach).min();
        Key::at(earliest.unwrap_or(Time::NEVER)).min(self.unreceived)
    }
}
