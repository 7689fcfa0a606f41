//! PHOLD: a fixed number of events, each of which schedules one more.

use super::limits::{MOST_LPS, MOST_PENDING_EVENTS, MOST_STATE_BYTES};
use super::scenario::Fields;
use crate::input::InputError;
use crate::model::{Context, Delay, Journal, Links, LpId, Model, Random, Time, Tracked, Undoing};

pub(super) struct Phold {
    lps: u32,
    population: u32,
    remote: f64,
    lookahead: Delay,
    mean: Delay,
}

impl Phold {
    pub fn new(
        fields: &Fields<'_>,
        lps: u32,
        population: u32,
        remote: f64,
        lookahead: f64,
        mean: f64,
    ) -> Result<Self, InputError> {
        let lps = fields.within("lps", lps, 1..=MOST_LPS)?;
        fields.fix("population", population);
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

    fn is_reversible(&self) -> bool {
        true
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

const MOST_WORK: u32 = 100_000_000;

/// PHOLD whose LPs have a state to save, and whose events take some work. Each event rehashes one
/// word of the state. It is a separate type so that plain PHOLD pays for neither.
pub(super) struct LoadedPhold {
    phold: Phold,
    /// The size of each LP's state, in 64-bit words.
    words: u32,
    /// The number of extra rounds of hashing in each event.
    work: u32,
}

impl LoadedPhold {
    pub fn new(
        fields: &Fields<'_>,
        phold: Phold,
        state_bytes: u32,
        work: u32,
    ) -> Result<Self, InputError> {
        let most = (MOST_STATE_BYTES / u64::from(phold.lps)).min(u32::MAX.into()) as u32;
        let words = fields.within("state_bytes", state_bytes, 0..=most)?.div_ceil(8).max(1);
        Ok(Self { phold, words, work: fields.within("work", work, 0..=MOST_WORK)? })
    }

    fn word_at(&self, time: Time) -> usize {
        (time.ticks() % u64::from(self.words)) as usize
    }
}

impl Model for LoadedPhold {
    type State = Tracked<u64>;
    type Event = ();

    fn lps(&self) -> u32 {
        self.phold.lps
    }

    fn links(&self) -> Links {
        self.phold.links()
    }

    fn typical_delay(&self) -> Delay {
        self.phold.typical_delay()
    }

    fn init(&self, context: &mut Context<'_, ()>) -> Tracked<u64> {
        self.phold.init(context);
        // `postcard` writes small integers in fewer bytes. This one takes eight, so the state
        // starts at the size that was asked for.
        vec![1 << 55; self.words as usize].into()
    }

    fn handle(&self, words: &mut Tracked<u64>, (): &(), context: &mut Context<'_, ()>) {
        let index = self.word_at(context.now());
        context.remember(words[index]);
        words.set(index, (0..=self.work).fold(words[index], |word, _| Random::new(word, 0).bits()));
        self.phold.handle(&mut (), &(), context);
    }

    fn is_reversible(&self) -> bool {
        true
    }

    fn reverse(&self, words: &mut Tracked<u64>, (): &(), undoing: &Undoing) {
        words.set(self.word_at(undoing.now), undoing.memo);
    }

    fn has_journal(&self) -> bool {
        true
    }

    fn journal<'s>(&self, words: &'s mut Tracked<u64>) -> Option<&'s mut dyn Journal> {
        Some(words)
    }
}
