//! Runs a protocol beside the most similar one that lacks its mechanism.

use spectrum::{Counters, Outcome, Placer, Protocol, Setup, Simulation};

use super::*;

/// Runs a protocol and its neighbour on one simulation.
pub fn duel(
    simulation: Simulation,
    names: [&str; 2],
    setup: fn(&Protocol) -> Setup,
) -> [Outcome; 2] {
    let oracle = Oracle::new(simulation);
    let outcomes = names.map(|name| oracle.judge(&setup(&protocol(name))).unwrap());
    outcomes
        .iter()
        .for_each(|run| println!("{} {:?} {:?}", run.protocol, run.prediction, run.counters));
    outcomes
}

pub fn paid(simulation: Simulation, names: [&str; 2]) -> [Counters; 2] {
    duel(simulation, names, |protocol| calm(protocol, 4)).map(|outcome| outcome.counters)
}

pub fn paid_under_jitter(simulation: Simulation, names: [&str; 2]) -> [Counters; 2] {
    duel(simulation, names, |protocol| jittered(protocol, 4, 1)).map(|outcome| outcome.counters)
}

pub fn speedups(simulation: Simulation, names: [&str; 2]) -> [f64; 2] {
    duel(simulation, names, |protocol| calm(protocol, 4)).map(|run| run.prediction.unwrap().speedup)
}

pub fn torus() -> Simulation {
    queueing("Torus(8, 8)", 0.1, 100.0)
}

/// The same as [`duel`] on a calm machine, for two variants of one protocol. The shards have the LPs in order.
pub fn variants(
    simulation: Simulation,
    base: &str,
    changes: [&str; 2],
    workers: u32,
) -> [Outcome; 2] {
    let oracle = Oracle::new(simulation);
    changes.map(|change| {
        let setup = calm(&variant(base, change), workers).placement(Placer::Block);
        let run = oracle.judge(&setup.log_adjustments()).unwrap();
        println!("{change} {:?} {:?}", run.prediction, run.counters);
        run
    })
}

pub fn gain(run: &Outcome) -> f64 {
    run.prediction.unwrap().speedup
}
