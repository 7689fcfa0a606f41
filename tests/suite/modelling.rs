//! Priorities, fair ties, cancellation, statistics, a warm-up and the log stay right under any protocol, and across
//! a checkpoint.

use std::sync::Arc;

use spectrum::model::{Context, LpId, Priority, Tally, Ties, Time};
use spectrum::study::{analyze, verify};
use spectrum::{Error, LogFilter, Protocol, Setup, Simulation, Stop};

use crate::support::coverage::Coverage;
use crate::support::dice::{Dice, cases};
use crate::support::fuse::Fuse;
use crate::support::market::Market;
use crate::support::script::ticks;
use crate::support::toy::Toy;
use crate::support::*;

fn any_descriptor_gives_the_sequential_results_and_log(extent: Extent) {
    let usual = extent.pick(30, 3000);
    let (mut coverage, (_folder, path), all) =
        (Coverage::of_cases(usual), place(), LogFilter::default());
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        let Ok(protocol) =
            Protocol::from_ron(&format!("Protocol(name: \"case {case}\", {})", dice.variables()))
        else {
            continue;
        };
        let ties = dice.pick(&[Ties::Fair, Ties::LowestId]);
        let market = Market::new(dice.pick(&[2, 5, 11]), dice.pick(&[0, 1, 2]), ties);
        let oracle = Oracle::new(
            market.until(30.0).warm_up(dice.pick(&[0.0, 9.0, 25.0])).unwrap().seed(case),
        );
        let (setup, simulation) = (dice.setup(&protocol), &oracle.simulation);
        let Ok(outcome) = oracle.judge(&setup) else { continue };
        coverage.sometimes_counts(&["anti_messages", "coasted", "null_messages"], &outcome);
        coverage.sometimes("an event runs late", !outcome.exact);
        let (saved, log) =
            logged(simulation, &setup.clone().checkpoint(&path).checkpoint_every(7.0), &all);
        assert_eq!(log.lines().count() as u64, saved.counters.committed, "{setup:?}");
        if setup.is_accurate() {
            assert!(log == logged(simulation, &Setup::sequential(), &all).1, "{setup:?}");
            let (resumed, whole) = logged(simulation, &setup.clone().resume(&path), &all);
            assert!(whole == log && resumed.resumed_from > Some(0.0), "{setup:?}");
            assert_eq!(
                (resumed.digest, &resumed.results),
                (outcome.digest, &outcome.results),
                "{setup:?}"
            );
        }
    }
    coverage.assert_reached();
}
sample_and_whole!(any_descriptor_gives_the_sequential_results_and_log);

#[test]
#[ignore = "takes a while"]
fn the_catalogue_and_the_studies_agree_on_such_a_model() {
    for ties in [Ties::Fair, Ties::LowestId] {
        let oracle = Oracle::new(Market::new(9, 1, ties).until(60.0).warm_up(20.0).unwrap());
        let protocols = accurate_protocols();
        let on_threads =
            protocols.iter().filter(|protocol| oracle.judge(&threads(protocol, 2)).is_ok());
        assert!(on_threads.count() > 30);
        let setups: Vec<_> = protocols.iter().map(|protocol| jittered(protocol, 3, 1)).collect();
        let found = verify(&oracle.simulation, &setups, None).unwrap();
        assert!(found.passed(), "{:?}", found.bug);
        let analysis = analyze(&oracle.simulation, &calm(&protocol("time-warp"), 3)).unwrap();
        assert_eq!([found.events, analysis.events], [oracle.outcome.counters.committed; 2]);
    }
}

#[test]
fn priorities_order_the_events_of_a_round() {
    let toy = Toy {
        handle: |(), event, context| {
            context.emit(event);
            if event == 1 {
                context.schedule(ticks(0), 7);
                context.send_with_priority(LpId(0), ticks(0), Priority::HIGH, 6);
            }
        },
        ..Toy::new(|context| {
            for (event, priority) in [(5, i8::MIN), (4, -1), (3, 0), (2, 1), (1, i8::MAX)] {
                context.send_with_priority(LpId(0), ticks(9), Priority(priority), event);
            }
        })
    };
    assert_eq!(Oracle::new(toy.simulation()).output, "1\n2\n3\n4\n5\n6\n7\n");
}

/// Four clients ask LP 0 for the same instant, again and again, and the last two send a tick earlier.
fn winners(ties: Ties, seed: u64) -> Vec<usize> {
    let arbiter = Toy {
        lps: 5,
        ties,
        handle: |granted, client, context| match context.lp().0 {
            0 if *granted < context.now() => {
                *granted = context.now();
                context.emit(client);
            }
            0 => {}
            own => {
                context.send(LpId(0), ticks(if own > 2 { 2 } else { 1 }), own.into());
                context.schedule(ticks(4), 0);
            }
        },
        ..Toy::new(|context| {
            context.schedule(ticks([0, 2, 2, 1, 1][context.lp().index()]), 0);
            Time::ZERO
        })
    };
    let oracle = Oracle::new(arbiter.simulation().until(16_000.0).unwrap().seed(seed));
    oracle.output.lines().map(|client| client.parse().unwrap()).collect()
}

#[test]
fn a_fair_arbiter_favours_neither_an_id_nor_a_delay() {
    assert_eq!(winners(Ties::LowestId, 1), [3; 4000]);
    let fair = winners(Ties::Fair, 1);
    for client in 1..=4 {
        // The standard deviation is 27.
        let wins = fair.iter().filter(|&&winner| winner == client).count();
        assert!(wins.abs_diff(1000) < 100, "client {client} won {wins} times");
    }
    assert!(fair == winners(Ties::Fair, 1) && fair != winners(Ties::Fair, 2));
}

/// The event at time 10 cancels the one at time 300, if there is one.
fn answered_in_time(init: fn(&mut Context<'_, u64>) -> bool) -> Simulation {
    let handle = |answered: &mut bool, _, _: &mut Context<'_, u64>| *answered = true;
    Toy {
        lps: 3,
        handle,
        is_cancelled: |answered, event| *answered && event == 300,
        ..Toy::new(init)
    }
    .simulation()
}

#[test]
fn a_cancelled_event_leaves_no_trace() {
    let timed = answered_in_time(|context| {
        [10, 300].into_iter().for_each(|time| context.schedule(ticks(time), time));
        false
    });
    let untimed = answered_in_time(|context| {
        context.schedule(ticks(10), 10);
        false
    });
    for end in [None, Some(100.0), Some(400.0)] {
        let ending = |simulation: &Simulation| {
            end.into_iter().try_fold(simulation.clone(), |run, end| run.until(end)).unwrap()
        };
        let expected = Oracle::new(ending(&untimed)).outcome;
        assert_eq!((expected.stop, expected.ended_at), (Stop::NoEvents, end.unwrap_or(10.0)));
        let oracle =
            Oracle { simulation: ending(&timed), outcome: expected, output: String::new() };
        assert_eq!(oracle.judge(&Setup::sequential()).unwrap().counters.executed, 3);
        for name in ["cmb", "time-warp", "auto"] {
            oracle.judge(&jittered(&protocol(name), 3, 1)).unwrap();
        }
    }
}

#[test]
fn a_log_names_each_sender_and_can_be_narrowed() {
    let relay = |ties| Toy {
        lps: 3,
        ties,
        handle: |(), hops, context| {
            context.send(LpId((context.lp().0 + 1) % 3), ticks(2), hops + 1)
        },
        ..Toy::new(|context| (context.lp().0..1).for_each(|_| context.schedule(ticks(0), 0)))
    };
    for ties in [Ties::LowestId, Ties::Fair] {
        let simulation = relay(ties).simulation().until(9.0).unwrap();
        let log = |filter: LogFilter| {
            logged(&simulation, &jittered(&protocol("time-warp"), 3, 1), &filter).1
        };
        assert_eq!(
            log(LogFilter::default()),
            "0\t0\t0\t0\n2\t1\t0\t1\n4\t2\t1\t2\n6\t0\t2\t3\n8\t1\t0\t4\n"
        );
        let narrow = LogFilter::default()
            .lps([LpId(0), LpId(1)])
            .from(Time::from_ticks(2))
            .until(Time::from_ticks(8));
        assert_eq!(log(narrow), "2\t1\t0\t1\n6\t0\t2\t3\n");
    }
}

#[test]
fn a_resumed_log_says_so_if_it_lacks_its_start() {
    let (simulation, (_folder, path)) = (phold(4, 0.1, 9.0), place());
    let saving = Setup::sequential().checkpoint(&path);
    simulation.run(&saving.clone().checkpoint_every(5.0)).unwrap();
    let from_five = LogFilter::default().from(simulation.timescale().time(5.0).unwrap());
    let expected = logged(&simulation, &Setup::sequential(), &from_five).1;
    let (outcome, log) =
        logged(&simulation, &saving.resume(&path).checkpoint_every(7.0), &LogFilter::default());
    assert!(
        log == expected && outcome.warnings[0].contains("the log starts at time 5"),
        "{outcome:?}"
    );
    let (outcome, log) = logged(&simulation, &Setup::sequential().resume(&path), &from_five);
    assert!(log == expected && outcome.warnings.is_empty() && outcome.resumed_from == Some(7.0));
}

#[test]
fn a_delay_that_makes_no_sense_is_a_fault_with_its_lp_and_time() {
    type Handler = fn(&mut (), u64, &mut Context<'_, u64>);
    let cases: [(Handler, &str); 6] = [
        (|_, _, context| context.schedule(ticks(4).scaled(f64::NAN), 0), "not a number"),
        (
            |_, _, context| {
                context.send(LpId(0), ticks(1) + ticks(4).scaled(f64::NAN).scaled(2.0), 0)
            },
            "not a number",
        ),
        (|_, _, context| _ = context.delay(-2.0), "expected a time of zero or more, found -2.0"),
        (|_, _, context| _ = context.until(Time::from_ticks(2)), "until time 2, which has passed"),
        (
            |_, _, context| context.send_with_priority(LpId(0), ticks(1 << 54), Priority::LOW, 0),
            "too long",
        ),
        (|_, _, context| Tally::default().record(context, f64::NAN), "not a finite number"),
    ];
    for (handle, cause) in cases {
        let init = |context: &mut Context<'_, u64>| {
            (1..context.lp().0).for_each(|_| context.schedule(ticks(3), 0))
        };
        let simulation = Toy { lps: 3, handle, ..Toy::new(init) }.simulation();
        for setup in [Setup::sequential(), jittered(&protocol("time-warp"), 3, 1)] {
            let Err(Error::Fault(fault)) = simulation.run(&setup) else {
                panic!("no fault for {cause}")
            };
            assert!(
                fault.to_string().starts_with("LP 2 at time 3: ")
                    && fault.to_string().contains(cause),
                "{fault}"
            );
        }
    }
}

#[test]
fn a_log_that_began_at_a_checkpoint_keeps_its_lines_across_the_next() {
    let (simulation, (_folder, path), all) = (phold(4, 0.1, 9.0), place(), LogFilter::default());
    let saving = Setup::sequential().checkpoint(&path);
    simulation.run(&saving.clone().checkpoint_every(5.0)).unwrap();
    let (_, log) = logged(&simulation, &saving.resume(&path).checkpoint_every(7.0), &all);
    let (outcome, again) = logged(&simulation, &Setup::sequential().resume(&path), &all);
    assert!(
        again == log && outcome.warnings[0].contains("the log starts at time 5"),
        "{outcome:?}"
    );
}

#[test]
#[ignore = "takes a while"]
fn an_interrupt_among_cancelled_events_halts_past_them_and_resumes() {
    let (mut coverage, (_folder, path)) = (Coverage::default(), place());
    for case in 0..300 {
        let (mut dice, fuse) = (Dice::new(case), Arc::new(Fuse::default()));
        let simulation =
            Market { fuse: fuse.clone(), ..Market::new(7, 1, Ties::Fair) }.until(40.0).seed(case);
        let expected = Oracle::new(simulation.clone()).outcome;
        let protocol = variant(
            "time-warp",
            &format!("accuracy: Rollback({})", dice.pick(&["Every(3)", "Reverse", "Copy"])),
        );
        let setup = jittered(&protocol, 3, case);
        let halted = simulation
            .run(&fuse.light(1 + dice.0.below(300), setup.clone().checkpoint(&path)))
            .unwrap();
        coverage.sometimes("a run halts", halted.stop == Stop::Interrupted);
        let resumed = simulation.run(&setup.resume(&path)).unwrap();
        assert_eq!(
            (resumed.digest, resumed.counters.committed),
            (expected.digest, expected.counters.committed)
        );
    }
    coverage.assert_reached();
}
