//! Keep the first test whatever the model becomes. The second checks this one against theory.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use spectrum::{Protocol, Setup, Simulation, study, workloads};

fn file(name: &str) -> PathBuf {
    Path::new(file!()).parent().unwrap().with_file_name(name)
}

fn simulation() -> Simulation {
    workloads::load_with(file("scenario.ron"), crate::model::build).unwrap()
}

#[test]
fn every_protocol_gives_the_sequential_result() {
    let protocols = [
        Protocol::named("cmb"),
        Protocol::named("time-warp"),
        Protocol::load(file("protocol.ron")),
    ];
    let setups = protocols.map(|protocol| Setup::virtual_machine(&protocol.unwrap(), 2));
    let found = study::verify(&simulation().until(1000.0).unwrap(), &setups, None).unwrap();
    assert!(found.passed(), "{found:#?}");
}

/// This is an M/M/1 queue, with a load of 0.8. Its mean wait is 0.8 / (1 - 0.8) services, and a wait is
/// longer than t with probability 0.8 exp(-0.2 t).
#[test]
fn the_results_agree_with_queueing_theory() {
    let found = study::replicate(&simulation(), &Setup::sequential(), NonZeroU32::new(20).unwrap())
        .unwrap();
    for (name, truth) in [("busy.mean", 0.8), ("wait.mean", 4.0), ("wait.p90", 8f64.ln() / 0.2)] {
        let interval = found.get(name).unwrap();
        assert!(
            interval.low <= Some(truth) && Some(truth) <= interval.high,
            "{name}: {interval:?}"
        );
    }
}
