//! Saving a run, and going on from there.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Data, Delay, Links, Model};
use spectrum::study::{BugKind, verify};
use spectrum::{Engine, Error, Setup, Simulation, Stop, workloads};

use crate::support::coverage::Coverage;
use crate::support::stress_model::{Shape, stress_model};
use crate::support::toy::Toy;
use crate::support::*;

/// A checkpoint in version 1 of the format. It stands for the files that users already have, so it
/// must never be regenerated.
const FIXTURE: &str = "tests/fixtures/accumulator-v1.checkpoint";

fn refusal(simulation: &Simulation, path: &Path) -> String {
    let (result, output) = run_with_output(simulation, &Setup::sequential().resume(path));
    let error = result.unwrap_err();
    assert!(error.is_bad_input() && output.is_empty(), "{error}");
    error.to_string()
}

#[test]
#[ignore = "takes a while"]
fn every_protocol_saves_the_same_bytes_and_goes_on_from_them() {
    let (oracle, (_folder, path)) = (Oracle::new(stress_model(Shape::Web, 14, 1, 3)), place());
    let saving = |setup: Setup| setup.checkpoint(&path).checkpoint_every(8.0);
    oracle.judge(&saving(Setup::sequential())).unwrap();
    let expected = fs::read(&path).unwrap();
    let mut coverage = Coverage::default();
    for protocol in accurate_protocols() {
        for setup in [jittered(&protocol, 4, 1), threads(&protocol, 2)] {
            let Ok(resumed) = oracle.judge(&setup.clone().resume(&path)) else {
                assert_eq!(protocol.name(), "feed-forward");
                continue;
            };
            assert_eq!(resumed.resumed_from, Some(24.0));
            fs::remove_file(&path).unwrap();
            let saved = oracle.judge(&saving(setup)).unwrap();
            coverage.sometimes_counts(&["anti_messages", "null_messages", "rounds"], &saved);
            coverage.sometimes(
                "a resumed run rolls back",
                resumed.engine == Engine::Virtual && resumed.counters.rollbacks > 0,
            );
            assert!(fs::read(&path).unwrap() == expected, "{}", protocol.name());
        }
    }
    coverage.assert_reached();
}

#[test]
fn a_resumed_run_saves_what_an_unbroken_one_would() {
    let (oracle, (folder, path)) = (Oracle::new(accumulator(20)), place());
    let unbroken = folder.path().join("unbroken");
    oracle.judge(&Setup::sequential().checkpoint(&unbroken).checkpoint_every(10.0)).unwrap();
    oracle.judge(&Setup::sequential().checkpoint(&path).checkpoint_every(300.0)).unwrap();
    assert_ne!(fs::read(&path).unwrap(), fs::read(&unbroken).unwrap());
    let resumed = oracle
        .judge(
            &threads(&protocol("auto"), 3).resume(&path).checkpoint(&path).checkpoint_every(10.0),
        )
        .unwrap();
    assert!(resumed.resumed_from.unwrap() > 0.0);
    assert_eq!(fs::read(&path).unwrap(), fs::read(&unbroken).unwrap());
}

#[test]
fn a_checkpoint_of_version_1_still_opens() {
    let oracle = Oracle::new(workloads::load("tests/fixtures/accumulator.ron").unwrap());
    for setup in [Setup::sequential(), threads(&protocol("time-warp"), 2)] {
        assert!(oracle.judge(&setup.resume(FIXTURE)).unwrap().resumed_from.unwrap() > 0.0);
    }
}

#[test]
fn any_damage_is_refused_before_anything_is_written() {
    let (simulation, (_folder, path)) = (stress_model(Shape::Web, 2, 1, 3), place());
    simulation.run(&Setup::sequential().checkpoint(&path).checkpoint_every(20.0)).unwrap();
    let whole = fs::read(&path).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << (at % 8);
        fs::write(&path, flipped).unwrap();
        let cause = match at {
            0..20 => "it is not a checkpoint",
            20..24 => "and this release reads 1",
            _ => "its checksum does not match",
        };
        assert!(refusal(&simulation, &path).contains(cause), "{at}");
        fs::write(&path, &whole[..at]).unwrap();
        assert!(refusal(&simulation, &path).contains("cut short"), "{at}");
    }
    assert!(refusal(&simulation, path.parent().unwrap()).ends_with("it is not a file"));
}

#[test]
fn a_checkpoint_of_another_scenario_is_refused_with_what_differs() {
    let (_folder, path) = place();
    let phold = |lps, remote, rest| {
        scenario(&format!(
            "model: Phold(lps: {lps}, population: 1, remote: {remote}, lookahead: 0.1, mean: 1.0), {rest}"
        ))
    };
    phold(8, "0.5", "end: 9.0")
        .run(&Setup::sequential().checkpoint(&path).checkpoint_every(5.0))
        .unwrap();
    for (other, cause) in [
        (phold(9, "0.5", "end: 9.0"), "it has 8 LPs, not 9"),
        (phold(8, "0.5", "end: 9.0, seed: 2"), "its seed is 1, not 2"),
        (phold(8, "0.5", "end: 8.0"), "it ends at 9, not at 8"),
        (phold(8, "0.5001", "end: 9.0"), "its model has other parameters"),
        (stress_model(Shape::Web, 8, 1, 1), "its model has other parameters"),
    ] {
        assert!(refusal(&other, &path).contains(cause), "{cause}");
    }
    phold(8, " /* the same */ 0.5", "seed: 1, end: 9.0")
        .run(&Setup::sequential().resume(&path))
        .unwrap();
}

#[test]
fn a_state_that_would_not_come_back_whole_is_not_saved() {
    #[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
    struct Forgetful(#[serde(skip)] u32, u8);

    impl Model for Forgetful {
        type State = Self;
        type Event = ();

        fn lps(&self) -> u32 {
            1
        }

        fn links(&self) -> Links {
            Links::new()
        }

        fn typical_delay(&self) -> Delay {
            Delay::TICK
        }

        fn init(&self, context: &mut Context<'_, ()>) -> Self {
            context.schedule(self.timescale().unit().scaled(2.0), ());
            Self(7, 0)
        }

        fn handle(&self, _: &mut Self, _: &(), _: &mut Context<'_, ()>) {}
    }

    let (folder, path) = place();
    let simulation = Simulation::new(Forgetful::default()).unwrap();
    let result = simulation.run(&Setup::sequential().checkpoint(&path).checkpoint_every(1.0));
    let whole = simulation.until(1.0).unwrap();
    let warning = &whole.run(&Setup::sequential().checkpoint(&path)).unwrap().warnings[0];
    assert!(warning.contains("cannot be extended") && warning.contains("differs"), "{warning}");
    let bug = verify(&whole, &[], None).unwrap().bug.unwrap();
    assert!(bug.kind == BugKind::NotStorable && bug.detail.contains("#[serde(skip)]"), "{bug}");
    assert!(
        matches!(result, Err(Error::Aborted(why)) if why.contains("LP 0") && why.contains("differs"))
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_finished_run_can_be_extended_again_and_again() {
    let (oracle, (_folder, path)) =
        (Oracle::new(stress_model(Shape::Web, 14, 1, 3).until(60.0).unwrap()), place());
    let until = |end| oracle.simulation.clone().until(end).unwrap();
    until(20.0).run(&jittered(&protocol("time-warp"), 4, 1).checkpoint(&path)).unwrap();
    assert!(refusal(&until(60.0), &path).contains("it ends at 20, not at 60 (`--end TIME`"));
    let longer =
        until(41.0).run(&threads(&protocol("auto"), 2).extend(&path).checkpoint(&path)).unwrap();
    assert_eq!((longer.resumed_from, longer.ended_at), (Some(20.0), 41.0));
    assert_eq!(oracle.judge(&Setup::sequential().extend(&path)).unwrap().resumed_from, Some(41.0));
    for (other, cause) in [
        (until(30.0), "it is at time 41 already, which is past the end at 30"),
        (until(60.0).seed(77), "not 77"),
        (until(60.0).warm_up(5.0).unwrap(), "its warm-up is 0, not 5"),
    ] {
        let error = other.run(&Setup::sequential().extend(&path)).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn an_extended_run_heeds_a_request_to_stop_that_lay_past_its_first_end() {
    let toy = Toy {
        handle: |(), _, context| {
            (context.now().ticks() == 100).then(|| context.stop());
            context.schedule(Delay::from_ticks(100), 0);
        },
        ..Toy::new(|context| context.schedule(Delay::ZERO, 0))
    };
    let (oracle, (_folder, path)) = (Oracle::new(toy.simulation().until(5000.0).unwrap()), place());
    let first =
        oracle.simulation.clone().until(500.0).unwrap().run(&Setup::sequential().checkpoint(&path));
    assert_eq!(first.unwrap().stop, Stop::EndTime);
    let extended = oracle.judge(&Setup::sequential().extend(&path)).unwrap();
    assert_eq!((extended.stop, extended.ended_at), (Stop::Requested, 1000.0));
}

/// A model of one such state must pass `verify`, and go on from a checkpoint.
fn is_storable<S: Data>(init: fn(&mut Context<'_, u64>) -> S) {
    let handle = |_: &mut S, _, context: &mut Context<'_, u64>| context.schedule(Delay::TICK, 0);
    let (oracle, (_folder, path)) =
        (Oracle::new(Toy { handle, ..Toy::new(init) }.simulation().until(9.0).unwrap()), place());
    assert_eq!(
        verify(&oracle.simulation, &[calm(&protocol("time-warp"), 1)], None).unwrap().bug,
        None
    );
    oracle.judge(&Setup::sequential().checkpoint(&path).checkpoint_every(5.0)).unwrap();
    assert_eq!(oracle.judge(&Setup::sequential().resume(&path)).unwrap().resumed_from, Some(5.0));
}

fn started<S>(context: &mut Context<'_, u64>, state: S) -> S {
    context.schedule(Delay::TICK, 0);
    state
}

#[test]
fn tagged_enums_optional_fields_and_nan_are_stored_and_are_no_bug() {
    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Tagged {
        Busy { since: f64 },
    }

    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Odd {
        Tagged(Tagged),
        Number(u8),
    }

    /// Postcard would read `spare` from the first byte of `counts`.
    #[derive(Clone, PartialEq, Serialize, Deserialize)]
    struct Sparse {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        spare: Option<u8>,
        counts: Vec<u8>,
        least: f64,
    }

    is_storable(|context| {
        started(context, vec![Odd::Number(3), Odd::Tagged(Tagged::Busy { since: 0.1 })])
    });
    for init in [
        (|context| started(context, Sparse { spare: None, counts: vec![0], least: 2.0 }))
            as fn(&mut Context<'_, u64>) -> _,
        |context| started(context, Sparse { spare: None, counts: vec![0], least: f64::NAN }),
        |context| started(context, Sparse { spare: Some(1), counts: vec![], least: f64::NAN }),
    ] {
        is_storable(init);
    }
}
