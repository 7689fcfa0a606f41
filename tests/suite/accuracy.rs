//! Every accurate protocol gives the sequential digest on every model that it accepts.

use spectrum::model::LpId;
use spectrum::{Engine, Rule, Setup, Simulation};

use crate::support::script::{Script, ticks};
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

const SCHEDULES: u64 = 12;

/// A protocol, the rule that refuses it, and the fewest workers on which it does.
type Refused = (&'static str, Rule, u32);

const CYCLIC: &[Refused] = &[("feed-forward", Rule::CycleWithoutKnowledge, 2)];
const NO_PERIOD: &[Refused] = &[
    ("timestep", Rule::EmptySpan, 1),
    ("srads-local-rollback", Rule::EmptySpan, 1),
    ("null-and-timestep", Rule::EmptySpan, 1),
];

const ON_LINK_DELAYS: &[&str] = &[
    "cmb",
    "cmb-eager",
    "carrier-null",
    "blocking-table",
    "local-rollback",
    "speculative-execution",
    "withheld-knowledge",
    "time-of-next-event",
    "feedback-nulls",
    "critical-channel",
    "elsa",
];
const ON_APPOINTMENTS: &[&str] =
    &["appointments", "appointments-reader", "appointments-combined", "adaptive-knowledge-sharing"];

fn at_zero_lookahead(groups: &[&[&'static str]]) -> Vec<Refused> {
    let stuck = groups.concat().into_iter().map(|name| (name, Rule::ZeroLookaheadCycle, 2));
    stuck.chain([CYCLIC, NO_PERIOD].concat()).collect()
}

/// Returns the number of anti-messages in the virtual runs, so that a test can show that rollbacks
/// spread between shards. Runs on threads are left out of it, since their count is down to luck.
fn all_match(extent: Extent, simulation: Simulation, refused: &[Refused]) -> u64 {
    let oracle = Oracle::new(simulation);
    assert!(oracle.outcome.counters.committed > 200);
    let mut anti_messages = 0;
    for protocol in extent.accurate_protocols() {
        for workers in extent.pick(vec![3], vec![1, 2, 3, 16]) {
            let applies = |(name, _, from): &&Refused| *name == protocol.name() && workers >= *from;
            let expected = refused.iter().find(applies).map(|refusal| refusal.1);
            // No message passes on one worker, so its schedules differ only in their four sizes of batch.
            let schedules = (0..if workers == 1 { 4 } else { extent.pick(3, SCHEDULES) })
                .map(|seed| jittered(&protocol, workers, seed));
            for setup in schedules.chain([threads(&protocol, workers)]) {
                let verdict = oracle.judge(&setup);
                assert_eq!(verdict.as_ref().err(), expected.as_ref(), "{setup:?}");
                let repeatable = verdict.ok().filter(|outcome| outcome.engine == Engine::Virtual);
                anti_messages += repeatable.map_or(0, |outcome| outcome.counters.anti_messages);
            }
        }
    }
    anti_messages
}

fn phold_with_lookahead(extent: Extent) {
    assert!(all_match(extent, phold(48, 0.2, 10.0), CYCLIC) > 0);
}
sample_and_whole!(phold_with_lookahead);

fn phold_without_lookahead(extent: Extent) {
    assert!(
        all_match(
            extent,
            phold(48, 0.0, 10.0),
            &at_zero_lookahead(&[ON_LINK_DELAYS, ON_APPOINTMENTS])
        ) > 0
    );
}
sample_and_whole!(phold_without_lookahead);

fn queueing_torus(extent: Extent) {
    assert!(all_match(extent, queueing("Torus(6, 5)", 0.2, 20.0), CYCLIC) > 0);
}
sample_and_whole!(queueing_torus);

fn queueing_ring_without_lookahead(extent: Extent) {
    assert!(
        all_match(extent, queueing("Ring(20)", 0.0, 20.0), &at_zero_lookahead(&[ON_LINK_DELAYS]))
            > 0
    );
}
sample_and_whole!(queueing_ring_without_lookahead);

fn tandem_line_without_lookahead(extent: Extent) {
    let anti_messages = all_match(extent, queueing("Tandem(20)", 0.0, 100.0), NO_PERIOD);
    // Anti-messages are rare on a line, and the few runs of the sample have none.
    assert!(anti_messages > 0 || extent == Extent::Sample);
}
sample_and_whole!(tandem_line_without_lookahead);

fn circuit(extent: Extent) {
    // Two shards split it into low and high bits, between which only the carry passes.
    assert!(
        all_match(extent, accumulator(12), &[("feed-forward", Rule::CycleWithoutKnowledge, 3)]) > 0
    );
}
sample_and_whole!(circuit);

fn simultaneous_events(extent: Extent) {
    for shape in [Shape::AnyToAny, Shape::Web, Shape::Islands] {
        assert!(all_match(extent, stress_model(shape, 20, 1, 1), CYCLIC) > 0);
    }
}
sample_and_whole!(simultaneous_events);

fn zero_delay_events(extent: Extent) {
    for shape in [Shape::AnyToAny, Shape::Web] {
        assert!(
            all_match(
                extent,
                stress_model(shape, 20, 0, 2),
                &at_zero_lookahead(&[ON_LINK_DELAYS, ON_APPOINTMENTS])
            ) > 0
        );
    }
}
sample_and_whole!(zero_delay_events);

fn zero_delay_events_without_a_cycle(extent: Extent) {
    assert!(all_match(extent, stress_model(Shape::Acyclic, 20, 0, 3), NO_PERIOD) > 0);
}
sample_and_whole!(zero_delay_events_without_a_cycle);

#[test]
fn events_for_one_time_arrive_in_the_order_of_sending() {
    let script = Script {
        links: spectrum::model::Links::any_to_any(ticks(0)),
        init: |scene| {
            if scene.lp() == LpId(3) {
                (1..=5).for_each(|time| scene.schedule(ticks(time), 0));
            }
        },
        handle: |sent, number, scene| match number {
            0 => (0..2).for_each(|_| {
                *sent += 1;
                scene.send(LpId(0), ticks(5 - scene.now().ticks()), *sent);
            }),
            _ => scene.emit(number),
        },
        ..Script::default()
    };
    let oracle = Oracle::new(script.simulation());
    assert_eq!(oracle.output, "1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n");
    let outcome = oracle.judge(&jittered(&protocol("time-warp-lazy"), 4, 0)).unwrap();
    assert_eq!(outcome.counters.remote_events, 10, "all must pass between shards");
}

#[test]
fn the_digest_sees_seed_payload_order_and_state() {
    let digest = |simulation: Simulation| simulation.run(&Setup::sequential()).unwrap().digest;
    let sending = |init| Script { init, ..Script::default() };
    let one_two = sending(|scene| [1, 2].into_iter().for_each(|n| scene.schedule(ticks(1), n)));
    let digests = std::collections::HashSet::from([
        digest(one_two.clone().simulation()),
        digest(one_two.clone().simulation().seed(2)),
        digest(Script { handle: |state, _, _| *state = 1, ..one_two }.simulation()),
        digest(sending(|s| [2, 1].into_iter().for_each(|n| s.schedule(ticks(1), n))).simulation()),
        digest(sending(|s| [1, 2].into_iter().for_each(|n| s.schedule(ticks(2), n))).simulation()),
    ]);
    assert_eq!(digests.len(), 5);
}

/// A wrong guess sets off a message that each LP of a ring passes on once. Its anti-message runs
/// one hop behind and resets each LP, so at equal speeds the two would circle for ever.
#[test]
fn an_anti_message_catches_a_message_that_it_chases_round_a_ring() {
    let script = Script {
        lps: 7,
        links: spectrum::model::Links::any_to_any(ticks(0)),
        init: |scene| match scene.lp() {
            LpId(0) => scene.send(LpId(1), ticks(5), 0),
            LpId(1) => scene.schedule(ticks(9), 1),
            _ => {}
        },
        handle: |seen, pass_on, scene| {
            *seen += 1;
            if *seen == 1 && pass_on == 1 {
                scene.send(LpId(2 + (scene.lp().0 - 1) % 5), ticks(0), 1);
            }
        },
        ..Script::default()
    };
    let mut machine = spectrum::Machine::default();
    (machine.event, machine.jitter) = (1e-9, 0.0);
    (machine.state_saving, machine.rollback, machine.send, machine.receive) = (0.0, 0.0, 0.0, 0.0);
    let oracle = Oracle::new(script.simulation());
    for name in ["time-warp", "time-warp-lazy"] {
        let outcome = oracle.judge(&calm(&protocol(name), 7).machine(machine)).unwrap();
        assert!(outcome.counters.anti_messages > 100, "there was no chase");
    }
}
