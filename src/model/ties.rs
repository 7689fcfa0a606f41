//! What a model can say about the order of simultaneous events.

use super::lp_id::LpId;
use super::random::mix;
use super::time::Time;

/// Of [simultaneous events](super#the-order-of-events), the one with the higher priority runs
/// first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Priority(pub i8);

impl Priority {
    /// One step above normal.
    pub const HIGH: Self = Self(1);
    /// The priority of an event that is given none.
    pub const NORMAL: Self = Self(0);
    /// One step below normal.
    pub const LOW: Self = Self(-1);
}

/// Which sender goes first, among [simultaneous events](super#the-order-of-events) of one priority.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// The one that sent earlier, and then the one with the lower id. LPs that ask an arbiter at
    /// once are therefore always served in the same order.
    #[default]
    LowestId,
    /// A lot decides, which is drawn from the run's seed anew for each instant. Neither a sender's
    /// id nor its delay counts. The events of one sender keep their order.
    Fair,
}

/// The order of the senders at one instant, under [`Ties::Fair`]. It is a Feistel network on their ids, so
/// no two senders draw the same lot, and a lot tells who drew it.
pub(super) struct Lottery(u64);

const FEISTEL_ROUNDS: u64 = 4;

impl Lottery {
    /// `chain` is the number of zero-delay sends that led to the events.
    pub fn new(seed: u64, time: Time, chain: u64) -> Self {
        Self(mix(mix(!seed) ^ time.ticks()).wrapping_add(chain << 20))
    }

    fn scramble(&self, round: u64, half: u32) -> u32 {
        (mix(self.0.wrapping_add(round << 16 | u64::from(half))) >> 48) as u32
    }

    pub fn lot_of(&self, LpId(sender): LpId) -> u32 {
        (0..FEISTEL_ROUNDS)
            .fold(sender, |word, round| word.rotate_left(16) ^ self.scramble(round, word & 0xffff))
    }

    pub fn holder_of(&self, lot: u32) -> LpId {
        LpId(
            (0..FEISTEL_ROUNDS)
                .rev()
                .fold(lot, |word, round| (word ^ self.scramble(round, word >> 16)).rotate_left(16)),
        )
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn every_order_of_four_senders_is_equally_likely() {
        let mut seen: BTreeMap<[u32; 4], f64> = BTreeMap::new();
        for instant in 0..48_000 {
            let (lottery, mut senders) =
                (Lottery::new(1, Time::from_ticks(instant), 0), [0, 1, 2, 65_536]);
            senders.sort_by_key(|&sender| lottery.lot_of(LpId(sender)));
            *seen.entry(senders).or_default() += 1.0;
        }
        let chi_squared: f64 = seen.values().map(|count| (count - 2000.0).powi(2) / 2000.0).sum();
        // With 23 degrees of freedom, it passes 49.7 once in a thousand.
        assert!(seen.len() == 24 && chi_squared < 49.7, "{seen:?}");
    }
}
