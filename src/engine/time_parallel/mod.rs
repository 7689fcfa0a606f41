//! Runs stretches of simulated time at once, from guessed states, and fixes them up until they join (Liu, 2009).
//!
//! A round has a stretch for each worker. The first is the true run, and each other starts from the model's
//! guess and keeps a few snapshots. The true run then goes on into each guessed stretch, which is the fix-up. At the first
//! snapshot that it matches, it leaps to the last. If it matches none, it has simply run the stretch itself.
//!
//! The true run is the sequential engine's loop, so a guess never decides anything. One that meets a fault or a
//! request to stop gives up, and leaves the true run to meet it or not. To the sequential engine all this is
//! one more event loop, so warm-ups, checkpoints and interrupts work as they do there.
//!
//! `guess` is the only part that is compiled for a model, and only for one that is `Forgetful`.

mod guess;
mod interface;
mod rounds;

use std::cell::Cell;

use super::report::EngineReport;
use super::sequential::{self, EventLoopFactory};
use crate::coordinator::Launch;
use crate::error::Error;
use crate::model::Delay;
pub(crate) use interface::Guesser;
pub use rounds::Guesses;
use rounds::Scheme;

/// `model` and `guesser` are the same model.
pub(crate) fn run(
    model: &dyn EventLoopFactory,
    guesser: &dyn Guesser,
    stretch: Delay,
    launch: Launch<'_, '_>,
) -> Result<(EngineReport, Guesses), Error> {
    let scheme = Scheme { model, guesser, stretch, guesses: Cell::default() };
    let mut report = sequential::run(&scheme, launch)?;
    let (guesses, counters) = (scheme.guesses.get(), &mut report.state.counters[0]);
    counters.executed += guesses.events_discarded;
    counters.rolled_back += guesses.events_discarded;
    Ok((report, guesses))
}
