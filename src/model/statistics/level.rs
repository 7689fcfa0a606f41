//! A quantity that is weighted by how long it holds.

use serde::{Deserialize, Serialize};

use crate::model::context::Context;
use crate::model::time::{Delay, Time};

/// A quantity that holds until it is changed, such as the length of a queue. Each value counts for as long
/// as it held after the warm-up, so one that held for no time is not even an extreme. It starts at zero.
/// [`Summary::level`](crate::model::Summary::level) reports it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    value: f64,
    /// When it was last set.
    since: Time,
    /// Its history up to then.
    past: Integral,
}

/// The integral of one or more levels over time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::model) struct Integral {
    /// The sum of each value times the ticks for which it held.
    area: f64,
    ticks: f64,
    min: f64,
    max: f64,
}

impl Integral {
    #[inline]
    fn of(value: f64, held: Delay) -> Self {
        let ticks = held.ticks() as f64;
        Self { area: value * ticks, ticks, min: value, max: value }
    }

    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.ticks == 0.0 {
            *self = *other;
        } else if other.ticks > 0.0 {
            (self.area, self.ticks) = (self.area + other.area, self.ticks + other.ticks);
            self.min = if other.min < self.min { other.min } else { self.min };
            self.max = if other.max > self.max { other.max } else { self.max };
        }
    }

    /// The mean, the least and the greatest value, unless no time has passed.
    pub fn figures(&self) -> Option<[f64; 3]> {
        (self.ticks > 0.0).then(|| [self.area / self.ticks, self.min, self.max])
    }
}

impl Level {
    /// Gives it a new value from now on. It is a fault if that is NaN or infinite.
    #[inline]
    pub fn set<E>(&mut self, context: &mut Context<'_, E>, value: f64) {
        if super::is_sound(context, value) {
            let (past, since) = (self.integral(context.warm_up(), context.now()), context.now());
            *self = Self { value, since, past };
        }
    }

    /// Raises it from now on, or lowers it if `change` is negative.
    #[inline]
    pub fn add<E>(&mut self, context: &mut Context<'_, E>, change: f64) {
        self.set(context, self.value + change);
    }

    /// Its present value.
    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }

    #[inline]
    pub(in crate::model) fn integral(&self, warm_up: Time, until: Time) -> Integral {
        let mut integral = self.past;
        integral.merge(&Integral::of(self.value, until - self.since.max(warm_up)));
        integral
    }
}
