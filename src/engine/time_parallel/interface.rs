//! Guessed stretches of any model, as the rounds see them.

use std::ops::Range;

use bytesize::ByteSize;

use crate::executor::AnyPopulation;
use crate::model::{Emission, Time};
use crate::process::Environment;

/// A `Forgetful` model of any type.
pub(crate) trait Guesser: Send + Sync {
    /// Runs `stretch` from a guess. It gives up early if it would hold more than `room`, or once `is_wanted` is false.
    fn run_from_guess<'a>(
        &'a self,
        environment: Environment<'_>,
        stretch: Range<Time>,
        room: ByteSize,
        is_wanted: &dyn Fn() -> bool,
    ) -> Box<dyn Guess + 'a>;
}

/// A stretch that has been run from a guess.
pub(crate) trait Guess: Send {
    /// The number of events that it ran.
    fn executed(&self) -> u64;

    /// The times of its snapshots, in order. A snapshot is taken just before the events of its time.
    fn snapshots(&self) -> Vec<Time>;

    /// If `truth` matches the snapshot with index `leap.start`, this gives the true run at the one with index
    /// `leap.end`. The guess is then used up.
    fn splice(&mut self, truth: Box<dyn AnyPopulation>, leap: Range<usize>) -> Option<Leap>;
}

/// What the true run takes over from a guess that it has joined.
pub(crate) struct Leap {
    /// The LPs and their pending events where it lands.
    pub population: Box<dyn AnyPopulation>,
    /// The number of events that it passes over.
    pub events: u64,
    /// The lines of output and of the log that those events emitted.
    pub lines: Vec<Emission>,
}
