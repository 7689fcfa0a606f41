//! A logical process, and the one place where a model's handlers are called.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use super::event::Key;
use super::{
    Context, Data, Digest, Effects, Fault, FaultKind, LinkTable, Model, Random, Time, panic_message,
};

/// Names a logical process. Ids count from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LpId(pub u32);

impl LpId {
    /// The id as an index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for LpId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LP {}", self.0)
    }
}

/// Everything that a rollback restores.
#[derive(Clone)]
pub(crate) struct Lp<S> {
    pub id: LpId,
    /// The number of sends made at the time `clock`.
    sent_now: u32,
    pub clock: Time,
    random: Random,
    digest: Digest,
    pub state: S,
}

/// A model, with what its handlers are checked against.
pub(crate) struct Handlers<'a, M> {
    pub model: &'a M,
    pub links: &'a LinkTable,
    pub seed: u64,
}

impl<M> Clone for Handlers<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Handlers<'_, M> {}

impl<M: Model> Handlers<'_, M> {
    pub fn init(
        &self,
        id: LpId,
        effects: &mut Effects<M::Event>,
    ) -> Result<Lp<M::State>, Box<FaultKind>> {
        let (mut random, mut sent_now) = (Random::new(self.seed, id.0.into()), 0);
        let context = Context {
            lp: id,
            now: &Key::MIN,
            random: &mut random,
            sent_now: &mut sent_now,
            links: self.links,
            effects,
        };
        let state = guarded(context, |context| self.model.init(context))?;
        let digest = Digest::default().word(1 + u64::from(id.0));
        Ok(Lp { id, sent_now, clock: Time::ZERO, random, digest, state })
    }

    pub fn fault(&self, lp: LpId, time: Time, kind: FaultKind) -> Fault {
        Fault { lp, time: self.model.timescale().clock(time), kind }
    }

    /// Runs one event at the place `now`. After a fault the LP may be half changed.
    #[inline(always)]
    pub fn handle(
        &self,
        lp: &mut Lp<M::State>,
        now: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> Result<(), Box<FaultKind>> {
        if lp.clock != now.time {
            (lp.clock, lp.sent_now) = (now.time, 0);
        }
        let digest = lp.digest.word(now.time.ticks()).word(now.source.0.into());
        lp.digest = digest.value(payload).map_err(|error| FaultKind::not_serialisable(&error))?;
        let context = Context {
            lp: lp.id,
            now,
            random: &mut lp.random,
            sent_now: &mut lp.sent_now,
            links: self.links,
            effects,
        };
        guarded(context, |context| self.model.handle(&mut lp.state, payload, context))
    }
}

/// Turns a panic or a recorded failure into a fault, and then discards the handler's effects.
#[inline(always)]
fn guarded<E, T>(
    mut context: Context<'_, E>,
    handler: impl FnOnce(&mut Context<'_, E>) -> T,
) -> Result<T, Box<FaultKind>> {
    let result = catch_unwind(AssertUnwindSafe(|| handler(&mut context)));
    let fault = match (result, &mut context.effects.fault) {
        (Ok(value), None) => return Ok(value),
        (_, Some(recorded)) => recorded.clone(),
        (Err(panic), None) => Box::new(FaultKind::Panicked(panic_message(panic))),
    };
    *context.effects = Effects::default();
    Err(fault)
}

impl<S: Data> Lp<S> {
    /// The digest of this LP's events and final state.
    pub fn final_digest(&self) -> Result<Digest, Box<FaultKind>> {
        let digest = self.digest.word(self.random.position());
        digest.value(&self.state).map_err(|error| FaultKind::not_serialisable(&error))
    }
}
