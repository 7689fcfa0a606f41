//! Results: statistics, a warm-up and replications, against sums done by hand and against queueing theory.

use std::num::NonZeroU32;

use spectrum::model::{Context, Figure, Histogram, Level, Summary, Tally, Time};
use spectrum::study::{Replications, replicate};
use spectrum::{Error, Setup, Simulation};

use crate::support::script::ticks;
use crate::support::toy::Toy;
use crate::support::*;

fn replicated(simulation: &Simulation, setup: &Setup, count: u32) -> Result<Replications, Error> {
    replicate(simulation, setup, NonZeroU32::new(count).unwrap())
}

fn json(summary: &Summary) -> String {
    serde_json::to_string(summary).unwrap()
}

/// Each of two LPs gets the samples 2, 4, 6 and 8, at those times.
fn sampled() -> Simulation {
    let toy = Toy::<(u64, Tally, Level, Histogram)> {
        lps: 2,
        handle: |(events, tally, level, histogram), sample, context| {
            *events += 1;
            tally.record(context, sample as f64);
            level.set(context, 99.0);
            level.set(context, sample as f64);
            histogram.record(context, sample as f64);
        },
        summarise: |(events, tally, level, histogram), end, summary| {
            summary.gauge("nodes", 1);
            summary.count("events", *events);
            summary.ratio("rate", *events as f64, end.ticks() as f64);
            summary.tally("t", tally);
            summary.level("l", level, end);
            summary.histogram("h", histogram);
        },
        ..Toy::new(|context| {
            [2, 4, 6, 8].into_iter().for_each(|time| context.schedule(ticks(time), time));
            Default::default()
        })
    };
    toy.simulation()
}

#[test]
fn a_warm_up_is_left_out_of_every_sort_of_result() {
    let names = [
        "nodes", "events", "rate", "t.count", "t.mean", "t.min", "l.mean", "l.min", "l.max",
        "h.p50",
    ];
    let whole = [2.0, 8.0, 0.4, 8.0, 5.0, 2.0, 4.0, 0.0, 8.0, 4.0];
    let from_five = [2.0, 4.0, 0.4, 4.0, 7.0, 6.0, 6.4, 4.0, 8.0, 6.0];
    let from_six = [2.0, 4.0, 0.5, 4.0, 7.0, 6.0, 7.0, 6.0, 8.0, 6.0];
    for (warm_up, expected) in [(0.0, whole), (5.0, from_five), (6.0, from_six)] {
        let oracle = Oracle::new(sampled().until(10.0).unwrap().warm_up(warm_up).unwrap());
        assert_eq!(
            names.map(|name| oracle.outcome.results.get(name).unwrap()),
            expected,
            "{warm_up}"
        );
        assert_eq!(oracle.outcome.warnings, [""; 0]);
        oracle.judge(&jittered(&protocol("time-warp"), 2, 1)).unwrap();
    }
    let late = Oracle::new(sampled().until(10.0).unwrap().warm_up(9.0).unwrap()).outcome.results;
    assert_eq!(
        ["events", "rate", "t.mean", "l.mean"].map(|name| late.get(name)),
        [Some(0.0), Some(0.0), None, Some(8.0)]
    );
}

#[test]
fn a_warm_up_that_cannot_be_honoured_is_refused_or_told() {
    let refusal = sampled()
        .until(10.0)
        .unwrap()
        .warm_up(10.0)
        .unwrap()
        .run(&Setup::sequential())
        .unwrap_err();
    assert!(refusal.is_bad_input() && refusal.to_string().contains("leaves nothing"));
    let short = Oracle::new(sampled().warm_up(50.0).unwrap()).outcome;
    assert_eq!(
        ["events", "rate", "t.count"].map(|name| short.results.get(name)),
        [Some(0.0), None, Some(0.0)]
    );
    assert!(short.warnings[0].contains("ended at time 8, within its warm-up"));

    let shrinking = Toy {
        handle: |left, _, _| *left -= 1,
        summarise: |left, _, summary| {
            summary.count("left", *left);
            summary.mean("share", *left as f64 / 4.0);
            summary.ratio("each", 4.0 - *left as f64, 2.0);
        },
        ..Toy::new(|context| {
            [1, 5].into_iter().for_each(|time| context.schedule(ticks(time), 0));
            4
        })
    };
    let outcome = Oracle::new(shrinking.simulation().warm_up(3.0).unwrap()).outcome;
    assert_eq!(json(&outcome.results), r#"{"left":2,"share":0.5,"each":1.0}"#);
    assert!(outcome.warnings[0].contains("cannot be taken out of `left`, `share`, `each`"));
}

#[test]
fn a_warm_up_changes_no_digest_of_a_bundled_model() {
    let [whole, warmed] = [0.0, 30.0]
        .map(|time| Oracle::new(queueing("Ring(8)", 0.1, 50.0).warm_up(time).unwrap()).outcome);
    let before = Oracle::new(queueing("Ring(8)", 0.1, 30.0)).outcome;
    let [all, after, before] =
        [&whole, &warmed, &before].map(|run| run.results.get("served").unwrap());
    assert_eq!(
        (warmed.digest, warmed.results.get("nodes"), after),
        (whole.digest, Some(8.0), all - before)
    );
}

#[test]
fn results_that_share_a_name_are_both_kept() {
    let summarise = |(): &(), _, summary: &mut Summary| {
        summary.mean("wait", 2.5);
        summary.count("wait", 3);
        summary.count("wait_mean", 4);
    };
    let outcome = Toy { summarise, ..Toy::new(|_| ()) }.outcome();
    assert_eq!(json(&outcome.results), r#"{"wait":3,"wait_mean":4,"wait_mean_mean":2.5}"#);
    assert!(outcome.warnings[0].contains("`wait` as `wait_mean_mean`"));
}

#[test]
fn a_result_with_no_samples_is_null() {
    let mut summary = Summary::default();
    summary.ratio("none", 0.0, 0.0);
    summary.mean("unset", f64::NAN);
    [f64::NAN, 3.0].into_iter().for_each(|value| summary.mean("some", value));
    assert_eq!(json(&summary), r#"{"none":null,"unset":null,"some":3.0}"#);
    assert_eq!(
        (summary.iter().next(), summary.get("none")),
        (Some(("none", Figure::Missing)), None)
    );
}

/// It waits 340 on some seeds, and has no wait at all on the others.
fn seldom() -> Toy<bool> {
    Toy {
        summarise: |&waited, _, summary| {
            summary.ratio("wait", if waited { 340.0 } else { 0.0 }, f64::from(waited));
            summary.ratio("never", 0.0, 0.0);
            waited.then(|| summary.count("waits", 1));
        },
        ..Toy::new(|context| context.random().chance(0.5))
    }
}

#[test]
fn replications_leave_out_a_missing_result_but_count_an_absent_total_as_zero() {
    let found = replicated(&seldom().simulation(), &Setup::sequential(), 40).unwrap();
    let [wait, never, waits] = ["wait", "never", "waits"].map(|name| found.get(name).unwrap());
    assert!(
        (10..30).contains(&wait.samples) && [wait.mean, wait.low, wait.high] == [Some(340.0); 3]
    );
    assert_eq!((never.mean, never.samples, waits.samples), (None, 0, 40));
    assert!((waits.mean.unwrap() - wait.samples as f64 / 40.0).abs() < 1e-12);
}

#[test]
fn a_failed_replication_can_be_run_again_alone() {
    let init = |context: &mut Context<'_, u64>| assert!(context.random().below(8) != 5, "unlucky");
    let simulation = Toy::new(init).simulation();
    let Err(Error::Replication { seed, error }) =
        replicated(&simulation, &Setup::sequential(), 200)
    else {
        panic!()
    };
    assert_eq!(
        simulation.seed(seed).run(&Setup::sequential()).unwrap_err().to_string(),
        error.to_string()
    );
}

#[test]
fn replications_are_the_same_under_any_accurate_setup() {
    let simulation = queueing("Ring(6)", 0.1, 20.0);
    let expected = replicated(&simulation, &Setup::sequential(), 9).unwrap();
    assert_eq!(
        (expected.count, expected.first.digest),
        (9, Oracle::new(simulation.clone()).outcome.digest)
    );
    for setup in [jittered(&protocol("time-warp"), 3, 1), threads(&protocol("cmb"), 2)] {
        assert_eq!(replicated(&simulation, &setup, 9).unwrap().results, expected.results);
    }
}

/// The share of 600 studies of ten replications whose interval covers the truth. For a true 95% interval, its
/// standard deviation is 0.9%.
fn coverage(simulation: &Simulation, name: &str, truth: f64) -> f64 {
    let covers = |seed: &u64| {
        let found = replicated(&simulation.clone().seed(*seed), &Setup::sequential(), 10).unwrap();
        found
            .get(name)
            .is_some_and(|interval| interval.low <= Some(truth) && Some(truth) <= interval.high)
    };
    let share = (1..=600).filter(covers).count() as f64 / 600.0;
    println!("{name}: {share}");
    share
}

#[test]
#[ignore = "takes a while"]
fn intervals_cover_a_closed_network_s_utilisation_95_times_in_100() {
    let (servers, jobs) = (6.0, 18.0);
    let network = queueing("Ring(6)", 0.0, 300.0).warm_up(100.0).unwrap();
    assert!((0.92..0.98).contains(&coverage(
        &network,
        "utilisation",
        jobs / (jobs + servers - 1.0)
    )));
    // The jobs start evenly spread, which keeps the servers busier than they will be later.
    assert!(
        coverage(&queueing("Ring(6)", 0.0, 20.0), "utilisation", jobs / (jobs + servers - 1.0))
            < 0.8
    );
}

#[test]
#[ignore = "takes a while"]
fn intervals_cover_the_wait_of_an_m_m_1_queue_95_times_in_100() {
    const SERVICE: u64 = 1 << 20;
    let queue = Toy::<(Time, Tally)> {
        handle: |(free_at, waits), _, context| {
            let start = context.now().max(*free_at);
            let wait = context.until(start);
            waits.record(context, wait.ticks() as f64 / SERVICE as f64);
            *free_at = start + context.random().exponential(ticks(SERVICE));
            let gap = context.random().exponential(ticks(2 * SERVICE));
            context.schedule(gap, 0);
        },
        summarise: |(_, waits), _, summary| summary.tally("wait", waits),
        ..Toy::new(|context| {
            context.schedule(ticks(0), 0);
            Default::default()
        })
    };
    let queue = queue
        .simulation()
        .until(2100.0 * SERVICE as f64)
        .unwrap()
        .warm_up(100.0 * SERVICE as f64)
        .unwrap();
    // At a load of 0.5, the mean wait is 0.5 / (1 - 0.5) services.
    assert!((0.92..0.98).contains(&coverage(&queue, "wait.mean", 1.0)));
}
