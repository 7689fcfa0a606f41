//! What a model adds in order to run in parallel over time.

use super::context::Context;
use super::definition::Model;
use super::lp_id::LpId;

/// A model that forgets its past, as a cache does, or a queue that empties. Two runs of it from different states
/// soon do the same things, so later stretches of time can [run at once](crate::Setup::time_parallel) from guesses.
///
/// Give it to [`Simulation::forgetful`](crate::Simulation::forgetful). A bad guess only costs time, but the result is
/// exact only if [`has_joined`](Self::has_joined) and [`splice`](Self::splice) are right.
pub trait Forgetful: Model {
    /// Guesses the state of the LP `context.lp()` just before `context.now()`, and sends the events that would
    /// then be pending.
    ///
    /// Its random stream is as `init` finds it. A guess can join the true run only if both have drawn equally
    /// many numbers, so [skip](super::Random::skip) those that the LP would have drawn by now.
    fn guess(&self, context: &mut Context<'_, Self::Event>) -> Self::State;

    /// Whether an LP would from now on send, draw, emit, cancel and fail alike in either state. The states may
    /// differ in totals that no handler acts on. The engine itself compares pending events and random streams.
    #[allow(unused_variables)]
    fn has_joined(&self, lp: LpId, truth: &Self::State, guess: &Self::State) -> bool {
        truth == guess
    }

    /// Puts the totals of a guessed run right. Its state was `guess` when it joined `truth`, and has since become
    /// `later`. This must make `later` exactly what `truth` would have become, as
    /// `later.hits = truth.hits + (later.hits - guess.hits)` does. A sum of floats would round differently.
    #[allow(unused_variables)]
    fn splice(&self, lp: LpId, truth: &Self::State, guess: &Self::State, later: &mut Self::State) {}
}
