//! The ways of saving state, the algorithms for the global minimum (GVT), and runs in which each LP
//! is a shard of its own.

use std::sync::atomic::{AtomicU64, Ordering};

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Delay, Journal, Links, LpId, Model, Time, Tracked};
use spectrum::{Counters, Engine, Rule, Simulation};

use crate::support::coverage::Coverage;
use crate::support::script::{Script, ticks};
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

const SAVINGS: [&str; 5] = ["Copy", "Every(1)", "Every(5)", "Incremental", "Reverse"];
const ALGORITHMS: [&str; 6] = ["Barrier", "Mattern", "Marker", "Samadi", "TokenRing", "Snapshot"];

fn saving_by(saving: &str) -> spectrum::Protocol {
    variant("time-warp", &format!("accuracy: Rollback({saving})"))
}

#[test]
fn every_workload_runs_under_every_saving_that_it_supports() {
    let loaded = scenario(
        "model: Phold(lps: 24, population: 2, remote: 0.5, lookahead: 0.1, mean: 1.0, \
         state_bytes: 256, work: 3), end: 30.0",
    );
    let small_states = [phold(24, 0.1, 30.0), queueing("Torus(4, 4)", 0.0, 30.0), accumulator(20)];
    let workloads = small_states.map(|simulation| (simulation, false));
    for (simulation, journalled) in workloads.into_iter().chain([(loaded, true)]) {
        let oracle = Oracle::new(simulation);
        for saving in SAVINGS {
            let protocol = saving_by(saving);
            let verdict = oracle.judge(&jittered(&protocol, 4, 1));
            if saving == "Incremental" && !journalled {
                assert_eq!(verdict.err(), Some(Rule::UnsupportedSaving));
                continue;
            }
            assert!(verdict.unwrap().counters.rolled_back > 0);
            oracle.judge(&threads(&protocol, 3)).unwrap();
        }
    }
}

#[test]
fn sparse_saving_trades_copies_for_coasting() {
    let oracle = Oracle::new(queueing("Torus(4, 4)", 0.1, 200.0));
    let [each, sparse] =
        ["Copy", "Every(8)"].map(|s| oracle.judge(&calm(&saving_by(s), 4)).unwrap().counters);
    assert!(sparse.states_saved * 4 < each.states_saved);
    assert!(sparse.coasted > 0 && each.coasted == 0);
}

static WORDS_COPIED: AtomicU64 = AtomicU64::new(0);

#[derive(PartialEq, Serialize, Deserialize)]
struct Word(u64);

impl Clone for Word {
    fn clone(&self) -> Self {
        WORDS_COPIED.fetch_add(1, Ordering::Relaxed);
        Self(self.0)
    }
}

/// Each LP has 64 KiB of state, and each event changes one word of it.
struct Ledgers;

impl Model for Ledgers {
    type State = Tracked<Word>;
    type Event = u32;

    fn lps(&self) -> u32 {
        4
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn typical_delay(&self) -> Delay {
        ticks(10)
    }

    fn init(&self, context: &mut Context<'_, u32>) -> Tracked<Word> {
        (0..3).for_each(|_| context.schedule(Delay::TICK, 100));
        (0..8192).map(Word).collect::<Vec<_>>().into()
    }

    fn handle(&self, words: &mut Tracked<Word>, &hops: &u32, context: &mut Context<'_, u32>) {
        let index = context.random().below(8192) as usize;
        words.set(index, Word(words[index].0 * 3 + u64::from(hops)));
        let (to, delay) = (context.random().below(4), 1 + context.random().below(20));
        if hops > 0 {
            context.send(LpId(to), ticks(delay.into()), hops - 1);
        }
    }

    fn has_journal(&self) -> bool {
        true
    }

    fn journal<'s>(&self, words: &'s mut Tracked<Word>) -> Option<&'s mut dyn Journal> {
        Some(words)
    }
}

#[test]
fn incremental_saving_copies_none_of_a_64_kib_state() {
    let oracle = Oracle::new(Simulation::new(Ledgers).unwrap());
    let copied = |saving| {
        let paid = oracle.judge(&calm(&saving_by(saving), 4)).unwrap().counters;
        assert!(paid.rolled_back > 100);
        (WORDS_COPIED.swap(0, Ordering::Relaxed), paid.states_saved)
    };
    let (whole, states) = copied("Copy");
    assert_eq!(whole, states * 8192);
    assert_eq!(copied("Incremental").0, 0);
    assert_eq!(oracle.judge(&calm(&saving_by("Reverse"), 4)).err(), Some(Rule::UnsupportedSaving));
}

fn with_minimum(algorithm: &str, more: &str, workers: u32) -> Counters {
    let changes =
        format!("dissemination: [AntiMessages(Aggressive), GlobalMinimum({algorithm}), {more}]");
    let oracle = Oracle::new(phold(128, 0.1, 60.0));
    oracle.judge(&calm(&variant("mtw", &changes), workers).audited()).unwrap().counters
}

#[test]
fn each_algorithm_has_its_own_pattern_of_messages() {
    const SHARDS: u64 = 6;
    let (others, links) = (SHARDS - 1, SHARDS * (SHARDS - 1));
    // Each row gives an algorithm, the messages that it needs for a round of one wave, and whether
    // it also acknowledges each batch of work.
    let patterns = [
        ("Snapshot", 3 * others + links, false),
        ("Samadi", 5 * others, true),
        ("TokenRing", 2 * others, true),
    ];
    for (algorithm, a_round, acknowledged) in patterns {
        let paid = with_minimum(algorithm, "", SHARDS as u32);
        let beyond = paid.round_messages - paid.rounds * a_round + others;
        assert_eq!(beyond > a_round + others, acknowledged, "{algorithm}");
        assert!(beyond <= a_round + others + paid.remote_events + paid.anti_messages);
    }
    for algorithm in ["Barrier", "Mattern", "Marker"] {
        let paid = with_minimum(algorithm, "", SHARDS as u32);
        assert!(
            paid.round_messages > (paid.rounds + 1) * 2 * others,
            "no second wave: {algorithm}"
        );
    }
}

#[test]
fn the_trigger_sets_how_often_rounds_come() {
    let oracle = Oracle::new(phold(256, 0.1, 40.0));
    for algorithm in ALGORITHMS {
        let rounds = ["Events(16)", "Events(256)", "Uncommitted(1000)", "Blocked"].map(|trigger| {
            let parts =
                format!("AntiMessages(Aggressive), GlobalMinimum({algorithm}), Trigger({trigger})");
            let protocol = variant("time-warp", &format!("dissemination: [{parts}]"));
            oracle.judge(&calm(&protocol, 4)).unwrap().counters.rounds
        });
        assert!(rounds.is_sorted_by(|sooner, later| sooner > later), "{algorithm}: {rounds:?}");
    }
}

fn every_global_minimum_is_true_under_heavy_jitter(extent: Extent) {
    for algorithm in ALGORITHMS {
        let mut coverage = Coverage::default();
        let reaches = ["Events(6)", "Budget(6)", "Window(Time(2.0))"];
        for (seed, reach) in (0..extent.pick(6, 30)).zip(reaches.iter().cycle()) {
            let parts =
                format!("AntiMessages(Lazy), GlobalMinimum({algorithm}), Trigger(Events(1))");
            let protocol =
                variant("time-warp", &format!("aggressiveness: {reach}, dissemination: [{parts}]"));
            let oracle = Oracle::new(stress_model(Shape::Web, 12, seed % 2, seed));
            let outcome = oracle.judge(&jittered(&protocol, 6, seed)).unwrap();
            assert!(outcome.counters.rounds > 5);
            coverage.sometimes_counts(&["anti_messages"], &outcome);
        }
        coverage.assert_reached();
    }
}
sample_and_whole!(every_global_minimum_is_true_under_heavy_jitter);

#[test]
fn the_audit_catches_a_false_promise_at_its_sender() {
    let script = Script {
        init: |scene| scene.schedule(ticks(0), 0),
        handle: |_, _, scene| scene.send(LpId(3 - scene.lp().0), ticks(2), 0),
        appointment: |input: Time| input + ticks(50),
        ..Script::default()
    };
    let error = script.simulation().run(&jittered(&protocol("appointments"), 2, 0)).unwrap_err();
    assert!(error.to_string().contains("the audit found the promise of shard"), "{error}");
}

#[test]
fn one_shard_an_lp_gives_the_textbook_count_of_null_messages() {
    // Two LPs wait for an event at time 100, over links of delay 2. Each null message is answered
    // by one that promises 2 more, and the two ends do this in step: 50 trips each, less the first
    // promise, which both know from the start.
    let script =
        Script { lps: 2, init: |scene| scene.schedule(ticks(100), 0), ..Script::default() };
    let oracle = Oracle::new(script.simulation());
    let nulls = |setup| oracle.judge(&setup).unwrap().counters.null_messages;
    assert_eq!(nulls(calm(&protocol("cmb"), 1)), 0);
    let textbook = nulls(calm(&protocol("cmb"), 1).shard_per_lp());
    assert!((50..=102).contains(&textbook), "{textbook}");
}

fn one_shard_an_lp_is_right_under_every_protocol(extent: Extent) {
    for simulation in [stress_model(Shape::Web, 9, 1, 5), queueing("Tandem(7)", 0.2, 99.0)] {
        let oracle = Oracle::new(simulation);
        for protocol in extent.accurate_protocols() {
            for setup in
                [jittered(&protocol, 1, 1), jittered(&protocol, 3, 0), threads(&protocol, 2)]
            {
                match oracle.judge(&setup.shard_per_lp()) {
                    // A lone worker would send nothing if its LPs shared a shard.
                    Ok(run) => {
                        assert!(run.engine != Engine::Virtual || run.counters.remote_events > 0)
                    }
                    Err(_) => assert_eq!(protocol.name(), "feed-forward"),
                }
            }
        }
    }
}
sample_and_whole!(one_shard_an_lp_is_right_under_every_protocol);

#[test]
fn a_distant_timer_does_not_stop_speculation() {
    // The first thing that shard 0 can run is LP 0's timer, which commits only at the end.
    let script = Script {
        links: Links::any_to_any(ticks(0)),
        init: |scene| match scene.lp() {
            LpId(0) => scene.schedule(ticks(2999), 0),
            LpId(2) => [1, 2].into_iter().for_each(|to| scene.send(LpId(to), ticks(1), 1)),
            _ => {}
        },
        handle: |count, again, scene| {
            *count += 1;
            if again == 1 {
                scene.schedule(ticks(1), 1);
            }
        },
        ..Script::default()
    };
    let oracle = Oracle::new(script.simulation().until(3000.0).unwrap());
    let limited = variant("time-warp", "aggressiveness: Events(50)");
    assert!(oracle.judge(&calm(&limited, 2)).unwrap().counters.rounds < 300);
    let steps = calm_steps(oracle.simulation, &limited, 2);
    assert!(steps.contains("speculated 0@2999"), "the timer never blocked the log: {steps}");
}

/// A model whose handler replaces its `Tracked` container, and so loses the journal.
struct Forgetful;

impl Model for Forgetful {
    type State = Tracked<u8>;
    type Event = ();

    fn lps(&self) -> u32 {
        2
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, ()>) -> Tracked<u8> {
        context.schedule(ticks(5), ());
        vec![0].into()
    }

    fn handle(&self, bytes: &mut Tracked<u8>, (): &(), _: &mut Context<'_, ()>) {
        *bytes = vec![bytes[0] + 1].into();
    }

    fn has_journal(&self) -> bool {
        true
    }

    fn journal<'s>(&self, bytes: &'s mut Tracked<u8>) -> Option<&'s mut dyn Journal> {
        Some(bytes)
    }
}

#[test]
fn replacing_a_tracked_container_ends_the_run() {
    let error = Simulation::new(Forgetful).unwrap().run(&calm(&saving_by("Incremental"), 2));
    assert!(error.unwrap_err().to_string().contains("replaced its `Tracked` container"));
}
