//! "Sometimes" assertions, as in the model checker stateright.
//!
//! A test that loops over many cases cannot demand a rollback of each, yet it proves nothing about
//! rollbacks if none has one. So it notes what each case reached, and asserts at the end that every
//! situation was reached at least once.

use std::collections::BTreeMap;

use spectrum::{Engine, Outcome};

use super::dice::cases;

/// The counters that show each way of synchronising, and of repairing a wrong guess, at work.
pub const MECHANISMS: &[&str] = &[
    "rollbacks",
    "anti_messages",
    "coasted",
    "rollback_calls",
    "null_messages",
    "requests",
    "answers",
    "rounds",
];

/// How many cases have reached each situation.
#[derive(Default)]
pub struct Coverage {
    counts: BTreeMap<String, u64>,
    /// Whether the user chose the cases. Those need not reach everything.
    is_replay: bool,
}

impl Coverage {
    /// For a test that loops over `cases(usual)`. It demands nothing if `SPECTRUM_CASES` leaves out
    /// some of the usual cases.
    pub fn of_cases(usual: u64) -> Self {
        let chosen = cases(usual);
        Self { is_replay: chosen.start > 0 || chosen.end < usual, ..Self::default() }
    }

    /// Notes whether this case reached the situation. Call it either way, since a situation that is
    /// never named is never demanded.
    pub fn sometimes(&mut self, situation: &str, reached: bool) {
        *self.counts.entry(situation.into()).or_default() += u64::from(reached);
    }

    /// Demands that each of these counters is sometimes above zero. Only an exact run counts, since
    /// no other is compared with the sequential one, and only a virtual run, since no other repeats.
    pub fn sometimes_counts(&mut self, counters: &[&str], outcome: &Outcome) {
        let is_evidence = outcome.exact && outcome.engine == Engine::Virtual;
        for &counter in counters {
            let (_, count) = outcome.counters.named().find(|&(name, _)| name == counter).unwrap();
            self.sometimes(&format!("{counter} > 0"), is_evidence && count > 0);
        }
    }

    /// Fails if any situation was never reached, or if no case got as far as naming one.
    #[track_caller]
    pub fn assert_reached(self) {
        let Self { counts, is_replay } = self;
        println!("cases that reached each situation: {counts:?}");
        let is_complete = !counts.is_empty() && counts.values().all(|&count| count > 0);
        assert!(is_complete || is_replay, "a situation was never reached: {counts:?}");
    }
}
