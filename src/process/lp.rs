//! A logical process, and the one place where a model's handlers are called.

use std::hint;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde::{Deserialize, Serialize};

use super::environment::{Environment, Telling};
use super::event_log;
use super::heartbeat::Heartbeat;
use crate::model::event::{Event, Key};
use crate::model::{
    Conditions, Context, Data, Digest, Effects, Emission, EventDigest, Fault, FaultKind, LinkTable,
    LpId, Model, Random, Time,
};

/// A logical process: the model's state and the engine's own, which is all that a rollback
/// restores.
#[derive(Clone)]
pub(crate) struct Lp<S> {
    pub id: LpId,
    /// The number of sends made at the time `clock`.
    sent_now: u32,
    /// The time of the last event that the LP handled.
    pub clock: Time,
    random: Random,
    /// The hash of all the events that it has handled.
    digest: Digest,
    pub state: S,
}

/// An LP in the form that is written to checkpoints and sent between MPI ranks. These fields and
/// their order are part of the file format.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredLp<S> {
    id: LpId,
    sent_now: u32,
    clock: Time,
    random: u64,
    digest: u64,
    state: S,
}

impl<S> From<StoredLp<S>> for Lp<S> {
    fn from(StoredLp { id, sent_now, clock, random, digest, state }: StoredLp<S>) -> Self {
        let (random, digest) = (Random::at(random), Digest::from_bits(digest));
        Self { id, sent_now, clock, random, digest, state }
    }
}

impl EventDigest {
    /// The digest of the event at `key`, which `lp` has just handled. `sends` must not have been
    /// readdressed to slots yet, or the digest would depend on the placement.
    #[cold]
    pub fn of<S: Data, E: Data>(lp: &Lp<S>, key: &Key, sends: &[Event<E>]) -> Self {
        let add = |digest: Digest, sent: &Event<E>| {
            digest.word(sent.time().ticks()).word(sent.id.to.0.into()).value(&sent.payload).ok()
        };
        let own = Digest::default().word(lp.random.position()).value(&lp.state).ok();
        Self {
            lp: lp.id,
            time: key.time,
            digest: own.and_then(|own| sends.iter().try_fold(own, add)).map(Digest::bits),
        }
    }
}

/// A model, together with all that is needed to call its handlers.
pub(crate) struct Handlers<'a, M> {
    pub model: &'a M,
    pub links: &'a LinkTable,
    pub conditions: &'a Conditions,
    pub telling: Option<&'a Telling>,
    pub heartbeat: &'a Heartbeat,
}

impl<'a> Environment<'a> {
    pub fn with<M>(self, model: &'a M) -> Handlers<'a, M> {
        let Self { links, conditions, telling, heartbeat } = self;
        Handlers { model, links, conditions, telling, heartbeat }
    }
}

impl<M> Clone for Handlers<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Handlers<'_, M> {}

impl<M: Model> Handlers<'_, M> {
    pub fn init(&self, id: LpId, effects: &mut Effects<M::Event>) -> Result<Lp<M::State>, Fault> {
        self.build(id, &Key::MIN, effects, M::init)
    }

    /// Makes an LP that has handled no event, at the key `now`. `make` gives its state, and sends its first events.
    #[inline(always)]
    pub fn build(
        &self,
        id: LpId,
        now: &Key,
        effects: &mut Effects<M::Event>,
        make: impl FnOnce(&M, &mut Context<'_, M::Event>) -> M::State,
    ) -> Result<Lp<M::State>, Fault> {
        let (mut random, mut sent_now) = (Random::new(self.conditions.seed, id.0.into()), 0);
        let sent = effects.sends.len();
        self.heartbeat.beat(id, now.time, Digest::default());
        let mut context = Context {
            lp: id,
            now,
            random: &mut random,
            sent_now: &mut sent_now,
            links: self.links,
            conditions: self.conditions,
            ties: self.model.ties(),
            effects,
        };
        let state = match catch_unwind(AssertUnwindSafe(|| make(self.model, &mut context))) {
            Ok(state) if effects.fault.is_none() => state,
            result => {
                return Err(self.fault(id, now.time, effects.discard_after(sent, result.err())));
            }
        };
        let digest = Digest::default().word(1 + u64::from(id.0));
        Ok(Lp { id, sent_now, clock: now.time, random, digest, state })
    }

    pub fn fault(&self, lp: LpId, time: Time, kind: FaultKind) -> Fault {
        Fault::new(lp, self.conditions.timescale.clock(time), kind)
    }

    /// Runs one event of a [burst](super::burst), whose key is `now`, and returns whether it
    /// succeeded. If it did not, the LP may be half changed. A panic is left for the burst to
    /// catch. A cancelled event succeeds without running.
    #[inline(always)]
    pub fn handle(
        &self,
        lp: &mut Lp<M::State>,
        now: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        self.passes_over(lp, now, payload, effects) || self.handle_live(lp, now, payload, effects)
    }

    /// Begins an event, and says whether the model has cancelled it. If so, it is noted in `effects` and must
    /// not be handled.
    #[inline(always)]
    pub fn passes_over(
        &self,
        lp: &Lp<M::State>,
        now: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        self.heartbeat.beat(lp.id, now.time, lp.digest);
        let is_cancelled = self.is_cancelled(lp, payload);
        if is_cancelled {
            effects.cancelled += 1;
            effects.latest_cancelled = effects.latest_cancelled.max(now.time);
        }
        is_cancelled
    }

    #[inline(always)]
    pub fn is_cancelled(&self, lp: &Lp<M::State>, payload: &M::Event) -> bool {
        self.model.is_cancelled(lp.id, &lp.state, payload)
    }

    /// The same as [`handle`](Self::handle), for an event that was not [passed over](Self::passes_over).
    #[inline(always)]
    pub fn handle_live(
        &self,
        lp: &mut Lp<M::State>,
        now: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        let sent = effects.sends.len();
        lp.sent_now = hint::select_unpredictable(lp.clock == now.time, lp.sent_now, 0);
        lp.clock = now.time;
        if let Err(error) = lp.witness(now, payload) {
            effects.fault = Some(FaultKind::not_serialisable(&error));
        }
        let mut context = Context {
            lp: lp.id,
            now,
            random: &mut lp.random,
            sent_now: &mut lp.sent_now,
            links: self.links,
            conditions: self.conditions,
            ties: self.model.ties(),
            effects,
        };
        self.model.handle(&mut lp.state, payload, &mut context);
        if let Some(telling) = self.telling {
            tell((self.model, self.conditions), telling, (lp, now, payload), sent, effects);
        }
        effects.fault.is_none()
    }
}

/// Emits what the run wants to know of an event that `lp` has just handled. Its sends start at `sent`.
#[cold]
#[inline(never)]
pub(super) fn tell<M: Model>(
    (model, conditions): (&M, &Conditions),
    telling: &Telling,
    (lp, key, payload): (&Lp<M::State>, &Key, &M::Event),
    sent: usize,
    effects: &mut Effects<M::Event>,
) {
    effects.output.push(match telling {
        Telling::Digests => Emission::EventDigest(EventDigest::of(lp, key, &effects.sends[sent..])),
        Telling::Log(filter) if filter.takes(lp.id, key.time) => {
            let event = (lp.id, key, &*model.show_event(payload));
            Emission::Logged(event_log::line(event, conditions, &|lp| model.lp_name(lp)))
        }
        Telling::Log(_) => return,
    });
}

impl<S> Lp<S> {
    #[cfg(test)]
    pub fn new(id: LpId, seed: u64, state: S) -> Self {
        let (random, digest) = (Random::new(seed, 0), Digest::default());
        Self { id, sent_now: 0, clock: Time::ZERO, random, digest, state }
    }

    /// A copy of this LP with another state. `with(())` saves only the engine's own fields, for
    /// [`reset_to`](Self::reset_to).
    #[inline(always)]
    pub fn with<T>(&self, state: T) -> Lp<T> {
        let Self { id, sent_now, clock, digest, .. } = *self;
        Lp { id, sent_now, clock, random: self.random.clone(), digest, state }
    }

    pub fn stored(&self) -> StoredLp<&S> {
        let Self { id, sent_now, clock, .. } = *self;
        let (random, digest) = (self.random.position(), self.digest.bits());
        StoredLp { id, sent_now, clock, random, digest, state: &self.state }
    }

    /// Restores the engine's own fields from `earlier`, and leaves the model's state as it is.
    pub fn reset_to(&mut self, earlier: &Lp<()>) {
        (self.sent_now, self.clock, self.digest) =
            (earlier.sent_now, earlier.clock, earlier.digest);
        self.random = earlier.random.clone();
    }

    /// Whether the two LPs' random streams are at the same position.
    pub fn has_drawn_as(&self, other: &Self) -> bool {
        self.random == other.random
    }

    /// Adds an event to the digest.
    #[inline(always)]
    pub fn witness(&mut self, key: &Key, payload: &impl Data) -> postcard::Result<()> {
        self.witness_from(key.source, key.time, payload)
    }

    /// The same, given only those parts of the event's key that count.
    #[inline(always)]
    pub fn witness_from(
        &mut self,
        source: LpId,
        time: Time,
        payload: &impl Data,
    ) -> postcard::Result<()> {
        self.digest = self.digest.word(time.ticks()).word(source.0.into()).value(payload)?;
        Ok(())
    }

    pub fn digest(&self) -> Digest {
        self.digest
    }

    pub fn adopt_digest<T>(&mut self, of: &Lp<T>) {
        self.digest = of.digest;
    }
}

impl<S: Data> Lp<S> {
    /// Whether the events since `earlier` left the state as it was, and drew no random number.
    pub fn is_unchanged_from(&self, earlier: &Self) -> bool {
        self.has_drawn_as(earlier) && self.state == earlier.state
    }

    /// The serialised size of the state. It is zero if the state cannot be serialised, which
    /// [`final_digest`](Self::final_digest) reports as a fault.
    pub fn state_bytes(&self) -> usize {
        postcard::serialize_with_flavor(&self.state, postcard::ser_flavors::Size::default())
            .unwrap_or(0)
    }

    /// The digest of this LP's events and final state.
    pub fn final_digest(&self) -> Result<Digest, Box<FaultKind>> {
        let digest = self.digest.word(self.random.position());
        digest.value(&self.state).map_err(|error| FaultKind::not_serialisable(&error))
    }
}
