//! The claims of the protocols that bind single links, or that refine how a shard waits, saves or corrects.

use std::collections::BTreeMap;

use spectrum::model::{Links, LpId};
use spectrum::{Counters, Machine, Outcome, Protocol, Simulation};

use crate::support::duels::*;
use crate::support::scenes::{links, slow_source, two_rings};
use crate::support::script::{Script, ticks};
use crate::support::*;

const FURTHER: [&str; 18] = [
    "migrate-utilisation",
    "migrate-progress",
    "migrate-laggards",
    "per-input-aggressiveness",
    "cycle-breakers",
    "withheld-knowledge",
    "sliding-windows",
    "observed-lookahead",
    "time-of-next-event",
    "feedback-nulls",
    "co-op",
    "critical-channel",
    "local-deadlock-recovery",
    "filter",
    "prune-back",
    "elsa",
    "cost-window",
    "probabilistic-delay",
];

#[test]
#[ignore = "takes a while"]
fn each_differs_from_every_other_protocol_on_phold_a_torus_or_a_network() {
    let network =
        scenario(r#"model: Network(topology: File("examples/scenarios/cities.gml")), end: 4.0"#);
    let oracles =
        [phold(128, 0.1, 30.0), queueing("Torus(8, 8)", 0.1, 50.0), network].map(Oracle::new);
    let (catalogue, mut known) = (accurate_protocols(), BTreeMap::new());
    let mut on = |model: usize, protocol: &Protocol| {
        let run = || oracles[model].judge(&calm(protocol, 4)).ok().map(|run| run.counters);
        *known.entry((model, protocol.name().to_owned())).or_insert_with(run)
    };
    for name in FURTHER {
        let own = protocol(name);
        let mut alike: Vec<&Protocol> = catalogue.iter().filter(|other| **other != own).collect();
        for model in 0..oracles.len() {
            let paid = (!alike.is_empty()).then(|| on(model, &own).unwrap());
            alike.retain(|other| on(model, other) == paid);
        }
        assert!(alike.is_empty(), "{name} behaves as {}", alike[0].name());
    }
}

/// LP 3 hears often from LP 0, which is slow, and never from LP 1 or LP 2.
fn one_bad_input() -> Simulation {
    let script = Script {
        links: links(&[(0, 3), (1, 3), (2, 3)], 1),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |count, event, scene| {
            *count = count.wrapping_mul(31).wrapping_add(event + 1);
            let is_slow = scene.lp() == LpId(0);
            if event == 0 {
                scene.schedule(ticks(if is_slow { 1 } else { 4 }), 0);
            }
            if is_slow && scene.random().chance(0.1) {
                scene.send(LpId(3), ticks(1), 1);
            }
        },
        ..Script::default()
    };
    script.simulation().until(20_000.0).unwrap()
}

#[test]
fn per_input_aggressiveness_shuts_only_the_input_that_causes_rollbacks() {
    let [ruled, unruled] =
        variants(one_bad_input(), "per-input-aggressiveness", ["", "adaptability: []"], 4);
    assert!(
        ruled.counters.rolled_back * 5 < unruled.counters.rolled_back
            && gain(&ruled) > 0.99 * gain(&unruled)
    );
    assert!(!ruled.adjustments.is_empty());
    assert!(ruled.adjustments.iter().all(|change| (change.shard, change.from) == (3, Some(0))));
}

/// Reynolds hopes for a practical point between the two extremes. A cycle is no faster than its breaker, though.
#[test]
fn cycle_breakers_lie_between_cmb_and_free_speculation() {
    let without_breakers = "aggressiveness: Window(MeanDelays(1.0))";
    let oracle = Oracle::new(phold(16, 0.1, 200.0));
    let [broken, free, cmb] =
        [protocol("cycle-breakers"), variant("cycle-breakers", without_breakers), protocol("cmb")]
            .map(|protocol| oracle.judge(&jittered(&protocol, 4, 1)).unwrap());
    assert!(1.3 * gain(&cmb) < gain(&broken) && gain(&broken) < gain(&free));
    assert!(broken.counters.states_saved < free.counters.states_saved);
    // With no cycle there is nothing to break.
    let [broken, free] =
        variants(queueing("Tandem(32)", 0.1, 200.0), "cycle-breakers", ["", without_breakers], 4);
    assert_eq!(broken.counters, free.counters);
}

#[test]
fn withheld_knowledge_spares_an_over_aggressive_successor_its_rollbacks() {
    let [reticent, frank] =
        variants(slow_source(), "withheld-knowledge", ["", "adaptability: []"], 2);
    assert!(reticent.counters.rolled_back * 4 < frank.counters.rolled_back);
    assert!(gain(&reticent) > 0.95 * gain(&frank));
}

#[test]
fn sliding_windows_reach_from_conservative_to_optimistic() {
    let oracle = Oracle::new(torus());
    let [narrow, middling, wide] = ["0.001", "0.5", "100.0"].map(|width| {
        let window = format!("On(Every, Window(MeanDelays({width})))");
        let fixed = variant(
            "sliding-windows",
            &format!("adaptability: [], aggressiveness: {window}, risk: {window}"),
        );
        oracle.judge(&calm(&fixed, 4)).unwrap().counters.anti_messages
    });
    assert!(narrow == 0 && 0 < middling && middling < wide, "{narrow}, {middling}, {wide}");
    let [sliding, warp] =
        paid_under_jitter(phold(16, 0.01, 300.0), ["sliding-windows", "time-warp"]);
    assert!(sliding.anti_messages * 2 < warp.anti_messages && sliding.adaptations > 0);
}

/// The links promise one tick. Their events take 200 or more, but for a few in the second half of the run.
fn modest_links() -> Simulation {
    let script = Script {
        lps: 32,
        links: Links::any_to_any(ticks(1)),
        init: |scene| (0..8).for_each(|_| scene.schedule(ticks(1), 0)),
        handle: |count, _, scene| {
            *count += 1;
            let is_hasty = scene.now().ticks() > 20_000 && scene.random().chance(0.002);
            let wait = if is_hasty {
                ticks(1)
            } else {
                ticks(200) + scene.random().exponential(ticks(50))
            };
            let to = LpId(scene.random().below(32));
            scene.send(to, wait, 0);
        },
        typical_delay: ticks(250),
        ..Script::default()
    };
    script.simulation()
}

#[test]
#[ignore = "takes a while"]
fn observed_lookahead_finds_what_the_model_has_not_declared_and_survives_its_failing() {
    let run = |end, names| {
        duel(modest_links().until(end).unwrap(), names, |protocol| jittered(protocol, 4, 1))
    };
    let [observed, declared] = run(20_000.0, ["observed-lookahead", "cmb"]);
    assert!(gain(&observed) > 3.0 * gain(&declared));
    let [_, warp] = run(20_000.0, ["observed-lookahead", "time-warp"]);
    assert!(observed.counters.rolled_back * 4 < warp.counters.rolled_back);
    let [misled, _] = run(40_000.0, ["observed-lookahead", "time-warp"]);
    assert!(misled.counters.rollbacks > observed.counters.rollbacks);
}

#[test]
fn time_of_next_event_promises_more_where_few_events_lie_near_a_border() {
    let sparse = scenario(
        "model: Queueing(topology: Ring(64), population: 1, mean_service: 1.0, min_service: 0.1), end: 200.0",
    );
    let [paths, plain] = duel(sparse, ["time-of-next-event", "cmb"], |protocol| calm(protocol, 4));
    assert!(
        paths.counters.null_messages * 3 < plain.counters.null_messages * 2
            && gain(&paths) > gain(&plain)
    );
}

#[test]
fn feedback_nulls_leave_out_the_links_on_no_cycle() {
    let [feedback, cmb] =
        duel(two_rings(), ["feedback-nulls", "cmb"], |protocol| calm(protocol, 4));
    assert!(
        feedback.counters.null_messages * 10 < cmb.counters.null_messages * 9
            && gain(&feedback) > 0.9 * gain(&cmb)
    );
    let [feedback, cmb] = paid(queueing("Tandem(32)", 0.1, 1e3), ["feedback-nulls", "cmb"]);
    assert!(feedback.null_messages * 4 < cmb.null_messages);
}

/// Each of two workers has an LP that its neighbour often rolls back, and one that nothing ever writes to.
fn sure_and_unsure() -> Simulation {
    let script = Script {
        links: Links::any_to_any(ticks(1)),
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |count, event, scene| {
            *count = count.wrapping_mul(31).wrapping_add(event + 1);
            if event == 0 {
                let mean = ticks(if scene.lp().0 % 2 == 0 { 20 } else { 3 });
                let wait = ticks(1) + scene.random().exponential(mean);
                scene.schedule(wait, 0);
                if scene.lp().0 % 2 == 0 && scene.random().chance(0.5) {
                    scene.send(LpId(scene.lp().0 ^ 2), ticks(1), 1);
                }
            }
        },
        typical_delay: ticks(20),
        ..Script::default()
    };
    script.simulation().until(40_000.0).unwrap()
}

/// The survey claims no gain, and we have found none: the earliest shard is already a good guess at the likeliest.
#[test]
fn co_op_lets_the_shard_that_is_never_wrong_run_further_ahead() {
    let oracle = Oracle::new(sure_and_unsure());
    let [likeliest, earliest] = [protocol("co-op"), variant("co-op", "aggressiveness: Unbounded")]
        .map(|protocol| oracle.judge(&jittered(&protocol, 2, 4).shard_per_lp()).unwrap());
    assert!(likeliest.counters.peak_uncommitted * 2 > earliest.counters.peak_uncommitted * 3);
    assert!(gain(&likeliest) > 0.95 * gain(&earliest));
}

#[test]
fn critical_channel_wakes_a_shard_less_often_than_cmb() {
    let oracle = Oracle::new(phold(256, 0.1, 30.0));
    // A step is the only overhead of this machine, so the time of protocol messages counts the steps.
    let mut machine = Machine::default();
    (machine.step, machine.send, machine.receive) = (machine.event / 10.0, 0.0, 0.0);
    let [critical, cmb] = ["critical-channel", "cmb"]
        .map(|name| oracle.judge(&calm(&protocol(name), 8).machine(machine)).unwrap());
    let waking = |run: &Outcome| run.time.unwrap().protocol_messages;
    assert!(waking(&critical) < 0.8 * waking(&cmb) && gain(&critical) > 0.98 * gain(&cmb));
}

#[test]
fn local_deadlock_recovery_lets_one_ring_run_while_the_other_recovers() {
    let [local, global] = variants(
        two_rings(),
        "local-deadlock-recovery",
        ["", "dissemination: [GlobalMinimum(Marker)]"],
        4,
    );
    assert!(gain(&local) > 1.3 * gain(&global));
    let [local, global] = speedups(two_rings(), ["local-deadlock-recovery", "deadlock-recovery"]);
    assert!(local > 1.3 * global);
}

#[test]
#[ignore = "takes a while"]
fn filter_cuts_cascades_and_stops_only_the_shards_that_depend_on_them() {
    let [filter, warp] =
        duel(phold(64, 0.01, 100.0), ["filter", "time-warp"], |protocol| jittered(protocol, 16, 1));
    assert!(filter.counters.rolled_back * 3 < warp.counters.rolled_back * 2);

    // Every LP may send to every other, but LPs 1 and 3 never hear from any.
    let steps = jittered_steps(sure_and_unsure(), &protocol("filter"), 4, 1);
    let heeds =
        |shard: &str| steps.lines().any(|line| line.contains(shard) && line.contains("heeded"));
    assert_eq!(
        [0, 1, 2, 3].map(|shard| heeds(&format!("us  shard {shard}"))),
        [true, false, true, false]
    );
}

#[test]
fn prune_back_keeps_its_budget_without_undoing_or_waiting() {
    let [pruning, cancelling] = variants(
        phold(512, 0.01, 10.0),
        "prune-back",
        ["", "accuracy: Rollback(Copy), aggressiveness: Budget(32)"],
        4,
    );
    assert!(
        pruning.counters.peak_uncommitted > 4 * 32 && cancelling.counters.peak_uncommitted == 32
    );
    assert!(pruning.counters.coasted > 0 && gain(&pruning) > gain(&cancelling));
}

#[test]
fn elsa_saves_nothing_for_certain_messages_and_guesses_where_cmb_would_wait() {
    // Whichever shards are ahead still guess, so about half of the events are saved.
    let [elsa, warp] = paid(phold(512, 1.0, 40.0), ["elsa", "time-warp"]);
    assert!(elsa.states_saved * 3 < warp.states_saved * 2 && elsa.rounds == 0);
    let [elsa, cmb] = speedups(phold(128, 0.02, 40.0), ["elsa", "cmb"]);
    assert!(elsa > 1.3 * cmb);
}

/// The mean of the last setting of each shard's one rule.
fn final_setting(simulation: Simulation, name: &str) -> (f64, Counters) {
    let run =
        Oracle::new(simulation).judge(&jittered(&protocol(name), 4, 1).log_adjustments()).unwrap();
    let settings: BTreeMap<u32, f64> =
        run.adjustments.iter().map(|one| (one.shard, one.setting)).collect();
    println!("{settings:?} {:?}", run.counters);
    (settings.values().sum::<f64>() / settings.len().max(1) as f64, run.counters)
}

#[test]
#[ignore = "takes a while"]
fn cost_window_narrows_where_rollbacks_are_likely_and_gains_where_they_are_dear() {
    let oracle = Oracle::new(phold(16, 0.01, 500.0));
    let [(cheap, cheap_warp), (dear, dear_warp)] = [0.25, 16.0].map(|cost| {
        let mut machine = jittered_machine(0);
        machine.rollback = cost * machine.event;
        let text = std::fs::read_to_string("protocols/cost-window.ron").unwrap();
        let window = Protocol::from_ron(&text.replace("(0.25)", &format!("({cost:?})"))).unwrap();
        [window, protocol("time-warp")]
            .map(|protocol| oracle.judge(&calm(&protocol, 4).machine(machine)).unwrap())
            .into()
    });
    assert!(
        cheap.counters.rolled_back * 4 < cheap_warp.counters.rolled_back
            && gain(&cheap) > 0.85 * gain(&cheap_warp)
    );
    assert!(
        dear.counters.rolled_back < cheap.counters.rolled_back && gain(&dear) > gain(&dear_warp)
    );
    let apart = scenario(
        "model: Phold(lps: 64, population: 2, remote: 0.0, lookahead: 0.1, mean: 1.0), end: 100.0",
    );
    assert!(final_setting(apart, "cost-window").0 > 100.0);
}

#[test]
#[ignore = "takes a while"]
fn probabilistic_delay_undoes_less_than_time_warp_and_never_waits_without_cause() {
    let [delayed, warp] =
        duel(phold(16, 0.01, 1000.0), ["probabilistic-delay", "time-warp"], |protocol| {
            jittered(protocol, 4, 0)
        });
    assert!(
        delayed.counters.rolled_back * 3 < warp.counters.rolled_back * 2
            && gain(&delayed) > 0.9 * gain(&warp)
    );
    let apart = scenario(
        "model: Phold(lps: 64, population: 2, remote: 0.0, lookahead: 0.1, mean: 1.0), end: 100.0",
    );
    assert_eq!(final_setting(apart, "probabilistic-delay").1.adaptations, 0);
}
