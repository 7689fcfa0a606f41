//! Events, and their total order.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use super::lp_id::LpId;
use super::time::{Delay, Time};

/// A place in the total order of events. A key also serves as a bound, such as an LBTS or the GVT.
/// Such a bound is exclusive: the events before it are those with `key < bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub time: Time,
    /// Orders the events of one time, so that what was sent earlier comes first. It is
    /// `SAME_INSTANT - delay` for a positive delay, and `SAME_INSTANT + n` for the `n`th event in a
    /// chain of zero-delay sends.
    rank: NonZeroU64,
    /// The LP that sent the event.
    pub source: LpId,
    /// The number of sends that the source had already made at the same simulated time. It restarts
    /// at each time, so that a straggler does not renumber later sends and lazy cancellation can
    /// match them.
    sequence: u32,
}

/// A key's time and rank in one integer, which is quick to compare. If `a.moment() < b.moment()`,
/// then `a < b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(u128);

/// The rank that separates events sent with a delay, below it, from zero-delay events, above it.
const SAME_INSTANT: NonZeroU64 = NonZeroU64::new(1 << 63).unwrap();

/// The sum of two counts of ticks up to this is a valid time.
const FAR_FROM_OVERFLOW: u64 = 1 << 61;
const _: () = assert!(2 * FAR_FROM_OVERFLOW <= Time::MAX.ticks());

impl Moment {
    #[inline(always)]
    pub fn time(self) -> Time {
        Time::from_ticks((self.0 >> 64) as u64)
    }

    /// The least moment that is greater than this one.
    #[inline(always)]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Key {
    pub const MIN: Self = Self::at(Time::ZERO);
    pub const MAX: Self = Self::at(Time::NEVER);

    /// The bound just before every event at `time`.
    #[inline]
    pub const fn at(time: Time) -> Self {
        Self { time, rank: NonZeroU64::MIN, source: LpId(0), sequence: 0 }
    }

    /// The key that stands for an LP's `init`. These keys precede every event, in order of LP id.
    pub fn of_init(lp: LpId) -> Self {
        Self { source: lp, ..Self::MIN }
    }

    /// The key of an event that is sent while this one is handled. The caller must ensure
    /// `time + delay <= Time::MAX`.
    #[inline]
    pub fn caused(&self, delay: Delay, source: LpId, sequence: u32) -> Self {
        let rank = match delay.ticks() {
            0 => self.rank.max(SAME_INSTANT).saturating_add(1),
            ticks => NonZeroU64::new(SAME_INSTANT.get() - ticks).unwrap_or(NonZeroU64::MIN),
        };
        Self { time: Time::from_ticks(self.time.ticks() + delay.ticks()), rank, source, sequence }
    }

    /// The same as [`caused`](Self::caused), for a delay above zero that is far from overflowing. For
    /// any other it is `None`.
    #[inline(always)]
    pub fn caused_later(&self, delay: Delay, source: LpId, sequence: u32) -> Option<Self> {
        let (now, delay) = (self.time.ticks(), delay.ticks());
        if (now | delay.wrapping_sub(1)) >= FAR_FROM_OVERFLOW {
            return None;
        }
        // The bit that is set here is set already. It shows the compiler that the rank is not zero.
        let rank = (SAME_INSTANT.get() - delay) | NonZeroU64::new(SAME_INSTANT.get() / 2)?;
        Some(Self { time: Time::from_ticks(now + delay), rank, source, sequence })
    }

    /// A bound with `self < bound <= key` for the key of every event that this one can cause.
    /// Because the first inequality is strict, GVT can advance even with zero lookahead. At
    /// [`Time::NEVER`] the bound is [`Key::MAX`].
    #[inline]
    pub fn earliest_effect(&self) -> Self {
        match self.time {
            Time::NEVER => Self::MAX,
            _ => self.caused(Delay::ZERO, LpId(0), 0),
        }
    }

    #[inline(always)]
    pub fn moment(&self) -> Moment {
        Moment(u128::from(self.time.ticks()) << 64 | u128::from(self.rank.get()))
    }

    /// The simulated time at which the event was sent.
    pub fn sent_at(&self) -> Time {
        Time::from_ticks(self.time.ticks() - self.delay().ticks())
    }

    /// The number of zero-delay sends in a row that led to this event. It is zero if the event was
    /// sent with a delay.
    #[inline(always)]
    pub fn chain(&self) -> u64 {
        self.rank.get().saturating_sub(SAME_INSTANT.get())
    }

    /// The delay with which the event was sent.
    #[inline]
    pub fn delay(&self) -> Delay {
        Delay::from_ticks(SAME_INSTANT.get().saturating_sub(self.rank.get()))
    }
}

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
        let (time, rank) = (Time::from_ticks(word(0)), NonZeroU64::new(word(1))?);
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

    fn sent(cause: Key, delay: u64, source: u32, sequence: u32) -> Key {
        cause.caused(Delay::from_ticks(delay), LpId(source), sequence)
    }

    #[test]
    fn an_effect_at_zero_delay_follows_its_cause_whatever_the_ids() {
        let cause = sent(Key::MIN, 5, 9, 9);
        let effect = sent(cause, 0, 1, 0);
        assert!(cause < cause.earliest_effect() && cause.earliest_effect() <= effect);
        assert!(effect < sent(effect, 0, 0, 0));
    }

    #[test]
    fn sends_for_one_time_keep_their_order() {
        let (at_two, at_five) = (sent(Key::MIN, 2, 0, 0), sent(Key::MIN, 5, 0, 1));
        let order = [
            sent(Key::MIN, 5, 3, 7),
            sent(at_two, 3, 3, 0),
            sent(at_two, 3, 3, 1),
            sent(at_five, 0, 3, 0),
        ];
        assert!(order.is_sorted_by(|a, b| a < b && a.time == b.time));
    }

    #[test]
    fn the_quick_way_to_a_key_gives_the_same_one_or_none() {
        let edges =
            [0, 1, 2, FAR_FROM_OVERFLOW - 1, FAR_FROM_OVERFLOW, FAR_FROM_OVERFLOW + 1, u64::MAX];
        for (now, ticks) in edges.into_iter().flat_map(|now| edges.map(|ticks| (now, ticks))) {
            let cause = Key::at(Time::from_ticks(now));
            let is_usual = now < FAR_FROM_OVERFLOW && (1..=FAR_FROM_OVERFLOW).contains(&ticks);
            let quick = cause.caused_later(Delay::from_ticks(ticks), LpId(3), 4);
            assert_eq!(quick, is_usual.then(|| sent(cause, ticks, 3, 4)), "{ticks} after {now}");
        }
    }

    #[test]
    fn an_event_without_payload_fills_half_a_cache_line() {
        assert_eq!(size_of::<Option<Event<()>>>(), 32);
    }
}
