//! Rules in general: they are safe whenever they act, counted, traced and checked.

use std::collections::{BTreeMap, BTreeSet};

use spectrum::model::{Links, LpId};
use spectrum::{Engine, Error, Protocol, Rule};

use crate::support::coverage::Coverage;
use crate::support::dice::{Dice, cases};
use crate::support::script::{Script, ticks};
use crate::support::*;

fn rules_that_flip_bindings_at_random_moments_keep_the_sequential_digest(extent: Extent) {
    let usual = extent.pick(120, 6000);
    let catalogue = accurate_protocols();
    let names: Vec<&str> = catalogue.iter().map(Protocol::name).collect();
    let mut changes: BTreeMap<String, u64> = BTreeMap::new();
    let mut coverage = Coverage::of_cases(usual);
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        let base = match dice.0.chance(0.5) {
            true => format!("extends: {:?}", dice.pick(&names)),
            false => dice.variables(),
        };
        let text = format!("Protocol(name: \"case {case}\", {base}, {})", dice.fidgets());
        let setup = match Protocol::from_ron(&text) {
            Err(Error::Refused(_)) => continue,
            protocol => dice.setup(&protocol.unwrap()).log_adjustments(),
        };
        if let Ok(outcome) = dice.model().judge(&setup) {
            assert_eq!(outcome.counters.adaptations, outcome.adjustments.len() as u64);
            outcome
                .adjustments
                .iter()
                .for_each(|one| *changes.entry(one.control.clone()).or_default() += 1);
            let is_evidence = outcome.exact && outcome.engine == Engine::Virtual;
            let controls: BTreeSet<_> =
                outcome.adjustments.iter().map(|one| &one.control).collect();
            for control in controls {
                coverage.sometimes(
                    &format!("{control} moves in an exact run that rolls back"),
                    is_evidence && outcome.counters.rollbacks > 0,
                );
            }
        }
    }
    // A sample is too small to move every control.
    if extent == Extent::Whole {
        coverage.assert_reached();
    }
    if cases(usual).count() >= 1000 {
        assert!(changes.len() == 13 && changes.values().all(|&count| count > 100), "{changes:?}");
    }
}
sample_and_whole!(rules_that_flip_bindings_at_random_moments_keep_the_sequential_digest);

#[test]
fn real_time_rules_repeat_exactly_on_the_virtual_engine() {
    for name in ["elastic-time", "probabilistic-optimism", "auto"] {
        let run =
            || phold(64, 0.05, 200.0).run(&calm(&protocol(name), 4).log_adjustments()).unwrap();
        let (first, second) = (run(), run());
        assert!(!first.adjustments.is_empty());
        assert_eq!((first.adjustments, first.prediction), (second.adjustments, second.prediction));
    }
}

#[test]
fn a_pause_takes_real_time_and_saves_rollbacks() {
    let run = |rules: &str| {
        let paused = variant("time-warp", &format!("adaptability: [{rules}]"));
        let outcome = Oracle::new(phold(32, 0.01, 100.0)).judge(&jittered(&paused, 4, 1)).unwrap();
        (outcome.counters.rolled_back, outcome.prediction.unwrap().makespan_seconds)
    };
    let (rolled_back, makespan) = run("");
    for control in ["Delay(9.0, 10.0)", "Blocking(0.9, 0.91)"] {
        let paused = run(&format!("(observe: Chance, adjust: {control}, law: Proportional(1.0))"));
        assert!(paused.0 * 2 < rolled_back && paused.1 > makespan, "{control}: {paused:?}");
    }
}

/// Each LP has a regular beat, at which it sends its neighbour an event that changes nothing. An LP
/// that is rolled back therefore sends the same messages again, and lazy cancellation always pays.
fn harmless_stragglers() -> spectrum::Simulation {
    const BEAT: u64 = 0;
    let script = Script {
        init: |scene| scene.schedule(ticks(1), BEAT),
        handle: |_, event, scene| {
            if event == BEAT {
                scene.schedule(ticks(3), BEAT);
                scene.send(LpId((scene.lp().0 + 1) % 4), ticks(2), 1);
            }
        },
        ..Script::default()
    };
    script.simulation().until(6000.0).unwrap()
}

#[test]
#[ignore = "takes a while"]
fn backoff_gives_up_what_does_not_pay_and_keeps_what_does() {
    let times_off = |rule: &str, changes: &str, simulation| {
        let protocol = variant("time-warp", &format!("adaptability: [{rule}], {changes}"));
        let outcome = Oracle::new(simulation).judge(&calm(&protocol, 4).log_adjustments()).unwrap();
        // A run that never speculated would give the rule nothing to judge.
        assert!(outcome.counters.states_saved > 0, "{rule}");
        outcome.adjustments.iter().filter(|change| change.setting == 0.0).count()
    };
    let lazily = |threshold: f64, simulation| {
        let rule = format!("(observe: LazyHits, adjust: Lazy, law: Backoff({threshold:?}))");
        times_off(&rule, "dissemination: [AntiMessages(Lazy), GlobalMinimum(Mattern)]", simulation)
    };
    assert!(lazily(0.3, phold(16, 0.01, 400.0)) > 0);
    assert_eq!(lazily(0.3, accumulator(200)), 0);
    assert_eq!(lazily(0.3, harmless_stragglers()), 0);
    // No hit rate can meet this threshold, so this shows that the rule does judge that model.
    assert!(lazily(2.0, harmless_stragglers()) > 0);

    let with_states_of = |bytes: u32| {
        let model = format!(
            "Phold(lps: 64, population: 8, remote: 0.1, lookahead: 0.2, mean: 1.0, state_bytes: {bytes})"
        );
        let rule = "(observe: Payoff, adjust: Aggressive, law: Backoff(0.5))";
        let changes = "embedding: [LinkDelays], aggressiveness: Window(Time(0.2))";
        times_off(rule, changes, scenario(&format!("model: {model}, end: 20.0")))
    };
    assert!(with_states_of(256 << 10) > 0 && with_states_of(8) == 0);
}

/// A single token wanders until tick 200,000, so the model is serial. The token then starts a chain
/// of events at each LP, which makes the model parallel.
fn serial_then_parallel() -> spectrum::Simulation {
    const TOKEN: u64 = 0;
    let script = Script {
        lps: 64,
        links: Links::any_to_any(ticks(2)),
        init: |scene| {
            if scene.lp() == LpId(0) {
                scene.schedule(ticks(1), TOKEN);
            }
        },
        handle: |visits, event, scene| {
            *visits += 1;
            let to = LpId(scene.random().below(64));
            match event {
                TOKEN if scene.now().ticks() < 200_000 => scene.send(to, ticks(2), TOKEN),
                TOKEN => (0..64).for_each(|lp| scene.send(LpId(lp), ticks(2), 1)),
                _ => scene.schedule(ticks(8), 1),
            }
        },
        ..Script::default()
    };
    script.simulation().until(600_000.0).unwrap()
}

#[test]
#[ignore = "takes a while"]
fn auto_folds_a_serial_model_onto_one_worker_and_spreads_it_when_it_can() {
    let oracle = Oracle::new(serial_then_parallel());
    let outcome = oracle.judge(&calm(&protocol("auto"), 4).log_adjustments()).unwrap();
    let mut moves = outcome.adjustments.iter().filter(|change| change.control == "Parallel");
    let (first, last) = (moves.next().unwrap(), moves.next_back().unwrap());
    assert!(first.setting == 0.0 && first.time < 100_000.0, "{first:?}");
    assert!(last.setting == 1.0 && outcome.prediction.unwrap().speedup > 2.0, "{last:?}");
    oracle.judge(&threads(&protocol("auto"), 2)).unwrap();
}

#[test]
#[ignore = "takes a while"]
fn every_fixed_protocol_is_exact_on_regions_with_large_states() {
    let oracle = Oracle::new(regions(8.0));
    for fixed in Protocol::catalogue().iter().filter(|p| !p.classification().adaptability) {
        if let Err(rule) = oracle.judge(&calm(fixed, 16)) {
            let unfit = [
                ("feed-forward", Rule::CycleWithoutKnowledge),
                ("time-warp-reverse", Rule::UnsupportedSaving),
            ];
            assert!(unfit.contains(&(fixed.name(), rule)), "{}: {rule:?}", fixed.name());
        }
    }
}

#[test]
fn a_bad_rule_is_refused_and_an_idle_one_is_warned_of() {
    let rules = [
        "(observe: Usefulwork, adjust: Lazy, law: Minimise)",
        "(observe: Lead, adjust: Lazy)",
        "(observe: Lead, adjust: Delay(4.0, 1.0), law: Minimise)",
        "(observe: Lead, adjust: Window(Time(1.0), MeanDelays(4.0)), law: Minimise)",
        "(observe: Lead, adjust: Memory(0, 4), law: Minimise)",
        "(observe: Lead, adjust: Blocking(0.0, 1.0), law: Minimise)",
        "(observe: Lead, adjust: Lazy, law: Follow(0.9, 0.1))",
        "(observe: Lead, adjust: Lazy, law: Proportional(NaN))",
        "(observe: Lead, adjust: Lazy, law: Minimise, every: 0)",
        "(observe: Lead, adjust: Parallel, law: Minimise)",
        "(observe: Lead, adjust: Quantum(1, 2), law: Minimise), (observe: Chance, adjust: Quantum(1, 3), law: Maximise)",
        "(observe: Lead, adjust: Memory(1, 9), law: Minimise)",
    ];
    let complaint = |rule| match Protocol::from_ron(&format!(
        "Protocol(extends: \"time-warp\", adaptability: [{rule}])"
    )) {
        Ok(protocol) => protocol.warnings().concat(),
        Err(error) => error.to_string().lines().next().unwrap().into(),
    };
    insta::assert_snapshot!(rules.map(complaint).join("\n"));
}
