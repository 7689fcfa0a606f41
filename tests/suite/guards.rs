//! Two safeguards of the executor that matter only in rare schedules. Random descriptors reach those
//! too seldom, so each test here fixes the bindings and the model, and draws many schedules.

use spectrum::model::{Links, LpId, Random};
use spectrum::{Error, Setup};

use crate::support::dice::{Dice, cases};
use crate::support::script::{Script, ticks};
use crate::support::*;

#[test]
fn a_leap_stops_short_of_a_message_that_is_about_to_be_cancelled() {
    let lazy = variant(
        "time-warp",
        "embedding: [LinkDelays], dissemination: [AntiMessages(Lazy), NullMessages(Carrier)]",
    );
    // Few events and long gaps make for long leaps.
    let sparse = Script {
        links: Links::any_to_any(ticks(1)),
        init: |scene| scene.schedule(ticks(1 + u64::from(scene.lp().0)), 0),
        handle: |history, event, scene| {
            *history = Random::new(*history, event ^ scene.random().bits()).bits();
            scene.send(
                LpId(*history as u32 % 3),
                ticks([1, 1, 2, 5, 30][(*history >> 32) as usize % 5]),
                *history,
            );
        },
        lps: 3,
        ..Script::default()
    };
    for case in cases(2000) {
        println!("case {case}");
        let oracle = Oracle::new(sparse.clone().simulation().until(100.0).unwrap().seed(case));
        oracle.judge(&jittered(&lazy, 2 + case as u32 % 2, case)).unwrap();
    }
}

#[test]
fn cancelling_back_never_undoes_what_a_shard_has_reported_as_done() {
    // Now and then an event sends a shower, which sets off the memory alarm.
    let showers = Script {
        init: |scene| scene.schedule(ticks(2), 1),
        handle: |sum, event, scene| {
            *sum += event;
            if event > 0 {
                let (to, drops) = (
                    LpId(scene.random().below(4)),
                    if scene.random().chance(0.1) { 40 } else { 0 },
                );
                (0..drops).for_each(|_| scene.send(to, ticks(2), 0));
                scene.schedule(ticks(1 + u64::from(scene.lp().0) * 3), 1);
            }
        },
        ..Script::default()
    };
    for case in cases(5000) {
        let mut dice = Dice::new(case);
        println!("case {case}");
        let algorithm = dice.pick(&["Mattern", "Samadi", "TokenRing", "Snapshot"]);
        let protocol = variant(
            "time-warp",
            &format!("dissemination: [AntiMessages(Aggressive), GlobalMinimum({algorithm})]"),
        );
        let simulation = showers.clone().simulation().until(60.0).unwrap().seed(case);
        match simulation
            .run(&jittered(&protocol, 4, case).memory_limit(dice.pick(&[8000, 12000, 16000])))
        {
            Err(Error::OutOfMemory { .. }) => {
                assert!(simulation.run(&Setup::sequential().memory_limit(6000)).is_err())
            }
            other => assert_eq!(other.unwrap().digest, Oracle::new(simulation).outcome.digest),
        }
    }
}
