//! A model's fault is the same under every accurate protocol, and a wrong guess is no fault.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};

use spectrum::model::{Fault, FaultKind, Links, LpId, Time};
use spectrum::{Error, Setup, Simulation};

use crate::support::script::{Scene, Script, ticks};
use crate::support::*;

thread_local! {
    /// The time of the latest event that [`busy_until_doom`] has told to fail on this thread.
    static LATEST_DOOM: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Checks that every run gives the sequential fault and the sequential output up to it. If the
/// script is doomed, some virtual run must also meet a later fault, and report the first instead.
fn same_fault_everywhere(extent: Extent, script: Script) -> Fault {
    let simulation = script.simulation();
    let fault_of = |setup: &Setup| match run_with_output(&simulation, setup) {
        (Err(Error::Fault(fault)), output) => (fault, output),
        other => panic!("{other:?}: {setup:?}"),
    };
    let expected = fault_of(&Setup::sequential());
    let (first_doom, mut latest_doom) = (LATEST_DOOM.take(), None);
    for protocol in extent.accurate_protocols().into_iter().filter(|p| p.name() != "feed-forward") {
        for setup in (0..4).map(|seed| jittered(&protocol, 4, seed)) {
            assert_eq!(fault_of(&setup), expected, "{setup:?}");
        }
        latest_doom = latest_doom.max(LATEST_DOOM.take());
        let setup = threads(&protocol, 3);
        assert_eq!(fault_of(&setup), expected, "{setup:?}");
        LATEST_DOOM.take();
    }
    assert!(first_doom.is_none() || latest_doom > first_doom, "no run met a later fault");
    expected.0
}

/// Passes a message on for ever, and says whether it is time for this LP to fail. Each would fail
/// in the end, and LP 2 does so first.
fn busy_until_doom(scene: &mut Scene<'_>) -> bool {
    scene.emit(format!("{} at {}", scene.lp(), scene.now().ticks()));
    scene.send(LpId((scene.lp().0 + 1) % 4), ticks(2), 0);
    let now = scene.now().ticks();
    let is_doomed = now >= [44, 42, 40, 40][scene.lp().index()];
    LATEST_DOOM.set(LATEST_DOOM.get().max(is_doomed.then_some(now)));
    is_doomed
}

macro_rules! doomed {
    ($scene:ident => $deed:expr) => {
        Script {
            init: |scene| scene.schedule(ticks(0), 0),
            handle: |_, _, $scene| {
                if busy_until_doom($scene) {
                    $deed
                }
            },
            ..Script::default()
        }
    };
}

fn a_reported_failure(extent: Extent) {
    let fault = same_fault_everywhere(extent, doomed!(scene => scene.fail("out of stock")));
    assert_eq!(fault.to_string(), "LP 2 at time 40: out of stock");
}
sample_and_whole!(a_reported_failure);

fn a_panic(extent: Extent) {
    let fault = same_fault_everywhere(extent, doomed!(scene => panic!("out of luck")));
    assert_eq!(fault.kind, FaultKind::Panicked("out of luck".into()));
}
sample_and_whole!(a_panic);

fn a_send_below_the_declared_delay(extent: Extent) {
    let fault = same_fault_everywhere(extent, doomed!(scene => scene.send(LpId(1), ticks(1), 0)));
    assert_eq!(fault.kind, FaultKind::BelowLinkDelay { to: LpId(1), delay: 1, least: 2 });
}
sample_and_whole!(a_send_below_the_declared_delay);

fn a_send_with_no_link(extent: Extent) {
    let links: Links = (0..4).map(|lp| (LpId(lp), LpId((lp + 1) % 4), ticks(2))).collect();
    let script = Script { links, ..doomed!(scene => scene.send(LpId(1), ticks(2), 0)) };
    assert_eq!(same_fault_everywhere(extent, script).kind, FaultKind::NoLink(LpId(1)));
}
sample_and_whole!(a_send_with_no_link);

fn a_send_to_nobody(extent: Extent) {
    let fault = same_fault_everywhere(extent, doomed!(scene => scene.send(LpId(4), ticks(2), 0)));
    assert_eq!(fault.kind, FaultKind::NoSuchLp(LpId(4)));
}
sample_and_whole!(a_send_to_nobody);

fn a_send_past_the_end_of_the_clock(extent: Extent) {
    let fault = same_fault_everywhere(extent, doomed!(scene => scene.schedule(ticks(u64::MAX), 0)));
    assert_eq!(fault.kind, FaultKind::TimeOverflow);
}
sample_and_whole!(a_send_past_the_end_of_the_clock);

#[test]
fn a_failure_while_building() {
    let init = |scene: &mut Scene<'_>| assert!(scene.lp() == LpId(0), "no such part");
    assert_eq!(
        same_fault_everywhere(Extent::Whole, Script { init, ..Script::default() }).lp,
        LpId(1)
    );
}

#[test]
fn a_fault_that_a_rollback_clears_is_no_fault() {
    static WRONG_GUESSES: AtomicU32 = AtomicU32::new(0);
    let script = Script {
        init: |scene| match scene.lp() {
            LpId(0) => scene.send(LpId(3), ticks(5), 1),
            LpId(3) => scene.schedule(ticks(9), 0),
            _ => {}
        },
        handle: |stock, delivery, scene| {
            *stock += delivery;
            if *stock == 0 {
                WRONG_GUESSES.fetch_add(1, Ordering::Relaxed);
                *stock = 99;
                scene.emit("sold what we do not have");
                panic!("out of stock");
            }
        },
        ..Script::default()
    };
    let oracle = Oracle::new(script.simulation());
    for saving in ["Copy", "Every(3)", "Reverse"] {
        let protocol = variant("time-warp", &format!("accuracy: Rollback({saving})"));
        oracle.judge(&calm(&protocol, 4)).unwrap();
        assert!(WRONG_GUESSES.swap(0, Ordering::Relaxed) > 0);
    }
}

#[test]
fn a_broken_appointment_is_named() {
    let appointment = |input: Time| input + ticks(50);
    let simulation =
        Script { appointment, ..doomed!(scene => ()) }.simulation().until(99.0).unwrap();
    for setup in [calm(&protocol("appointments"), 4), threads(&protocol("appointments"), 4)] {
        let result = simulation.run(&setup);
        assert!(matches!(result, Err(Error::BrokenPromise { .. })), "{result:?}");
    }
}

#[test]
fn a_panic_outside_a_handler_ends_the_run() {
    let script = Script { appointment: |_| panic!("lost the diary"), ..doomed!(scene => ()) };
    for setup in [calm(&protocol("appointments"), 4), threads(&protocol("appointments"), 4)] {
        let error = script.clone().simulation().run(&setup).unwrap_err();
        assert_eq!(error.to_string(), "the run was aborted: lost the diary");
    }
}

#[test]
fn wrong_declarations_are_refused() {
    let refusal = |script| Simulation::new(script).unwrap_err().to_string();
    assert_eq!(refusal(Script { lps: 0, ..Script::default() }), "the model has no LPs");
    let links = Links::from_iter([(LpId(1), LpId(4), ticks(1))]);
    let stray = refusal(Script { links, ..Script::default() });
    assert_eq!(stray, "the model links LP 1 to LP 4, but has only 4 LPs");
}

#[test]
fn a_fault_downstream_of_an_endless_source_is_reached() {
    let script = Script {
        lps: 2,
        links: Links::from_iter([(LpId(0), LpId(1), ticks(2))]),
        init: |scene| (scene.lp().0..1).for_each(|_| scene.schedule(ticks(1), 0)),
        handle: |_, _, scene| match scene.lp() {
            LpId(0) => {
                scene.schedule(ticks(1), 0);
                scene.send(LpId(1), ticks(2), 0);
            }
            _ if scene.now().ticks() == 100 => scene.fail("enough"),
            _ => {}
        },
        ..Script::default()
    };
    for protocol in accurate_protocols() {
        let error = script.clone().simulation().run(&calm(&protocol, 2)).unwrap_err();
        assert_eq!(error.to_string(), "LP 1 at time 100: enough", "{}", protocol.name());
    }
}
