//! Two safeguards of the executor that matter only in rare schedules. Random descriptors reach those
//! too seldom, so each test here fixes the bindings and the model, and draws many schedules.

use std::cell::RefCell;

use spectrum::model::{Links, LpId, Random};
use spectrum::{Error, Setup, Simulation};

use crate::support::coverage::Coverage;
use crate::support::dice::{Dice, cases};
use crate::support::script::{Script, ticks};
use crate::support::*;

/// Whether a step of a snapshot leaps exactly as far as a message that it then cancels. The step
/// must run no safe event, since the leap might otherwise have stopped at what that event sends.
fn leaps_to_a_cancelled_message(step: &str) -> bool {
    let Some((_, after)) = step.split_once("leapt to ") else { return false };
    let notes: Vec<&str> = after.split("; ").collect();
    let at_leap = format!("@{}", notes[0]);
    notes.iter().any(|note| note.starts_with("cancelled ") && note.ends_with(&at_leap))
        && !notes.iter().any(|note| note.starts_with("ran "))
}

fn a_leap_stops_short_of_a_message_that_is_about_to_be_cancelled(extent: Extent) {
    let usual = extent.pick(100, 2000);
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
    let mut coverage = Coverage::of_cases(usual);
    for case in cases(usual) {
        println!("case {case}");
        let oracle = Oracle::new(sparse.clone().simulation().until(100.0).unwrap().seed(case));
        let workers = 2 + case as u32 % 2;
        oracle.judge(&jittered(&lazy, workers, case)).unwrap();
        let steps = jittered_steps(oracle.simulation, &lazy, workers, case);
        coverage.sometimes("a shard leaps", steps.contains("leapt to "));
        coverage.sometimes(
            "a leap stops at a message that is then cancelled",
            steps.lines().any(leaps_to_a_cancelled_message),
        );
    }
    coverage.assert_reached();
}
sample_and_whole!(a_leap_stops_short_of_a_message_that_is_about_to_be_cancelled);

/// What the handler of the showers model has done, including all that was later undone.
#[derive(Default)]
struct ShowerLog {
    /// For each LP, the time of the beat that it ran last.
    last_beat: [u64; 4],
    /// The receiver and the timestamp of each shower that has been sent.
    showers: Vec<(LpId, u64)>,
    /// Whether an LP was rolled back where no message could have caused that.
    cancelled_back: bool,
}

impl ShowerLog {
    /// An LP that repeats a beat has been rolled back to some point since the beat before. Only
    /// showers pass between LPs, so if none was ever sent for that interval, the cause was neither
    /// a straggler nor an anti-message. That leaves cancelback.
    fn note_beat(&mut self, lp: LpId, now: u64, period: u64) {
        let is_repeat = now <= std::mem::replace(&mut self.last_beat[lp.index()], now);
        let interval = now.saturating_sub(period)..=now;
        let showered = self.showers.iter().any(|(to, time)| *to == lp && interval.contains(time));
        self.cancelled_back |= is_repeat && !showered;
    }
}

thread_local! {
    /// The virtual engine calls handlers on the test's own thread.
    static SHOWER_LOG: RefCell<ShowerLog> = RefCell::default();
}

fn cancelling_back_never_undoes_what_a_shard_has_reported_as_done(extent: Extent) {
    let usual = extent.pick(120, 5000);
    // Each LP has a regular beat. Now and then a beat sends a shower of 40 events, which sets off
    // the memory alarm.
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
                let (now, period) = (scene.now().ticks(), 1 + u64::from(scene.lp().0) * 3);
                scene.schedule(ticks(period), 1);
                SHOWER_LOG.with_borrow_mut(|log| {
                    log.note_beat(scene.lp(), now, period);
                    log.showers.extend((drops > 0).then_some((to, now + 2)));
                });
            }
        },
        ..Script::default()
    };
    let run = |simulation: &Simulation, setup: &Setup| {
        SHOWER_LOG.take();
        (simulation.run(setup), SHOWER_LOG.take().cancelled_back)
    };
    let mut coverage = Coverage::of_cases(usual);
    for case in cases(usual) {
        let mut dice = Dice::new(case);
        println!("case {case}");
        let algorithm = dice.pick(&["Mattern", "Samadi", "TokenRing", "Snapshot"]);
        let protocol = variant(
            "time-warp",
            &format!("dissemination: [AntiMessages(Aggressive), GlobalMinimum({algorithm})]"),
        );
        let simulation = showers.clone().simulation().until(60.0).unwrap().seed(case);
        let unlimited = jittered(&protocol, 4, case);
        // Some cases also run with no limit, to show that the log mistakes no other rollback for
        // cancelback.
        if case.is_multiple_of(25) {
            let (outcome, cancelled_back) = run(&simulation, &unlimited);
            assert!(!cancelled_back);
            coverage.sometimes(
                "a run with no limit rolls back",
                outcome.unwrap().counters.rollbacks > 0,
            );
        }
        let (result, cancelled_back) =
            run(&simulation, &unlimited.memory_limit(dice.pick(&[8000, 12000, 16000])));
        coverage.sometimes(
            &format!("a run under {algorithm} cancels back and then finishes"),
            cancelled_back && result.is_ok(),
        );
        match result {
            Err(Error::OutOfMemory { .. }) => {
                assert!(simulation.run(&Setup::sequential().memory_limit(6000)).is_err())
            }
            other => assert_eq!(other.unwrap().digest, Oracle::new(simulation).outcome.digest),
        }
    }
    // A sample is too small to cancel back under every algorithm.
    if extent == Extent::Whole {
        coverage.assert_reached();
    }
}
sample_and_whole!(cancelling_back_never_undoes_what_a_shard_has_reported_as_done);
