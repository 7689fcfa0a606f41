//! Each protocol does what its paper says.

use spectrum::{Counters, Engine, Error, Protocol, Rule, Simulation};

use crate::support::*;

fn paid(simulation: Simulation, protocol: &Protocol) -> Counters {
    Oracle::new(simulation).judge(&jittered(protocol, 4, 1)).unwrap().counters
}

fn on_torus(name: &str) -> Counters {
    paid(queueing("Torus(6, 6)", 0.1, 60.0), &protocol(name))
}

#[test]
fn conservative_protocols_save_no_state() {
    let catalogue = Protocol::catalogue();
    let conservative: Vec<_> =
        catalogue.iter().filter(|p| !p.classification().aggressiveness).collect();
    assert!(conservative.len() >= 6);
    for protocol in conservative {
        let paid = paid(queueing("Tandem(24)", 0.1, 200.0), protocol);
        let on_cycles = (protocol.name() != "feed-forward").then(|| on_torus(protocol.name()));
        for paid in on_cycles.into_iter().chain([paid]) {
            assert_eq!((paid.states_saved, paid.rollbacks, paid.anti_messages), (0, 0, 0));
            assert_eq!((paid.executed, paid.peak_uncommitted), (paid.committed, 0));
        }
    }
}

#[test]
fn each_protocol_gets_its_knowledge_in_its_own_way() {
    // Each row says whether the protocol uses null messages, requests and rounds, in that order.
    let ways = [
        ("cmb", [true, false, false]),
        ("appointments", [true, false, false]),
        ("blocking-table", [false, true, false]),
        ("appointments-reader", [false, true, false]),
        ("srads", [false, true, false]),
        ("deadlock-recovery", [false, false, true]),
        ("timestep", [false, false, true]),
        ("time-warp", [false, false, true]),
        ("mtw-tolerant", [false, false, true]),
    ];
    for (name, expected) in ways {
        let paid = on_torus(name);
        assert_eq!(
            [paid.null_messages, paid.requests, paid.rounds].map(|n| n > 0),
            expected,
            "{name}"
        );
    }
}

#[test]
fn appointments_need_fewer_null_messages_than_link_delays() {
    assert!(on_torus("appointments").null_messages < on_torus("cmb").null_messages);
}

#[test]
fn local_rollback_rolls_back_and_sends_no_anti_message() {
    let (local, conservative) = (on_torus("local-rollback"), on_torus("cmb"));
    assert!(local.rollbacks > 0 && local.anti_messages == 0);
    assert_eq!(local.remote_events, conservative.remote_events);
}

#[test]
fn lazy_cancellation_sends_fewer_anti_messages_on_a_circuit() {
    let sent = |name| paid(accumulator(60), &protocol(name)).anti_messages;
    assert!(sent("time-warp-lazy") < sent("time-warp"));

    // Four shards of this circuit cancel so few messages that the gain could be chance. Three cancel
    // hundreds.
    let oracle = Oracle::new(accumulator(60));
    let sent = |name| oracle.judge(&calm(&protocol(name), 3)).unwrap().counters.anti_messages;
    assert!(sent("time-warp-lazy") + 50 < sent("time-warp"));
    let steps = calm_steps(accumulator(60), &protocol("time-warp-lazy"), 3);
    assert!(steps.contains("let stand"), "no message was spared: {steps}");
}

#[test]
fn a_narrow_window_rolls_back_less_than_time_warp() {
    let (narrow, unbounded) = (on_torus("mtw"), on_torus("time-warp"));
    assert!(0 < narrow.rolled_back && narrow.rolled_back * 2 < unbounded.rolled_back);
}

#[test]
fn timestep_meets_once_a_step() {
    // Each of the 40 steps of this busy model holds an event, so none is skipped. The run may end
    // without the last round.
    let rounds = paid(phold(256, 0.25, 10.0), &protocol("timestep")).rounds;
    assert!((39..=41).contains(&rounds), "{rounds}");
}

#[test]
#[ignore = "takes a while"]
fn srads_is_exact_with_a_period_of_one_lookahead() {
    let srads = variant("srads", "embedding: [Period(Lookaheads(1.0))]");
    for simulation in [phold(32, 0.1, 20.0), queueing("Ring(16)", 0.05, 20.0), accumulator(10)] {
        let oracle = Oracle::new(simulation);
        for setup in (0..12).map(|seed| jittered(&srads, 5, seed)).chain([threads(&srads, 3)]) {
            let outcome = oracle.judge(&setup).unwrap();
            assert!(outcome.exact);
            assert!(
                outcome.engine != Engine::Virtual || outcome.counters.requests > 0,
                "it never polled"
            );
        }
    }
}

#[test]
fn srads_with_a_long_period_owns_up_to_late_events() {
    let srads = variant("srads", "embedding: [Period(Lookaheads(20.0))]");
    let oracle = Oracle::new(phold(32, 0.1, 20.0));
    let outcome = oracle.judge(&calm(&srads, 4)).unwrap();
    assert!(outcome.counters.late_events > 0 && !outcome.exact);
    assert_ne!(outcome.digest, oracle.outcome.digest);
    assert_eq!(outcome.counters.states_saved, 0);
}

#[test]
fn zero_lookahead_stops_cmb_and_not_the_others() {
    let oracle = Oracle::new(queueing("Torus(4, 4)", 0.0, 50.0));
    let Err(Error::Refused(refusal)) = oracle.simulation.run(&calm(&protocol("cmb"), 2)) else {
        panic!("cmb was not refused");
    };
    assert_eq!(refusal.rule, Rule::ZeroLookaheadCycle);
    insta::assert_snapshot!(refusal);
    // Each of the others has its own way past the point at which cmb would deadlock.
    for (name, way) in [
        ("appointments", "null_messages"),
        ("deadlock-recovery", "rounds"),
        ("time-warp", "rollbacks"),
    ] {
        let paid = oracle.judge(&calm(&protocol(name), 2)).unwrap().counters;
        assert!(paid.named().any(|(counter, count)| counter == way && count > 0), "{name}");
        oracle.judge(&threads(&protocol(name), 2)).unwrap();
    }
}

#[test]
fn the_virtual_engine_repeats_itself_and_follows_its_seed() {
    let run = |seed| {
        let setup = calm(&protocol("time-warp"), 4).schedule_seed(seed);
        let outcome = phold(32, 0.1, 20.0).run(&setup).unwrap();
        (outcome.counters, outcome.prediction.unwrap())
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
    assert!(1.0 < run(1).1.speedup && run(1).1.speedup < 4.0);
}
