//! Fuzzing of the file readers, from a fixed seed so that a failure can be repeated.

use std::cell::RefCell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::coverage::Coverage;

/// The fuzzer's settings. `SPECTRUM_FUZZ=n` makes it try `n` inputs from a new seed.
pub fn seeded() -> Config {
    let (cases, rng_seed) = match std::env::var("SPECTRUM_FUZZ") {
        Ok(cases) => (cases.parse().unwrap(), RngSeed::Random),
        Err(_) => (2000, RngSeed::Fixed(1)),
    };
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}

/// Gives each input to `is_accepted`, which panics if the reader mishandles it. Some inputs must be
/// accepted and some refused, or else half of the check would never run.
#[track_caller]
pub fn fuzz<S: Strategy>(inputs: S, is_accepted: impl Fn(S::Value) -> bool) {
    let coverage = RefCell::new(Coverage::default());
    let result = TestRunner::new(seeded()).run(&inputs, |input| {
        let accepted = is_accepted(input);
        coverage.borrow_mut().sometimes("an input is accepted", accepted);
        coverage.borrow_mut().sometimes("an input is refused", !accepted);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
    if std::env::var_os("SPECTRUM_FUZZ").is_none() {
        coverage.into_inner().assert_reached();
    }
}

/// A text with a few stretches of it replaced.
pub fn damaged(text: &'static str) -> impl Strategy<Value = String> {
    let noise = "[(),:;=\"#%&<>/*.\\[\\]\n\t 0-9a-eé“-]{0,3}|4294967295|1e308|NaN|-0";
    let edit = (any::<prop::sample::Index>(), 0..6usize, noise);
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut symbols: Vec<char> = text.chars().collect();
        for (at, length, replacement) in edits {
            let start = at.index(symbols.len());
            symbols.splice(start..symbols.len().min(start + length), replacement.chars());
        }
        symbols.into_iter().collect()
    })
}
