//! Fuzzing of the file readers, from a fixed seed so that a failure can be repeated.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The fuzzer's settings. `SPECTRUM_FUZZ=n` makes it try `n` inputs from a new seed.
pub fn seeded() -> Config {
    let (cases, rng_seed) = match std::env::var("SPECTRUM_FUZZ") {
        Ok(cases) => (cases.parse().unwrap(), RngSeed::Random),
        Err(_) => (2000, RngSeed::Fixed(1)),
    };
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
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
