//! The excerpts on which races and calibrations are run, and a race against a deadline. They are tested here, where
//! the bundled models are in reach.

use std::time::Duration;

use crate::engine::Prediction;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::Setup;
use crate::simulation::{Excerpt, Outcome, Simulation, Stop};
use crate::workloads;

fn phold(lookahead: f64, end: f64) -> Simulation {
    let model =
        format!("Phold(lps: 64, population: 4, remote: 0.5, lookahead: {lookahead:?}, mean: 1.0)");
    workloads::from_ron(&format!("Scenario(model: {model}, end: {end:?})")).unwrap()
}

fn time(excerpt: &Excerpt, name: &str, patience: f64) -> Outcome {
    let setup = excerpt.on_threads(&Protocol::named(name).unwrap(), 2);
    excerpt.time(&excerpt.simulation.prepare(&setup).unwrap(), patience).unwrap().outcome
}

#[test]
fn a_stretch_of_a_long_run_ends_as_a_run_from_the_start_does() {
    let excerpt = phold(0.5, 1e9).excerpt(&Setup::sequential(), 2, None).unwrap();
    let whole = excerpt.simulation.run(&Setup::sequential()).unwrap();
    let runs = [excerpt.time_sequential(), excerpt.time_sequential(), excerpt.time_side_by_side()];
    for run in runs.map(|run| run.unwrap().outcome) {
        assert_eq!(run.digest, whole.digest);
        assert!((1..whole.counters.committed).contains(&run.counters.committed));
    }
    let threaded = time(&excerpt, "mtw", 1e3);
    assert_eq!((threaded.stop, threaded.digest), (Stop::EndTime, whole.digest));
}

#[test]
fn a_model_that_fills_its_memory_limit_is_timed_from_its_start() {
    let model =
        "Phold(lps: 64, population: 4, remote: 0.5, lookahead: 0.5, mean: 1.0, state_bytes: 65536)";
    let simulation = workloads::from_ron(&format!("Scenario(model: {model}, end: 1e9)")).unwrap();
    let is_from_start = |limit| {
        let excerpt =
            simulation.excerpt(&Setup::sequential().memory_limit(limit), 2, None).unwrap();
        let whole = excerpt.simulation.run(&Setup::sequential()).unwrap();
        excerpt.time_side_by_side().unwrap().outcome.counters.committed == whole.counters.committed
    };
    assert_eq!([8 << 20, 32 << 20].map(is_from_start), [true, false]);
}

/// Under `cmb` it has 10¹⁰ lookaheads before it.
#[test]
fn a_short_run_is_taken_whole_and_a_hopeless_protocol_is_halted() {
    let excerpt = phold(1e-9, 10.0).excerpt(&Setup::sequential(), 2, None).unwrap();
    assert!(excerpt.is_whole());
    assert_eq!(time(&excerpt, "cmb", 1.0).stop, Stop::Interrupted);
}

/// A run is given up once it has taken as long as `auto`'s, since it has then lost. Some would go on for ten times that.
#[test]
#[ignore = "takes a while"]
fn auto_beats_every_fixed_protocol_on_regions_that_change() {
    let simulation =
        workloads::load("examples/scenarios/regions.ron").unwrap().until(200.0).unwrap();
    let digest = simulation.run(&Setup::sequential()).unwrap().digest;
    let auto =
        simulation.run(&Setup::virtual_machine(&Protocol::named("auto").unwrap(), 16)).unwrap();
    assert!(auto.counters.adaptations > 0 && auto.digest == digest);
    let Prediction { makespan_seconds, speedup } = auto.prediction.unwrap();
    let (deadline, mut losers) = (Some(Duration::from_secs_f64(makespan_seconds)), 0);
    for fixed in Protocol::catalogue().iter().filter(|p| !p.classification().adaptability) {
        match simulation.run(&Setup { deadline, ..Setup::virtual_machine(fixed, 16) }) {
            Ok(run) => assert!(run.prediction.unwrap().speedup < speedup, "{}", fixed.name()),
            Err(Error::TimedOut(_)) => {}
            Err(Error::Refused(_)) => continue,
            Err(error) => panic!("{}: {error}", fixed.name()),
        }
        losers += 1;
    }
    assert!(losers > 40);
}
