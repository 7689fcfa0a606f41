//! Ways to run an event where speed matters little. They share one copy of the model's handler, which
//! keeps a user's build short.

use super::burst::{Front, burst};
use super::environment::Telling;
use super::lp::{Handlers, Lp, tell};
use crate::model::event::{Event, Key};
use crate::model::{Effects, Emission, FaultKind, Model};

impl<M: Model> Handlers<'_, M> {
    /// The same as [`handle`](Self::handle).
    #[inline(never)]
    pub fn handle_out_of_line(
        &self,
        lp: &mut Lp<M::State>,
        now: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) -> bool {
        self.handle(lp, now, payload, effects)
    }

    /// Logs an event that has just run late under its own key, in place of the later one at which it ran.
    #[cold]
    pub fn log_as_sent(
        &self,
        lp: &Lp<M::State>,
        key: &Key,
        payload: &M::Event,
        effects: &mut Effects<M::Event>,
    ) {
        if let Some(log @ Telling::Log(_)) = self.telling {
            effects.output.retain(|emission| !matches!(emission, Emission::Logged(_)));
            tell((self.model, self.conditions), log, (lp, key, payload), 0, effects);
        }
    }

    /// Runs one event outside any burst, on an LP that may be a copy.
    #[inline(never)]
    pub fn handle_alone(
        &self,
        lp: &mut Lp<M::State>,
        event: &Event<M::Event>,
    ) -> Result<Effects<M::Event>, FaultKind> {
        let mut effects = Effects::default();
        self.handle_into(lp, event, &mut effects).map(|()| effects)
    }

    /// The same, and what it does is added to `effects`.
    #[inline(never)]
    pub fn handle_into(
        &self,
        lp: &mut Lp<M::State>,
        event: &Event<M::Event>,
        effects: &mut Effects<M::Event>,
    ) -> Result<(), FaultKind> {
        let front = Front { events: &mut [None], ready: 1, is_fresh: false };
        let (_, fault) = burst(front, Key::MIN.moment(), effects, drop, |_, effects| {
            self.handle_out_of_line(lp, &event.id.key, &event.payload, effects)
        });
        fault.map_or(Ok(()), Err)
    }
}
