//! The total order of events.
//!
//! A key is 24 bytes that compare as plain numbers, whatever decides the order. Its rank falls into one
//! of four classes, by its top two bits:
//!
//! | class | events | the other 62 bits, from the top |
//! |---|---|---|
//! | 0 | with a delay, and above normal priority or else fair | level (7), whether fair (1), lead (54) |
//! | 1 | with a delay, plain | 2⁶² less the delay |
//! | 2 | with a delay, and below normal priority | as in class 0 |
//! | 3 | with no delay | the length of the chain (53), level (8), whether fair (1) |
//!
//! The level falls as the priority rises, and the lead falls as the delay rises. A fair key must compare
//! its sender's lot before its delay. So the lot takes the top 32 bits of the lead's place, and the
//! lead's lowest 32 bits move to `source`. At zero delay, `source` is the lot. Checkpoints hold keys of
//! the first three classes, so their layout is part of that format.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use super::lp_id::LpId;
use super::ties::{Lottery, Priority, Ties};
use super::time::{Delay, Time};

/// A place in the total order of events. A key also serves as a bound, such as an LBTS or the GVT.
/// Such a bound is exclusive: the events before it are those with `key < bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub time: Time,
    /// Orders the events of one time, as the table above says.
    pub(super) rank: NonZeroU64,
    /// The LP that sent the event, unless ties are fair. [`sender`](Self::sender) gives it in any case.
    pub source: LpId,
    /// The number of sends that the source had already made at the same simulated time. It restarts
    /// at each time, so that a straggler does not renumber later sends and lazy cancellation can
    /// match them.
    pub(super) sequence: u32,
}

/// A key's time and rank in one integer, which is quick to compare. If `a.moment() < b.moment()`,
/// then `a < b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(u128);

/// All that decides an event's place among those of its time, besides its delay and its sender.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub priority: Priority,
    pub ties: Ties,
    pub seed: u64,
}

/// The rank of a plain event is this less its delay.
const SAME_INSTANT: NonZeroU64 = NonZeroU64::new(1 << 63).unwrap();
const CLASS_SHIFT: u32 = 62;
const PLAIN: u64 = 1;
const ZERO_DELAY: u64 = 3;
/// The rank just before that of any zero-delay event.
const FIRST_CHAIN: NonZeroU64 = NonZeroU64::new(ZERO_DELAY << CLASS_SHIFT).unwrap();
const CHAIN_SHIFT: u32 = 9;
const LEAD_BITS: u32 = 54;
const MOST_LEAD: u64 = (1 << LEAD_BITS) - 1;
/// The bits of a fair key's lead that stay in its rank, below the lot.
const HIGH_LEAD_BITS: u32 = LEAD_BITS - u32::BITS;

/// The longest delay of an event that has a priority, or whose ties are fair. Its lead is then at least
/// two, so that its rank is above that of a bound.
pub(super) const LONGEST_ORDERED_DELAY: Delay = Delay::from_ticks(MOST_LEAD - 2);

/// A priority as a number that is lower for what runs first.
const fn level(Priority(priority): Priority) -> u64 {
    (i8::MAX as i64 - priority as i64) as u64
}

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

    /// The key of the `index`th event from outside, which arrives at a `time` above zero. It is as if `lp` had sent
    /// it to itself a tick before, after all that it really sent.
    pub fn of_input(time: Time, lp: LpId, index: u32) -> Self {
        Self::at(Time::from_ticks(time.ticks() - 1)).caused(Delay::TICK, lp, 1 << 31 | index)
    }

    /// The key of an event that is sent while this one is handled. The caller must ensure
    /// `time + delay <= Time::MAX`.
    #[inline]
    pub fn caused(&self, delay: Delay, source: LpId, sequence: u32) -> Self {
        let rank = match delay.ticks() {
            0 => self.next_chain() | level(Priority::NORMAL) << 1,
            ticks => NonZeroU64::new(SAME_INSTANT.get() - ticks).unwrap_or(NonZeroU64::MIN),
        };
        Self { time: Time::from_ticks(self.time.ticks() + delay.ticks()), rank, source, sequence }
    }

    /// The least rank of a zero-delay event that this one sends.
    #[inline]
    fn next_chain(&self) -> NonZeroU64 {
        (self.rank.max(FIRST_CHAIN) | ((1 << CHAIN_SHIFT) - 1)).saturating_add(1)
    }

    /// The same as [`caused`](Self::caused), in any order. Unless that is the plain one, the caller must
    /// also ensure `delay <= LONGEST_ORDERED_DELAY`.
    pub(super) fn caused_in_order(
        &self,
        delay: Delay,
        sender: LpId,
        sequence: u32,
        order: Order,
    ) -> Self {
        let (plain, level) = (self.caused(delay, sender, sequence), level(order.priority));
        let lot = (order.ties == Ties::Fair).then(|| plain.lottery(order.seed).lot_of(sender));
        let fair = u64::from(lot.is_some());
        if delay == Delay::ZERO {
            let rank = self.next_chain() | (level << 1 | fair);
            return Self { rank, source: lot.map_or(sender, LpId), ..plain };
        } else if lot.is_none() && order.priority == Priority::NORMAL {
            return plain;
        }
        let lead = MOST_LEAD - delay.ticks();
        let (lead, source) = lot.map_or((lead, sender), |lot| {
            (u64::from(lot) << HIGH_LEAD_BITS | lead >> u32::BITS, LpId(lead as u32))
        });
        let head = (level >> 7) << (CLASS_SHIFT + 1) | ((level & 0x7f) << 1 | fair) << LEAD_BITS;
        Self { rank: NonZeroU64::new(head | lead).unwrap_or(NonZeroU64::MIN), source, ..plain }
    }

    fn lottery(&self, seed: u64) -> Lottery {
        Lottery::new(seed, self.time, self.chain())
    }

    #[inline(always)]
    fn class(&self) -> u64 {
        self.rank.get() >> CLASS_SHIFT
    }

    fn is_fair(&self) -> bool {
        match self.class() {
            PLAIN => false,
            ZERO_DELAY => self.rank.get() & 1 == 1,
            _ => self.rank.get() >> LEAD_BITS & 1 == 1,
        }
    }

    /// The LP that sent the event, in a run with this seed.
    pub fn sender(&self, seed: u64) -> LpId {
        match (self.is_fair(), self.class()) {
            (false, _) => self.source,
            (true, ZERO_DELAY) => self.lottery(seed).holder_of(self.source.0),
            (true, _) => self.lottery(seed).holder_of((self.rank.get() >> HIGH_LEAD_BITS) as u32),
        }
    }

    /// The key as it goes into a checkpoint's identity. There, the rank of a plain zero-delay event is
    /// `SAME_INSTANT` plus the length of its chain.
    pub fn for_identity(self) -> Self {
        let is_plain = self.rank.get() % (1 << CHAIN_SHIFT) == level(Priority::NORMAL) << 1;
        match self.class() {
            ZERO_DELAY if is_plain => Self { rank: SAME_INSTANT | self.chain(), ..self },
            _ => self,
        }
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
            time => Self { rank: self.next_chain(), ..Self::at(time) },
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
        self.rank.get().saturating_sub(FIRST_CHAIN.get()) >> CHAIN_SHIFT
    }

    /// The delay with which the event was sent.
    #[inline]
    pub fn delay(&self) -> Delay {
        let lead = self.rank.get() & MOST_LEAD;
        Delay::from_ticks(match self.class() {
            PLAIN => SAME_INSTANT.get() - self.rank.get(),
            ZERO_DELAY => 0,
            _ if self.is_fair() => {
                MOST_LEAD - ((lead % (1 << HIGH_LEAD_BITS)) << u32::BITS | u64::from(self.source.0))
            }
            _ => MOST_LEAD - lead,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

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

    /// An event, as the documented order sees it. At zero delay its cause is at the same time.
    fn draw(random: &mut Random, ties: Ties) -> (impl Ord + use<>, Key) {
        let delays = [0, 0, 1, 2, 1 << 33, LONGEST_ORDERED_DELAY.ticks()];
        let delay = Delay::from_ticks(delays[random.below(6) as usize]);
        let priority = Priority([-128, -1, 0, 0, 1, 127][random.below(6) as usize]);
        let (sender, sequence, time) = (LpId(random.below(3)), random.below(2), Time::MAX);
        let mut cause = Key::at(Time::from_ticks(time.ticks() - delay.ticks()));
        (0..random.below(2)).for_each(|_| cause = sent(cause, 0, 7, 0));
        let key = cause.caused_in_order(delay, sender, sequence, Order { priority, ties, seed: 5 });
        let chain = if delay == Delay::ZERO { cause.chain() + 1 } else { 0 };
        assert_eq!(
            (key.time, key.delay(), key.chain(), key.sender(5)),
            (time, delay, chain, sender)
        );
        assert!(
            Key::at(time) < key
                && cause < cause.earliest_effect()
                && cause.earliest_effect() <= key
        );
        let lot = (ties == Ties::Fair).then(|| Lottery::new(5, time, chain).lot_of(sender));
        ((chain, std::cmp::Reverse(priority), lot, std::cmp::Reverse(delay), sender, sequence), key)
    }

    #[test]
    fn keys_compare_in_the_documented_order_and_tell_their_delay_and_sender() {
        let mut random = Random::new(1, 0);
        for ties in [Ties::LowestId, Ties::Fair].into_iter().cycle().take(20_000) {
            let (first, second) = (draw(&mut random, ties), draw(&mut random, ties));
            assert_eq!(first.0.cmp(&second.0), first.1.cmp(&second.1), "{:?}", (first.1, second.1));
        }
    }
}
