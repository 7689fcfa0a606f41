//! LPs that move between workers in mid-run. The random tests of `adaptability` and `soak` move them too.

use spectrum::{Machine, Outcome, Setup};

use crate::support::*;

const MIGRATING: [&str; 3] = ["migrate-utilisation", "migrate-progress", "migrate-laggards"];

fn predicted(oracle: &Oracle, name: &str, workers: u32) -> (f64, u64) {
    let outcome = oracle.judge(&calm(&protocol(name), workers)).unwrap();
    (outcome.prediction.unwrap().speedup, outcome.counters.migrations)
}

/// The number of LPs in each move.
fn moves(outcome: &Outcome) -> Vec<u64> {
    let moves = outcome.adjustments.iter().filter(|change| change.control == "Migration");
    moves.map(|change| change.setting as u64).collect()
}

/// This is the claim of Reiher and Jefferson, and of Glazer and Tropper.
#[test]
#[ignore = "takes a while"]
fn moving_lps_off_busy_workers_beats_time_warp_on_a_shifting_load() {
    let oracle = Oracle::new(shifting(600.0));
    let (fixed, _) = predicted(&oracle, "time-warp", 8);
    for name in ["migrate-utilisation", "migrate-progress", "auto"] {
        let (speedup, migrations) = predicted(&oracle, name, 8);
        // Half of each ring has to move once, and the load is then even in both phases.
        assert!(
            speedup >= 1.3 * fixed && (192..384).contains(&migrations),
            "{name}: {speedup}, {migrations}"
        );
    }
}

/// This is the claim of Ahmed, Rönngren and Ayani.
#[test]
#[ignore = "takes a while"]
fn the_slowest_lps_gain_from_a_worker_each() {
    let oracle = Oracle::new(hot_spot(1000.0));
    let [(fixed, _), (parted, migrations)] =
        ["time-warp", "migrate-laggards"].map(|name| predicted(&oracle, name, 4));
    assert!(parted > 2.0 * fixed && migrations == 3, "{fixed}, {parted}, {migrations}");
}

#[test]
#[ignore = "takes a while"]
fn an_even_load_moves_nothing_and_costs_little() {
    for simulation in [phold(256, 0.1, 400.0), queueing("Torus(16, 16)", 0.1, 400.0)] {
        let oracle = Oracle::new(simulation);
        let (fixed, _) = predicted(&oracle, "time-warp", 8);
        for name in MIGRATING {
            let (speedup, migrations) = predicted(&oracle, name, 8);
            assert!(
                speedup >= 0.95 * fixed && migrations == 0,
                "{name}: {speedup} against {fixed}, {migrations}"
            );
        }
    }
}

#[test]
#[ignore = "takes a while"]
fn no_two_of_them_behave_alike_on_a_packet_network_with_uneven_load() {
    let network =
        scenario(r#"model: Network(topology: File("examples/scenarios/cities.gml")), end: 4.0"#);
    let oracle = Oracle::new(network);
    let [a, b, c] = MIGRATING.map(|name| oracle.judge(&calm(&protocol(name), 4)).unwrap().counters);
    assert!(a != b && b != c && a != c, "{a:?}\n{b:?}\n{c:?}");
}

#[test]
#[ignore = "takes a while"]
fn lps_move_under_any_binding_on_either_engine_and_across_a_checkpoint() {
    let (oracle, (_folder, path)) = (Oracle::new(shifting(30.0)), place());
    for protocol in
        ["cmb", "yawns", "local-rollback", "time-warp-lazy", "local-time-warp"].map(restless)
    {
        for setup in
            [jittered(&protocol, 4, 1), threads(&protocol, 2), calm(&protocol, 3).shard_per_lp()]
        {
            let setup = setup.log_adjustments();
            let saved =
                oracle.judge(&setup.clone().checkpoint(&path).checkpoint_every(16.0)).unwrap();
            let resumed = oracle.judge(&setup.resume(&path)).unwrap();
            for run in [saved, resumed] {
                assert!(
                    run.counters.migrations > 0
                        && run.counters.migrations == moves(&run).iter().sum::<u64>()
                );
            }
        }
    }
}

#[test]
fn the_virtual_machine_charges_for_the_bytes_moved() {
    let oracle = Oracle::new(hot_spot(400.0));
    let run = |moving_per_byte| {
        let mut machine = Machine::default();
        machine.moving_per_byte = moving_per_byte;
        oracle.judge(&calm(&protocol("migrate-laggards"), 4).machine(machine)).unwrap()
    };
    let [free, dear] = [0.0, 1e-6].map(run);
    let bytes = (dear.prediction.unwrap().makespan_seconds
        - free.prediction.unwrap().makespan_seconds)
        / 1e-6;
    // Three of the four hot LPs move, with about 190 events of 40 bytes.
    assert!(dear.counters == free.counters && (6000.0..10_000.0).contains(&bytes), "{bytes}");
}

#[test]
fn a_move_that_slows_the_run_is_taken_back_and_tried_ever_more_rarely() {
    let (oracle, mut machine) = (Oracle::new(shifting(140.0)), Machine::default());
    (machine.send, machine.receive) = (20.0 * machine.event, 20.0 * machine.event);
    let scattering = variant(
        "cmb",
        "adaptability: [(observe: Slowness, adjust: Migration(Slowest), law: Follow(1.1, 1.2), every: 4000)]",
    );
    let moves =
        moves(&oracle.judge(&calm(&scattering, 2).machine(machine).log_adjustments()).unwrap());
    assert!(
        (2..=4).contains(&moves.len()) && moves.chunks(2).all(|pair| pair == [pair[0]; 2]),
        "{moves:?}"
    );
}

#[test]
#[ignore = "takes a while"]
fn no_lp_moves_once_plans_would_crowd_the_memory_limit() {
    // The tables of a shard for each LP must fit in the limit, so the rings are half their usual size.
    let rings = std::fs::read_to_string("examples/scenarios/shifting.ron").unwrap();
    let halved = spectrum::workloads::from_ron(&rings.replace("lps: 256", "lps: 128")).unwrap();
    let oracle = Oracle::new(halved.until(10.0).unwrap());
    let migrations = |setup: Setup| oracle.judge(&setup).unwrap().counters.migrations;
    // A plan with a shard for each LP weighs some tens of kilobytes.
    let setup = calm(&restless("cmb"), 2).shard_per_lp();
    assert!(migrations(setup.clone()) > 0 && migrations(setup.memory_limit(400_000)) == 0);
}
