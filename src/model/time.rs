//! Simulated time, in integer ticks.

use std::num::NonZeroU64;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// Every event has `ticks <= LAST_TICK`. Keeping times and delays this small leaves room in the
/// 64-bit rank of an event's key.
const LAST_TICK: u64 = 1 << 62;

/// The ticks of a delay that is not a number. They are far more than any event can have, and stay within
/// [`NAN_MARGIN`] of this when ordinary delays are added or taken away.
const NAN_TICKS: u64 = 0xe << 60;
const NAN_MARGIN: u64 = 1 << 60;

#[inline(always)]
fn is_nan(ticks: u64) -> bool {
    ticks.abs_diff(NAN_TICKS) < NAN_MARGIN
}

/// `whole - part`, or zero if that is negative. NaN stays NaN.
#[inline(always)]
fn difference(whole: u64, part: u64) -> Delay {
    Delay(whole.checked_sub(part).unwrap_or_else(|| if is_nan(part) { NAN_TICKS } else { 0 }))
}

/// An instant of simulated time.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(u64);

/// A length of simulated time.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Delay(u64);

impl Time {
    /// When every run starts.
    pub const ZERO: Self = Self(0);
    /// The latest time that an event can have: 2⁶² ticks.
    pub const MAX: Self = Self(LAST_TICK);
    /// Later than every event.
    pub(crate) const NEVER: Self = Self(u64::MAX);

    /// The instant `ticks` after the start.
    #[inline]
    pub const fn from_ticks(ticks: u64) -> Self {
        Self(ticks)
    }

    /// Ticks since the start.
    #[inline]
    pub const fn ticks(self) -> u64 {
        self.0
    }

    /// The time since `earlier`, or `None` if that is later. `self - earlier` gives zero then.
    #[inline]
    pub fn checked_since(self, earlier: Self) -> Option<Delay> {
        self.0.checked_sub(earlier.0).map(Delay)
    }

    /// The end of the interval that holds this instant, when time is cut into equal intervals.
    pub(crate) fn next_multiple(self, interval: Delay) -> Self {
        Self(self.0 - self.0 % interval.0) + interval
    }

    /// This time less a delay, or zero if that is longer. A time that never comes stays so.
    pub(crate) fn less(self, delay: Delay) -> Self {
        if self > Self::MAX { self } else { Self(self.0.saturating_sub(delay.0)) }
    }
}

impl Delay {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// The shortest positive delay.
    pub const TICK: Self = Self(1);

    /// A delay of `ticks`.
    #[inline]
    pub const fn from_ticks(ticks: u64) -> Self {
        Self(ticks)
    }

    /// Its length in ticks.
    #[inline]
    pub const fn ticks(self) -> u64 {
        self.0
    }

    /// This delay times `factor`, rounded down. A negative product is zero. If the product is not a number,
    /// neither is the delay or any sum with it, and to send it is a [`Fault`](super::Fault).
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        #[cold]
        fn beyond_i64(ticks: u64) -> f64 {
            if is_nan(ticks) { f64::NAN } else { i64::MAX as f64 }
        }
        // The casts go through `i64`, which x86-64 converts to and from `f64` in one instruction. A
        // `u64` takes several.
        let ticks = i64::try_from(self.0).map_or_else(|_| beyond_i64(self.0), |ticks| ticks as f64);
        Self(whole_ticks(ticks * factor))
    }

    /// The same, or `None` if `factor` is negative or NaN, or the product is longer than the clock.
    #[inline]
    pub fn checked_scaled(self, factor: f64) -> Option<Self> {
        Some(self.scaled(factor)).filter(|product| factor >= 0.0 && product.0 <= LAST_TICK)
    }

    /// What is left of this delay after `part`, or `None` if that is longer. `self - part` gives zero then.
    #[inline]
    pub fn checked_sub(self, part: Self) -> Option<Self> {
        self.0.checked_sub(part.0).map(Self)
    }

    pub(crate) fn is_nan(self) -> bool {
        is_nan(self.0)
    }
}

/// Rounds down, and clamps a number to `0..=i64::MAX`. Every random delay passes through here, and the clamping
/// that `as` does for each costs 4% of a cheap event.
#[inline(always)]
#[allow(unsafe_code)]
fn whole_ticks(ticks: f64) -> u64 {
    const TOO_MANY: f64 = (1u64 << 63) as f64;
    #[cold]
    fn clamped(ticks: f64) -> u64 {
        if ticks.is_nan() { NAN_TICKS } else { (ticks as i64).max(0) as u64 }
    }
    if ticks.to_bits() >= TOO_MANY.to_bits() {
        return clamped(ticks);
    }
    // SAFETY: As integers, the bits of positive floats are in the order of their values, and those of
    // infinity, every NaN and every negative float are greater still. So `0 <= ticks < 2⁶³` here.
    unsafe { ticks.to_int_unchecked::<i64>() as u64 }
}

/// Never wraps: a sum that overflows lies past [`Time::MAX`], and sending it is a fault.
impl Add<Delay> for Time {
    type Output = Self;
    #[inline]
    fn add(self, delay: Delay) -> Self {
        Self(self.0.saturating_add(delay.0))
    }
}

/// Never wraps: a sum that overflows is too long to send.
impl Add for Delay {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// The time since `earlier`, or zero if that is later.
impl Sub for Time {
    type Output = Delay;
    #[inline]
    fn sub(self, earlier: Self) -> Delay {
        difference(self.0, earlier.0)
    }
}

/// What is left of this delay after `part`, or zero if that is longer.
impl Sub for Delay {
    type Output = Self;
    #[inline]
    fn sub(self, part: Self) -> Self {
        difference(self.0, part.0)
    }
}

/// How many ticks make one unit of model time. The default is 10⁹.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timescale(NonZeroU64);

/// Why a number of model units cannot be converted to ticks.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// It is negative, or not a number.
    #[error("expected a time of zero or more, found {0:?}")]
    Negative(f64),
    /// It has more ticks than the clock.
    #[error("{units:?} overflows the clock: expected a time of at most {most:.3e}")]
    #[allow(missing_docs)]
    TooLong { units: f64, most: f64 },
    /// It is positive, but less than half a tick.
    #[error("{units:?} rounds to zero: expected 0 or at least one tick, which is {tick:e}")]
    #[allow(missing_docs)]
    RoundsToZero { units: f64, tick: f64 },
}

impl Default for Timescale {
    fn default() -> Self {
        const { Self::ticks_per_unit(NonZeroU64::new(1_000_000_000).unwrap()) }
    }
}

impl Timescale {
    /// One tick to the unit, for models that count time in whole steps.
    pub const WHOLE_UNITS: Self = Self(NonZeroU64::MIN);

    /// A scale of `ticks` to the unit.
    pub const fn ticks_per_unit(ticks: NonZeroU64) -> Self {
        Self(ticks)
    }

    /// One unit of model time.
    pub const fn unit(self) -> Delay {
        Delay(self.0.get())
    }

    /// The delay nearest to `units`.
    pub fn delay(self, units: f64) -> Result<Delay, TimeError> {
        let ticks = (units * self.0.get() as f64).round();
        if units.is_nan() || units < 0.0 {
            Err(TimeError::Negative(units))
        } else if ticks > LAST_TICK as f64 {
            let most = self.units(Delay(LAST_TICK));
            Err(TimeError::TooLong { units, most })
        } else if ticks == 0.0 && units > 0.0 {
            let tick = self.units(Delay::TICK);
            Err(TimeError::RoundsToZero { units, tick })
        } else {
            Ok(Delay(ticks as u64))
        }
    }

    /// The instant nearest to `units` after the start.
    pub fn time(self, units: f64) -> Result<Time, TimeError> {
        Ok(Time::ZERO + self.delay(units)?)
    }

    /// A delay in model units.
    pub fn units(self, delay: Delay) -> f64 {
        if delay.is_nan() { f64::NAN } else { delay.0 as f64 / self.0.get() as f64 }
    }

    /// An instant in model units since the start.
    pub fn clock(self, time: Time) -> f64 {
        self.units(time - Time::ZERO)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `cargo +nightly miri test --lib whole_ticks` also checks this for undefined behaviour.
    #[test]
    fn whole_ticks_clamps_as_a_cast_does() {
        let limit = (1u64 << 63) as f64;
        let edges = [0.0, f64::MIN_POSITIVE, 0.99, 7.5, limit.next_down(), limit, f64::MAX];
        for ticks in edges.into_iter().chain([f64::INFINITY]).flat_map(|x| [x, -x]) {
            assert_eq!(whole_ticks(ticks), (ticks as i64).max(0) as u64, "{ticks}");
        }
        assert_eq!([f64::NAN, -f64::NAN].map(whole_ticks), [NAN_TICKS; 2]);
    }

    #[test]
    fn a_delay_that_is_not_a_number_stays_so() {
        let (nan, some, now) = (Delay(9).scaled(f64::NAN), Delay(1 << 50), Time(1 << 55));
        let derived = [
            nan + some,
            nan - some,
            some - nan,
            nan.scaled(0.5),
            nan.max(some),
            now + nan - now,
            now - (now + nan),
        ];
        assert!(derived.iter().all(|delay| delay.is_nan()), "{derived:?}");
        assert!(!some.scaled(f64::INFINITY).is_nan() && !Delay(u64::MAX).scaled(1.0).is_nan());
    }

    #[test]
    fn the_checked_forms_refuse_what_the_others_clamp() {
        assert_eq!((Delay(9).scaled(-2.0), Time(3) - Time(5)), (Delay(0), Delay(0)));
        assert_eq!([-2.0, f64::NAN, 1e30].map(|by| Delay(9).checked_scaled(by)), [None; 3]);
        assert_eq!((Time(3).checked_since(Time(5)), Delay(3).checked_sub(Delay(5))), (None, None));
        assert_eq!(Delay(9).checked_scaled(0.5), Some(Delay(4)));
        assert_eq!(Time(5).checked_since(Time(3)), Delay(5).checked_sub(Delay(3)));
    }

    #[test]
    fn units_that_are_no_time_are_refused() {
        let scale = Timescale::default();
        assert_eq!(scale.delay(0.1), Ok(Delay(100_000_000)));
        assert!(matches!(scale.delay(f64::NAN), Err(TimeError::Negative(_))));
        assert!(matches!(scale.delay(-1.0), Err(TimeError::Negative(_))));
        assert!(matches!(scale.delay(1e10), Err(TimeError::TooLong { .. })));
        assert!(matches!(scale.delay(1e-10), Err(TimeError::RoundsToZero { .. })));
    }

    #[test]
    fn an_interval_holds_its_start_and_not_its_end() {
        assert_eq!(Time(9).next_multiple(Delay(5)), Time(10));
        assert_eq!(Time(10).next_multiple(Delay(5)), Time(15));
        assert_eq!(Time::NEVER.next_multiple(Delay(7)), Time::NEVER);
    }
}
