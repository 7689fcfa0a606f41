//! Each protocol beyond the core has the advantage that is claimed for it. A test shows this by
//! comparing it with the most similar protocol that lacks its mechanism.

use spectrum::Simulation;
use spectrum::model::{Links, LpId};

use crate::support::duels::*;
use crate::support::scenes::{one_slow_lp, reader_and_counter};
use crate::support::script::{Script, slow_token, ticks};
use crate::support::*;

/// A one-way ring of four LPs, with the given link delays.
fn ring(delays: [u64; 4]) -> Links {
    (0..4).map(|lp| (LpId(lp), LpId((lp + 1) % 4), ticks(delays[lp as usize]))).collect()
}

/// Each LP ticks every 7, and sometimes sends on round a ring in which one link is much shorter.
fn uneven_ring() -> Simulation {
    let script = Script {
        links: ring([1, 40, 40, 40]),
        init: |scene| scene.schedule(ticks(scene.lp().0.into()), 0),
        handle: |count, event, scene| {
            *count += 1;
            if event == 0 {
                scene.schedule(ticks(7), 0);
                if scene.random().chance(0.1) {
                    scene.send(LpId((scene.lp().0 + 1) % 4), ticks(40), 1);
                }
            }
        },
        ..Script::default()
    };
    script.simulation().until(2000.0).unwrap()
}

#[test]
fn cmb_eager_tells_more_and_sooner() {
    let [eager, blocked] = duel(phold(512, 0.1, 20.0), ["cmb-eager", "cmb"], |p| calm(p, 4));
    assert!(eager.counters.null_messages > blocked.counters.null_messages);
    assert!(eager.prediction.unwrap().speedup > blocked.prediction.unwrap().speedup);
}

#[test]
fn carrier_null_leaps_round_a_ring_with_tiny_lookahead() {
    let [carrier, plain] = paid(slow_token().until(20_000.0).unwrap(), ["carrier-null", "cmb"]);
    assert!(carrier.null_messages * 20 < plain.null_messages);
}

#[test]
fn feed_forward_sends_nothing_but_the_closing_of_links() {
    let [bare, told] = paid(queueing("Tandem(32)", 0.1, 1e3), ["feed-forward", "cmb"]);
    assert!(bare.null_messages <= 3 && bare.null_messages < told.null_messages);
    assert_eq!((bare.requests, bare.round_messages), (0, 0));
}

#[test]
fn appointments_combined_waits_less_than_the_writer_alone() {
    let [both, writer] = duel(torus(), ["appointments-combined", "appointments"], |p| calm(p, 4));
    assert!(both.counters.requests > 0 && both.counters.null_messages > 0);
    assert!(both.prediction.unwrap().speedup > writer.prediction.unwrap().speedup);
}

#[test]
fn conditional_events_need_fewer_rounds_than_yawns() {
    let [conditional, yawns] = paid(torus(), ["conditional-events", "yawns"]);
    assert!(conditional.rounds < yawns.rounds);
}

#[test]
fn yawns_needs_fewer_rounds_than_fixed_steps() {
    let [yawns, steps] = paid(queueing("Ring(8)", 0.1, 100.0), ["yawns", "timestep"]);
    assert!(yawns.rounds < steps.rounds && yawns.null_messages == 0);
}

#[test]
fn distance_needs_fewer_rounds_than_yawns_where_link_delays_differ() {
    let [distance, yawns] = paid(uneven_ring(), ["distance", "yawns"]);
    assert!(distance.rounds * 4 < yawns.rounds);
}

#[test]
fn distance_keeps_a_pipeline_full_though_nothing_can_reach_its_first_shard() {
    // Each shard needs several times the events that it may run between two rounds.
    let pipeline = scenario(
        "model: Queueing(topology: Tandem(64), population: 20, mean_service: 1.0, min_service: 0.1)",
    );
    let [distance, yawns] = speedups(pipeline, ["distance", "yawns"]);
    assert!(distance > yawns * 1.3);
}

#[test]
fn bounded_lag_needs_fewer_rounds_than_yawns_where_link_delays_differ() {
    let [lagged, yawns] = paid(uneven_ring(), ["bounded-lag", "yawns"]);
    assert!(lagged.rounds < yawns.rounds);
}

#[test]
fn composite_needs_fewer_rounds_than_barriers_and_fewer_nulls_than_cmb() {
    let [composite, yawns] = paid(uneven_ring(), ["composite", "yawns"]);
    assert!(composite.rounds < yawns.rounds && composite.null_messages > 0);
    let [composite, cmb] = paid(uneven_ring(), ["composite", "cmb"]);
    assert!(composite.null_messages < cmb.null_messages);
}

#[test]
fn speculative_execution_gains_on_cmb_and_wastes_less_than_local_rollback() {
    let [scratch, blocked] = speedups(torus(), ["speculative-execution", "cmb"]);
    assert!(scratch > blocked);
    let [scratch, local] = paid(torus(), ["speculative-execution", "local-rollback"]);
    assert!(scratch.rolled_back * 10 < local.rolled_back && scratch.anti_messages == 0);
    assert!(scratch.rolled_back > 0, "it never guessed wrong");
}

#[test]
fn srads_local_rollback_works_between_polls_and_stays_exact() {
    let [repaired, tolerant] = paid(torus(), ["srads-local-rollback", "srads"]);
    assert!(repaired.rollbacks > 0 && repaired.requests > 0);
    assert_eq!((repaired.late_events, repaired.anti_messages, repaired.null_messages), (0, 0, 0));
    assert!(tolerant.late_events > 0);
}

#[test]
fn breathing_time_buckets_sends_no_anti_message_and_needs_no_lookahead() {
    let simulation = queueing("Torus(8, 8)", 0.0, 100.0);
    let [buckets, warp] = paid(simulation.clone(), ["breathing-time-buckets", "time-warp"]);
    assert!(buckets.rollbacks > 0 && buckets.anti_messages == 0 && warp.anti_messages > 0);
    let [buckets, yawns] = paid(simulation, ["breathing-time-buckets", "yawns"]);
    assert!(buckets.rounds * 5 < yawns.rounds);
}

#[test]
fn breathing_time_warp_needs_fewer_cycles_than_buckets_and_fewer_anti_messages_than_time_warp() {
    let [breathing, buckets] = paid(torus(), ["breathing-time-warp", "breathing-time-buckets"]);
    assert!(breathing.rounds < buckets.rounds && breathing.anti_messages > 0);
    let [breathing, warp] = paid(torus(), ["breathing-time-warp", "time-warp"]);
    assert!(breathing.anti_messages < warp.anti_messages);

    // The gain is large where Time Warp would run well past 64 events.
    let larger = queueing("Torus(16, 16)", 0.1, 100.0);
    let [breathing, warp] = paid(larger, ["breathing-time-warp", "time-warp"]);
    assert!(breathing.anti_messages * 2 < warp.anti_messages);
    let [breathing, warp] = paid(one_slow_lp(), ["breathing-time-warp", "time-warp"]);
    assert!(breathing.peak_uncommitted * 2 < warp.peak_uncommitted);
}

#[test]
fn horizon_calls_end_a_cycle_that_a_shard_with_no_horizon_would_drag_out() {
    let oracle = Oracle::new(queueing("Tandem(32)", 0.1, 1e3));
    let called = calm(&protocol("breathing-time-buckets"), 4);
    let uncalled =
        calm(&variant("breathing-time-buckets", "dissemination: [GlobalMinimum(Mattern)]"), 4);
    assert!(speedup(&oracle, &called).unwrap() > 1.5 * speedup(&oracle, &uncalled).unwrap());
}

#[test]
fn a_held_send_leaves_once_it_is_among_the_earliest_only_if_its_limit_says_so() {
    let oracle = Oracle::new(torus());
    let [earliest, first] = ["EarliestEvents", "FirstEvents"].map(|limit| {
        let protocol = variant("breathing-time-warp", &format!("risk: {limit}(16)"));
        oracle.judge(&calm(&protocol, 4)).unwrap().counters
    });
    assert!(earliest.rounds < first.rounds && earliest.anti_messages > first.anti_messages);
}

#[test]
fn a_send_that_is_not_yet_due_can_be_dropped_with_no_anti_message() {
    let oracle = Oracle::new(phold(64, 0.01, 100.0));
    let [due, always] = ["Due(MeanDelays(1.0))", "Always"].map(|risk| {
        oracle.judge(&calm(&variant("time-warp", &format!("risk: {risk}")), 4)).unwrap()
    });
    assert!(due.counters.anti_messages < always.counters.anti_messages);
    assert!(due.prediction.unwrap().speedup > 0.95 * always.prediction.unwrap().speedup);
}

#[test]
fn bounded_time_warp_undoes_less_than_time_warp() {
    let [bounded, warp] = paid_under_jitter(torus(), ["bounded-time-warp", "time-warp"]);
    assert!(0 < bounded.rolled_back && bounded.rolled_back < warp.rolled_back);
}

#[test]
fn filtered_rollback_trades_a_few_rollbacks_for_fewer_rounds() {
    let [filtered, lagged] = paid(torus(), ["filtered-rollback", "bounded-lag"]);
    assert!(filtered.rounds * 2 < lagged.rounds);
    assert!(0 < filtered.rolled_back && filtered.rolled_back * 20 < filtered.committed);
}

#[test]
fn mimdix_keeps_runaway_shards_near_the_global_minimum() {
    let [mimdix, warp] = paid(one_slow_lp(), ["mimdix", "time-warp"]);
    assert!(mimdix.peak_uncommitted * 2 < warp.peak_uncommitted);
}

#[test]
fn wolf_cuts_wasted_work_in_deep_cascades() {
    let waste = |name| {
        let oracle = Oracle::new(phold(64, 0.01, 100.0));
        let paid = oracle.judge(&jittered(&protocol(name), 16, 1)).unwrap().counters;
        (paid.rolled_back, paid.rollback_calls)
    };
    let (wolf, warp) = (waste("wolf"), waste("time-warp"));
    assert!(wolf.0 * 2 < warp.0 && wolf.1 > 0 && warp.1 == 0);
}

#[test]
fn mtw_history_gives_a_late_read_the_sequential_answer() {
    let oracle = Oracle::new(reader_and_counter());
    for (name, right) in [("mtw-history", true), ("mtw-tolerant", false)] {
        let wide = variant(name, "aggressiveness: Window(Time(50.0))");
        let (outcome, output) = run_with_output(&oracle.simulation, &calm(&wide, 4));
        assert!(outcome.unwrap().counters.late_events > 10);
        assert_eq!(output == oracle.output, right, "{name}");
    }
}

#[test]
fn reevaluation_lets_later_events_stand_after_a_late_read() {
    let [lazy, warp] = paid(reader_and_counter(), ["time-warp-reevaluation", "time-warp"]);
    assert!(lazy.rolled_back == 0 && warp.rollbacks > 10);
    let steps = calm_steps(reader_and_counter(), &protocol("time-warp-reevaluation"), 4);
    assert!(steps.contains("slipped in"), "no read came late: {steps}");
}

#[test]
fn reverse_handlers_spare_nearly_all_copies() {
    let [reverse, copy] = paid(torus(), ["time-warp-reverse", "time-warp"]);
    assert!(reverse.rolled_back > 0 && reverse.coasted == 0);
    assert!(reverse.states_saved * 10 < copy.states_saved);
}

#[test]
fn cancelback_finishes_within_a_budget_that_time_warp_exceeds() {
    let [budgeted, warp] = paid(one_slow_lp(), ["cancelback", "time-warp"]);
    assert!(budgeted.peak_uncommitted <= 256 && warp.peak_uncommitted > 256);

    // A shard of one LP, as above, has no later events to give up for earlier ones, so it only
    // waits. A shard of many LPs cancels back, which is all that `Budget` adds to `Events`.
    let oracle = Oracle::new(phold(512, 0.01, 10.0));
    let [budgeted, waiting, warp] = ["Budget(256)", "Events(256)", "Unbounded"].map(|reach| {
        let protocol = variant("cancelback", &format!("aggressiveness: {reach}"));
        oracle.judge(&jittered(&protocol, 4, 1)).unwrap().counters
    });
    assert!(budgeted.peak_uncommitted == 256 && warp.peak_uncommitted > 256);
    assert!(budgeted.rolled_back > waiting.rolled_back, "it never cancelled back");
}

#[test]
fn a_full_budget_undoes_its_furthest_events_for_earlier_ones() {
    let text = |reach| {
        let protocol = variant("cancelback", &format!("aggressiveness: {reach}(4)"));
        spectrum::study::Snapshot::of(&protocol).simulation(phold(16, 0.01, 3.0)).text().unwrap()
    };
    assert!(
        text("Budget").contains("cancelled back") && !text("Events").contains("cancelled back")
    );
}

#[test]
#[ignore = "takes a while"]
fn risk_transfer_passes_risk_on_and_starts_none() {
    let [transfer, none] = paid_under_jitter(torus(), ["risk-transfer", "local-rollback"]);
    assert!(transfer.anti_messages > 0 && none.anti_messages == 0);

    let oracle = Oracle::new(torus());
    let antis =
        |changes| oracle.judge(&jittered(&variant("time-warp", changes), 4, 1)).unwrap().counters;
    assert_eq!(antis("risk: Transfer(0)").anti_messages, 0);
    assert_eq!(antis("aggressiveness: Transfer(0)").states_saved, 0);

    let snapshot = spectrum::study::Snapshot::of(&protocol("risk-transfer"));
    let text = snapshot.simulation(phold(4, 0.01, 9.0)).text().unwrap();
    let speculative = |line: &&str| line.contains("us  shard 1") && line.contains("speculated");
    for deed in ["; sent ", "; held "] {
        assert!(text.lines().filter(speculative).any(|line| line.contains(deed)), "{deed}");
    }
}
