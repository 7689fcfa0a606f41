//! What all probes share: two ways to run events, and the reading of a thread's ledger.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::coordinator::Watch;
use crate::engine::Ledger;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Machine, Setup};
use crate::study::statistics::trimmed_mean;

const CLOCK_READINGS: u32 = 1000;

/// A binding that runs only safe events, and accepts any model.
pub(super) fn safe_events() -> Result<Protocol, Error> {
    Protocol::from_ron(
        "Protocol(embedding: [LinkDelays], dissemination: [GlobalMinimum(Barrier)], synchrony: UntilBlocked)",
    )
}

/// A binding that copies a state for every event that is not safe. Its window keeps rollbacks few. Its log is
/// short, since most of a brief run with a long one would go to filling that for the first time.
pub(super) fn copied_events() -> Result<Protocol, Error> {
    speculating("All([Window(MeanDelays(1.0)), Events(512)])")
}

/// A binding that speculates as far as `aggressiveness` allows, and rolls back by copies.
pub(super) fn speculating(aggressiveness: &str) -> Result<Protocol, Error> {
    Protocol::from_ron(&format!(
        r#"Protocol(extends: "time-warp", aggressiveness: {aggressiveness})"#
    ))
}

/// Has the threads time every chore.
pub(super) fn timed(setup: Setup) -> Setup {
    Setup { timed_against: Some(f64::INFINITY), ..setup }
}

/// The seconds that a reading of the clock takes. A timed chore includes one.
pub(super) fn clock_seconds() -> f64 {
    let once = |_| {
        let start = Instant::now();
        (0..CLOCK_READINGS).for_each(|_| _ = black_box(Instant::now()));
        start.elapsed() / CLOCK_READINGS
    };
    (0..3).map(once).min().unwrap_or_default().as_secs_f64()
}

/// A thread's busy time, in seconds, divided by what a machine's other costs account for.
#[derive(Clone, Copy)]
pub(super) struct Work {
    /// What they account for: steps, batches, messages, rollbacks, and the timing itself.
    pub overhead: f64,
    /// What is left, which went to running events and saving their states.
    pub events: f64,
    executed: f64,
}

impl Work {
    pub fn of(ledger: &Ledger, machine: &Machine, clock: f64) -> Self {
        let overhead = ledger.busy().times * clock
            + ledger.steps() * machine.step
            + ledger.batches() * machine.envelope
            + ledger.messages * machine.send
            + ledger.rolled_back as f64 * machine.rollback;
        Self {
            overhead,
            events: ledger.busy().seconds - overhead,
            executed: ledger.executed as f64,
        }
    }

    pub fn per_event(self) -> f64 {
        self.events / self.executed
    }
}

/// The results of some probes that are run in turn, so that a change in the computer's load falls on all
/// of them alike.
pub(super) struct Turns<T>(Vec<T>);

impl<T> Turns<T> {
    /// Takes `most` turns, or as many as begin within `budget`.
    pub fn take(
        watch: &Watch,
        (most, budget): (usize, Duration),
        turn: impl Fn() -> Result<T, Error>,
    ) -> Result<Self, Error> {
        let start = Instant::now();
        let turns = (0..most).take_while(|&count| count == 0 || start.elapsed() < budget);
        turns.map(|_| watch.check().and_then(|()| turn())).collect::<Result<_, _>>().map(Self)
    }

    /// The figure of each turn that gives one.
    pub fn figures(&self, figure: impl Fn(&T) -> Option<f64>) -> Vec<f64> {
        self.0.iter().filter_map(figure).filter(|figure| figure.is_finite()).collect()
    }

    pub fn typical(&self, figure: impl Fn(&T) -> Option<f64>) -> Option<f64> {
        trimmed_mean(&self.figures(figure))
    }

    /// The typical value of a cost. Noise can make a difference of times negative, and that counts as no cost.
    pub fn cost(&self, figure: impl Fn(&T) -> f64) -> f64 {
        self.typical(|turn| Some(figure(turn))).unwrap_or(0.0).max(0.0)
    }
}
