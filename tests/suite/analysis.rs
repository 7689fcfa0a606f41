//! The critical path of models whose answer is known, and the bound that runs must keep.

use std::cell::Cell;
use std::time::Duration;

use spectrum::model::{Links, LpId};
use spectrum::study::{self, Analysis, Trial};
use spectrum::{Error, Machine, Placer, Setup, Simulation};

use crate::support::coverage::Coverage;
use crate::support::script::{Scene, Script, ticks};
use crate::support::{accumulator, accurate_protocols, calm, phold, protocol, queueing, scenario};

fn analyze(simulation: &Simulation, homes: &[u32]) -> Analysis {
    let setup = calm(&protocol("time-warp"), 8).placement(Placer::Listed(homes.into()));
    study::analyze(simulation, &setup).unwrap()
}

/// Starts a chain of `events` events on this LP, a tick apart. Each carries the number that are
/// left, itself included, and [`go_on`] schedules the next.
fn chain(scene: &mut Scene<'_>, events: u64) {
    scene.schedule(ticks(1), events);
}

fn go_on(left: u64, scene: &mut Scene<'_>) {
    if left > 1 {
        chain(scene, left - 1);
    }
}

#[test]
fn independent_chains_run_side_by_side_as_far_as_the_placement_lets_them() {
    let chains = Script {
        init: |scene| chain(scene, 1000),
        handle: |_, left, scene| go_on(left, scene),
        ..Script::default()
    }
    .simulation();
    let found = analyze(&chains, &[0, 1, 2, 3]);
    assert_eq!(
        (found.events, found.critical_path, found.average_parallelism, found.bound),
        (4000, 1000, 4.0, 4.0)
    );
    let found = analyze(&chains, &[0, 0, 0, 1]);
    assert_eq!(
        (found.bound, found.in_order_bound, found.busiest_share),
        (4.0 / 3.0, 4.0 / 3.0, 0.75)
    );
    assert_eq!(analyze(&chains, &[0; 4]).limiting_links, []);
}

thread_local! {
    /// A clock in nanoseconds, which only the test's handlers and its own readings advance.
    static CLOCK: Cell<u64> = const { Cell::new(0) };
}

fn spend(nanoseconds: u64) {
    CLOCK.set(CLOCK.get() + nanoseconds);
}

/// Analyses by a clock that takes 30 ns to read, and that pauses for a second at each of the readings in `pauses`.
fn analyze_by_cost(simulation: &Simulation, homes: &[u32], pauses: &[u64]) -> Analysis {
    let (setup, readings) =
        (calm(&protocol("time-warp"), 8).placement(Placer::Listed(homes.into())), Cell::new(0));
    let clock = || {
        spend(if pauses.contains(&readings.replace(readings.get() + 1)) {
            1_000_000_000
        } else {
            30
        });
        Duration::from_nanos(CLOCK.get())
    };
    study::analyze_with_clock(simulation, &setup, &clock).unwrap()
}

#[test]
fn by_measured_cost_a_short_chain_of_costly_events_is_the_critical_path() {
    let chains = Script {
        init: |scene| chain(scene, if scene.lp() == LpId(0) { 10 } else { 1000 }),
        handle: |_, left, scene| {
            spend(if scene.lp() == LpId(0) { 5000 } else { 10 });
            go_on(left, scene);
        },
        ..Script::default()
    }
    .simulation();
    let mut found = analyze_by_cost(&chains, &[0, 0, 1, 1], &[]);
    let path = found.measured.take().unwrap();
    assert_eq!((found.critical_path, &found), (1000, &analyze(&chains, &[0, 0, 1, 1])));
    assert_eq!((path.work_seconds, path.span_seconds, path.clock_seconds), (80e-6, 50e-6, 30e-9));
    assert_eq!(
        (path.parallelism, path.bound, path.in_order_bound, path.busiest_share),
        (1.6, 4.0 / 3.0, 4.0 / 3.0, 0.75)
    );
}

#[test]
fn a_measured_path_crosses_lps_and_leaves_out_the_pauses_of_the_computer() {
    // The events are more than a rehearsal keeps the times of. A few are costly in truth.
    let token = Script {
        init: |scene| (scene.lp().0..1).for_each(|_| chain(scene, 80_000)),
        handle: |_, left, scene| {
            spend(if left % 10_000 == 0 { 25_010 } else { 10 });
            (left > 1).then(|| scene.send(LpId(left as u32 % 4), ticks(2), left - 1));
        },
        ..Script::default()
    };
    // An event lies between an even reading and the next. These pauses fall in the clock's calibration, in the
    // rehearsal, and early and late in the second pass.
    let pauses = [11, 50_001, 163_001, 320_001];
    let path = analyze_by_cost(&token.simulation(), &[0, 1, 2, 3], &pauses).measured.unwrap();
    assert_eq!((path.work_seconds, path.span_seconds, path.parallelism), (1e-3, 1e-3, 1.0));
}

#[test]
fn a_token_has_no_parallelism_and_its_shortest_link_is_named() {
    let ring = [(0, 1, 5), (1, 2, 1), (2, 3, 2), (3, 0, 3)];
    let token = Script {
        links: ring
            .into_iter()
            .map(|(from, to, delay)| (LpId(from), LpId(to), ticks(delay)))
            .collect(),
        init: |scene| {
            if scene.lp() == LpId(0) {
                chain(scene, 1)
            }
        },
        handle: |_, _, scene| scene.send(LpId((scene.lp().0 + 1) % 4), ticks(10), 0),
        ..Script::default()
    };
    // The link of one tick lies within a worker, so it limits nothing.
    let found = analyze(&token.simulation().until(400.0).unwrap(), &[0, 1, 1, 2]);
    assert_eq!(
        (found.events, found.average_parallelism, found.bound, found.lookahead),
        (40, 1.0, 1.0, Some(2.0))
    );
    let links: Vec<_> = found
        .limiting_links
        .iter()
        .map(|link| (link.from.unwrap().0, link.messages, link.mean_seen))
        .collect();
    assert_eq!(links, [(2, 10, Some(10.0)), (3, 10, Some(10.0)), (0, 10, Some(10.0))]);
}

#[test]
fn a_pipeline_takes_its_length_and_its_jobs() {
    let pipeline = Script {
        init: |scene| {
            if scene.lp() == LpId(0) {
                (1..=50).for_each(|job| scene.schedule(ticks(job), 0))
            }
        },
        handle: |_, _, scene| {
            if scene.lp().0 < 3 {
                scene.send(LpId(scene.lp().0 + 1), ticks(2), 0)
            }
        },
        ..Script::default()
    };
    let found = analyze(&pipeline.simulation(), &[0, 0, 1, 1]);
    assert_eq!((found.events, found.critical_path), (200, 50 + 4 - 1));
    // The second worker has 100 events, and cannot start before the third step.
    assert_eq!(found.bound, 200.0 / 102.0);
}

#[test]
fn a_model_with_no_events_has_a_parallelism_of_one() {
    let found = analyze(&Script::default().simulation(), &[0, 1, 2, 3]);
    assert_eq!((found.events, found.average_parallelism, found.bound), (0, 1.0, 1.0));
}

fn trials(simulation: &Simulation, setups: &[Setup]) -> Vec<Trial> {
    study::compare(simulation, &Setup::sequential(), setups).unwrap().trials
}

#[test]
#[ignore = "takes a while"]
fn no_accurate_run_passes_the_bound_even_where_messages_are_free() {
    let mut free = Machine::default();
    (free.latency, free.jitter, free.send, free.receive) = (0.0, 0.0, 0.0, 0.0);
    (free.state_saving, free.rollback, free.batch) = (0.0, 0.0, 1);
    let tandem = scenario(
        "model: Queueing(topology: Tandem(6), population: 9, mean_service: 1.0, min_service: 0.1)",
    );
    let (mut nearest, mut coverage) = (0.0_f64, Coverage::default());
    for simulation in [phold(6, 0.2, 30.0), queueing("Ring(5)", 0.3, 30.0), tandem, accumulator(3)]
    {
        let on = |workers| {
            accurate_protocols().into_iter().map(move |p| calm(&p, workers).machine(free))
        };
        for trial in trials(&simulation, &[2, 6].into_iter().flat_map(on).collect::<Vec<_>>()) {
            assert!(!trial.is_failure(), "{trial:?}");
            coverage.sometimes(&format!("{} runs", trial.protocol), trial.result.is_ok());
            if matches!(trial.result, Err(Error::Refused(_))) {
                continue;
            }
            let (run, analysis) =
                (trial.result.as_ref().unwrap(), trial.analysis.as_ref().unwrap());
            coverage.sometimes_counts(&["rolled_back", "coasted"], run);
            // A run that meets its bound may differ from it in the last bit.
            let within = trial.share_of_bound() <= Some(1.0 + 1e-12);
            assert!(within || trial.is_supercritical(), "{trial:?}");
            assert!(
                analysis.in_order_bound <= analysis.bound
                    && analysis.bound <= analysis.average_parallelism
            );
            nearest = nearest.max(trial.share_of_bound().unwrap());

            let (time, prediction) = (run.time.unwrap(), run.prediction.unwrap());
            let all = prediction.makespan_seconds * f64::from(analysis.workers);
            assert!((time.total() / all - 1.0).abs() < 1e-6, "{trial:?}");
            assert!(
                (time.useful / prediction.makespan_seconds / prediction.speedup - 1.0).abs() < 1e-6
            );
            assert_eq!(time.wasted > 1e-12, run.counters.rolled_back + run.counters.coasted > 0);
        }
    }
    coverage.assert_reached();
    assert!(nearest > 0.97, "the bound is loose: {nearest}");
}

#[test]
fn lazy_cancellation_and_reevaluation_can_be_supercritical() {
    // LP 0's long chain ends in a message that LP 1 ignores. LP 1's own next event starts LP 2's.
    let relay = Script {
        lps: 3,
        links: Links::any_to_any(ticks(1)),
        init: |scene| match scene.lp().0 {
            0 => chain(scene, 400),
            1 => scene.schedule(ticks(500), 1),
            _ => {}
        },
        handle: |_, left, scene| match (scene.lp().0, left) {
            (0, 1) => scene.send(LpId(1), ticks(1), 0),
            (1, 1) => scene.send(LpId(2), ticks(1), 400),
            _ => go_on(left, scene),
        },
        ..Script::default()
    };
    let setups = ["time-warp", "time-warp-lazy", "time-warp-reevaluation"]
        .map(|name| calm(&protocol(name), 3));
    let trials = trials(&relay.simulation(), &setups);
    assert_eq!(trials[0].analysis.as_ref().unwrap().average_parallelism, 1.0);
    assert_eq!(trials.iter().map(Trial::is_supercritical).collect::<Vec<_>>(), [false, true, true]);
    // The straggler reaches LP 1 in each run. Lazy cancellation rolls back but lets the message to
    // LP 2 stand, and re-evaluation does not even roll back.
    let repairs = |trial: &Trial| {
        let paid = trial.result.as_ref().unwrap().counters;
        (paid.rollbacks > 0, paid.anti_messages > 0)
    };
    assert_eq!(
        trials.iter().map(repairs).collect::<Vec<_>>(),
        [(true, true), (true, false), (false, false)]
    );
    assert!(
        trials[0].speedup < Some(1.0)
            && trials[1].speedup > Some(1.7)
            && !trials.iter().any(Trial::is_failure)
    );
}

#[test]
fn an_inexact_run_has_its_errors_measured() {
    let reckless = crate::support::variant("mtw-tolerant", "aggressiveness: Unbounded");
    let comparison = study::compare(
        &queueing("Torus(4, 4)", 0.0, 200.0),
        &Setup::sequential(),
        &[calm(&reckless, 4)],
    )
    .unwrap();
    let (trial, truth) =
        (&comparison.trials[0], comparison.reference.results.get("served").unwrap());
    let found = trial.result.as_ref().unwrap().results.get("served").unwrap();
    let served = trial.deviations.iter().find(|deviation| deviation.result == "served").unwrap();
    assert_eq!(served.error, (found - truth).abs() / truth);
    assert!(served.error > 0.01 && trial.worst_error() >= served.error && !trial.is_failure());
}
