//! Events, and what tells one from another.

use serde::{Deserialize, Serialize};

pub(crate) use super::key::{Key, Moment};
#[cfg(feature = "mpi")]
use super::lp_id::LpId;
use super::time::Time;

/// Where an LP's state is stored. The LPs of one shard have consecutive slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Slot(pub u32);

/// Tells a cancelled event from a replacement with the same key. It is no part of the model's
/// order, since two events with one key never both commit.
///
/// Serials are even, which leaves the lowest bit to mark Reynolds' risk messages: those that left a
/// shard before their cause was certain, and the events that follow from them. The mark is
/// maintained only if some binding reads it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Serial(u32);

impl Serial {
    /// Takes the next `count` serials from this counter. None is zero, which is reserved for events
    /// that are final when they are sent.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> impl ExactSizeIterator<Item = Self> + use<> {
        let first = if self.0 < 1 << 31 { self.0 } else { 0 };
        self.0 = first + 2 * count as u32;
        (0..count).map(move |index| Self(first + 2 + 2 * index as u32))
    }

    /// How many sends after `earlier` this one was made. Both must be of one burst.
    #[inline]
    pub fn sends_since(self, earlier: Self) -> u32 {
        self.0 / 2 - earlier.0 / 2
    }

    /// This serial with the mark of a risk message.
    pub fn at_risk(self) -> Self {
        Self(self.0 | 1)
    }

    /// This serial without the mark of a risk message.
    pub fn certain(self) -> Self {
        Self(self.0 & !1)
    }

    pub fn is_at_risk(self) -> bool {
        self.0 & 1 == 1
    }
}

/// An event without its payload: all that an anti-message needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct EventId {
    pub key: Key,
    pub serial: Serial,
    pub to: Slot,
}

impl EventId {
    /// Whether `self < other`, in fewer branches than the derived ordering takes. It ignores `to`,
    /// since key and serial already tell any two events apart.
    #[inline(always)]
    pub fn precedes(&self, other: &Self) -> bool {
        let rest = |id: &Self| {
            let sender = u64::from(id.key.source.0) << 32 | u64::from(id.key.sequence);
            u128::from(sender) << 64 | u128::from(id.serial.0)
        };
        let (own, others) = (self.key.moment(), other.key.moment());
        own <= others && (own < others || rest(self) < rest(other))
    }
}

/// Ids travel between ranks at a fixed width. Numbers of varying width would be hardly shorter, and
/// take longer to write and read than a cheap event takes to run.
#[cfg(feature = "mpi")]
impl EventId {
    #[inline(always)]
    pub fn to_bytes(self) -> [u8; 32] {
        let Self { key: Key { time, rank, source, sequence }, serial, to } = self;
        let pair = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        let words = [time.ticks(), rank.get(), pair(source.0, sequence), pair(serial.0, to.0)];
        let mut bytes = [0; 32];
        bytes.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        bytes
    }

    #[inline(always)]
    pub fn from_bytes(bytes: &[u8; 32]) -> Option<Self> {
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let [(source, sequence), (serial, to)] =
            [word(2), word(3)].map(|pair| (pair as u32, (pair >> 32) as u32));
        let (time, rank) = (Time::from_ticks(word(0)), std::num::NonZeroU64::new(word(1))?);
        let key = Key { time, rank, source: LpId(source), sequence };
        Some(Self { key, serial: Serial(serial), to: Slot(to) })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Event<E> {
    pub id: EventId,
    pub payload: E,
}

impl<E> Event<E> {
    #[inline]
    pub fn time(&self) -> Time {
        self.id.key.time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_without_payload_fills_half_a_cache_line() {
        assert_eq!(size_of::<Option<Event<()>>>(), 32);
    }
}
