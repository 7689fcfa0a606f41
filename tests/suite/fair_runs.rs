//! No protocol loses for a reason that is in our code and not in its paper.
//!
//! Each protocol that adds a mechanism to another must keep a stated share of that one's predicted speed-up,
//! on models of seven kinds. docs/catalogue.md has the table.

use std::collections::BTreeMap;

use spectrum::{Machine, Simulation};

use crate::support::*;

/// A protocol, the one that it is held against, and the share of that one's speed-up that it must keep.
const SHARES: [(&str, &str, f64); 7] = [
    ("local-rollback", "cmb", 0.95),
    ("speculative-execution", "cmb", 0.95),
    ("srads-local-rollback", "blocking-table", 0.8),
    ("breathing-time-buckets", "yawns", 0.8),
    ("breathing-time-warp", "breathing-time-buckets", 0.9),
    ("adaptive-risk", "time-warp", 0.7),
    ("adaptive-knowledge-sharing", "appointments-combined", 0.9),
];
const AUTOS_SHARE_OF_THE_BEST: f64 = 0.85;

/// The speed-up of each accurate protocol that accepts the model.
fn speedups(oracle: &Oracle, workers: u32) -> BTreeMap<String, f64> {
    let run = |protocol| speedup(oracle, &calm(protocol, workers)).ok();
    let protocols = accurate_protocols();
    protocols
        .iter()
        .filter_map(|protocol| Some((protocol.name().to_owned(), run(protocol)?)))
        .collect()
}

fn assert_each_keeps_its_share(simulation: Simulation) {
    let oracle = Oracle::new(simulation);
    for workers in [8, 16] {
        let speedups = speedups(&oracle, workers);
        for (name, base, share) in SHARES {
            let (own, bases) = (speedups.get(name), speedups.get(base));
            assert_eq!(own.is_some(), bases.is_some(), "only one of {name} and {base} was refused");
            if let Some((own, bases)) = own.zip(bases) {
                assert!(*own >= share * bases, "on {workers}, {name} has {own} and {base} {bases}");
            }
        }
        let best = speedups.values().copied().fold(0.0, f64::max);
        assert!(speedups["auto"] >= AUTOS_SHARE_OF_THE_BEST * best, "on {workers}: {speedups:?}");
    }
}

fn queues(topology: &str, population: u32, min_service: f64, end: &str) -> Simulation {
    scenario(&format!(
        "model: Queueing(topology: {topology}, population: {population}, mean_service: 1.0, \
         min_service: {min_service:?}), {end}"
    ))
}

/// No event crosses between LPs.
fn apart() -> Simulation {
    scenario(
        "model: Phold(lps: 256, population: 8, remote: 0.0, lookahead: 0.5, mean: 0.5), end: 100.0",
    )
}

fn zero_lookahead() -> Simulation {
    queues("Torus(4, 4)", 8, 0.0, "end: 1000.0")
}

#[test]
#[ignore = "takes a while"]
fn where_any_lp_may_send_to_any() {
    assert_each_keeps_its_share(scenario(
        "model: Phold(lps: 1024, population: 2, remote: 0.25, lookahead: 0.1, mean: 0.9), end: 50.0",
    ));
}

#[test]
#[ignore = "takes a while"]
fn where_no_event_crosses() {
    assert_each_keeps_its_share(apart());
}

#[test]
#[ignore = "takes a while"]
fn where_a_lookahead_holds_few_events() {
    assert_each_keeps_its_share(queues("Torus(16, 16)", 4, 0.1, "end: 200.0"));
}

#[test]
#[ignore = "takes a while"]
fn where_a_pipeline_drains() {
    assert_each_keeps_its_share(queues("Tandem(64)", 20, 0.1, ""));
}

#[test]
#[ignore = "takes a while"]
fn where_there_is_no_lookahead() {
    assert_each_keeps_its_share(zero_lookahead());
}

#[test]
#[ignore = "reads a public topology from SPECTRUM_DATA"]
fn where_links_and_load_are_uneven() {
    let graph = public("topologies/Geant2012.graphml");
    assert_each_keeps_its_share(scenario(&format!(
        "model: Network(topology: File({graph:?}), rate: 200000.0), end: 0.1"
    )));
}

#[test]
#[ignore = "reads a public circuit from SPECTRUM_DATA"]
fn where_events_come_in_waves() {
    let netlist = public("circuits/s1196.bench");
    assert_each_keeps_its_share(scenario(&format!(
        "model: Circuit(netlist: {netlist:?}, vectors: Random(60))"
    )));
}

/// Each of fifteen links is seldom waited for, but requests on all of them would add up.
#[test]
#[ignore = "takes a while"]
fn knowledge_sharing_counts_what_all_its_links_would_cost() {
    let oracle = Oracle::new(scenario(
        "model: Phold(lps: 2048, population: 4, remote: 0.1, lookahead: 0.5, mean: 1.0), end: 100.0",
    ));
    let [adaptive, combined] = ["adaptive-knowledge-sharing", "appointments-combined"]
        .map(|name| oracle.judge(&calm(&protocol(name), 16)).unwrap());
    assert!(adaptive.counters.adaptations > 0);
    assert!(adaptive.prediction.unwrap().speedup > 0.9 * combined.prediction.unwrap().speedup);
}

#[test]
#[ignore = "takes a while"]
fn two_shards_that_exchange_no_event_never_take_turns() {
    let speedups = speedups(&Oracle::new(apart()), 2);
    assert!(
        speedups.len() > 40 && speedups.values().all(|&speedup| speedup >= 1.8),
        "{speedups:?}"
    );
}

#[test]
fn null_messages_that_wait_for_a_block_keep_their_meaning_and_so_can_take_turns() {
    let silent = variant("cmb", "dissemination: [NullMessages(WhenBlocked)]");
    assert!(speedup(&Oracle::new(apart()), &calm(&silent, 2)).unwrap() < 1.1);
}

/// With cheap events, a whole lookahead fits in one step, so the step itself must end when a promise is due.
#[test]
fn shards_do_not_take_turns_even_if_a_step_could_span_two_lookaheads() {
    let mut long_steps = Machine::default();
    long_steps.batch = 4096;
    let oracle = Oracle::new(queues("Torus(16, 16)", 4, 0.1, "end: 50.0"));
    assert!(speedup(&oracle, &calm(&protocol("cmb"), 2).machine(long_steps)).unwrap() > 1.4);
}

#[test]
#[ignore = "takes a while"]
fn a_worker_runs_its_earliest_shard_first() {
    let (oracle, time_warp) = (Oracle::new(zero_lookahead()), protocol("time-warp"));
    let mut attentive = Machine::default();
    attentive.batch = 1;
    let setups =
        [calm(&time_warp, 1).machine(attentive), calm(&time_warp, 1), threads(&time_warp, 1)];
    for setup in setups {
        let paid = oracle.judge(&setup.shard_per_lp()).unwrap().counters;
        assert!(paid.rolled_back == 0 && paid.states_saved > paid.committed / 2, "{paid:?}");
    }
    let tolerant = calm(&variant("mtw-tolerant", "aggressiveness: Unbounded"), 1).shard_per_lp();
    assert_eq!(oracle.judge(&tolerant).unwrap().counters.late_events, 0);
}

#[test]
fn the_end_of_a_round_is_passed_on_before_any_event_runs() {
    // The result reaches the last of 16 shards by way of another, which has events of its own to run.
    let oracle = Oracle::new(apart());
    let [whole_batches, single_events] = [8, 1].map(|batch| {
        let mut machine = Machine::default();
        machine.batch = batch;
        speedup(&oracle, &calm(&protocol("yawns"), 16).machine(machine)).unwrap()
    });
    assert!(whole_batches > 0.98 * single_events, "{whole_batches} and {single_events}");
}

#[test]
fn a_shard_that_relays_a_result_uses_it_before_it_stops_for_the_next() {
    let always_due = variant(
        "time-warp",
        "dissemination: [AntiMessages(Aggressive), GlobalMinimum(Barrier), Trigger(Uncommitted(1))]",
    );
    let paid = Oracle::new(phold(32, 0.1, 100.0)).judge(&calm(&always_due, 8)).unwrap().counters;
    assert!(paid.rounds > 10, "{paid:?}");
}

/// The circuit has no end time, so null messages go round its idle gates for ever. They must not keep the shard of its
/// outputs from speculating, since the others wait at a barrier until it has.
#[test]
#[ignore = "takes a while"]
fn endless_null_messages_do_not_starve_speculation() {
    let meeting = spectrum::Protocol::from_ron(
        "Protocol(aggressiveness: Sinks, accuracy: Rollback(Cheapest), risk: Never, synchrony: UntilBlocked,
            embedding: [Appointments, Period(Lookaheads(1.0))],
            dissemination: [NullMessages(Carrier), Resynchronise(0.5, Time(1.0))])",
    );
    let meeting = meeting.unwrap();
    for seed in 1..=12 {
        let oracle = Oracle::new(accumulator(3).seed(seed));
        for setup in [calm(&meeting, 3), threads(&meeting, 3)] {
            oracle.judge(&setup.shard_per_lp().placement(spectrum::Placer::Waves)).unwrap();
        }
    }
}
