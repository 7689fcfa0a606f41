//! PHOLD: a fixed number of events, each of which schedules one more.

use super::{Fields, MOST_LPS, MOST_PENDING_EVENTS};
use crate::InputError;
use crate::model::{Context, Delay, Links, LpId, Model};

pub(super) struct Phold {
    lps: u32,
    population: u32,
    remote: f64,
    lookahead: Delay,
    mean: Delay,
}

impl Phold {
    pub fn new(
        fields: Fields<'_>,
        lps: u32,
        population: u32,
        remote: f64,
        lookahead: f64,
        mean: f64,
    ) -> Result<Self, InputError> {
        let lps = fields.within("lps", lps, 1..=MOST_LPS)?;
        let model = Self {
            lps,
            population: fields.within("population", population, 0..=MOST_PENDING_EVENTS / lps)?,
            remote: fields.within("remote", remote, 0.0..=1.0)?,
            lookahead: fields.delay("lookahead", lookahead)?,
            mean: fields.delay("mean", mean)?,
        };
        if model.typical_delay() == Delay::ZERO {
            let why = "time would never advance: expected `mean` or `lookahead` above zero";
            return Err(fields.mistake("mean", why));
        }
        Ok(model)
    }

    #[inline(always)]
    fn delay(&self, context: &mut Context<'_, ()>) -> Delay {
        self.lookahead + context.random().exponential(self.mean)
    }
}

impl Model for Phold {
    type State = ();
    type Event = ();

    fn lps(&self) -> u32 {
        self.lps
    }

    fn links(&self) -> Links {
        Links::any_to_any(self.lookahead)
    }

    fn typical_delay(&self) -> Delay {
        self.lookahead + self.mean
    }

    fn init(&self, context: &mut Context<'_, ()>) {
        for _ in 0..self.population {
            let delay = self.delay(context);
            context.schedule(delay, ());
        }
    }

    #[inline(always)]
    fn handle(&self, (): &mut (), (): &(), context: &mut Context<'_, ()>) {
        let to = match context.random().chance(self.remote) {
            true => LpId(context.random().below(self.lps)),
            false => context.lp(),
        };
        let delay = self.delay(context);
        context.send(to, delay, ());
    }
}
