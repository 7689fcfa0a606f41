//! The models, setups and checks that the tests share.
//!
//! A test chooses a model and a setup, and hands both to an [`Oracle`], which compares the run with
//! the sequential one. The comparison lives here so that no test can forget a part of it. This file
//! also holds the bundled workloads and the usual setups. The submodules hold models that are made
//! for testing, and the means to draw random cases. A random case is a function of its number
//! alone, so that `SPECTRUM_CASES` can replay one that fails.

#[cfg(feature = "cli")]
pub mod command;
pub mod coverage;
pub mod damage;
pub mod dice;
pub mod duels;
mod extent;
pub mod fuse;
pub mod market;
#[cfg(all(feature = "cli", target_os = "linux"))]
pub mod peak;
pub mod scenes;
pub mod script;
pub mod soak_case;
pub mod stress_model;
pub mod toy;

use std::path::PathBuf;
use std::time::Duration;

use spectrum::study::Snapshot;
use spectrum::{Error, LogFilter, Machine, Outcome, Protocol, Rule, Setup, Simulation, workloads};

pub use extent::Extent;
pub(crate) use extent::sample_and_whole;

/// The time limit that turns a hang into a failure. No passing test comes near it.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// The environment variable that a program needs in order to keep to a memory limit, if it does not use
/// `spectrum::cli`.
#[cfg(feature = "cli")]
pub const RETURN_LARGE_BLOCKS: (&str, &str) = ("MALLOC_MMAP_THRESHOLD_", "524288");

pub fn protocol(name: &str) -> Protocol {
    Protocol::named(name).unwrap()
}

pub fn accurate_protocols() -> Vec<Protocol> {
    Protocol::catalogue().into_iter().filter(Protocol::is_accurate).collect()
}

/// A catalogue protocol with some variables bound anew.
pub fn variant(base: &str, changes: &str) -> Protocol {
    Protocol::from_ron(&format!("Protocol(extends: {base:?}, {changes})")).unwrap()
}

/// The variables that a protocol does not leave at their defaults, as a descriptor spells them.
/// Those that differ between its clusters are left to `partitioning`.
pub fn bindings(protocol: &Protocol) -> Vec<String> {
    let (defaults, text) =
        (Protocol::from_ron("Protocol()").unwrap().explain(), protocol.explain());
    let lines: Vec<&str> = text.split("\n\n").nth(1).unwrap().lines().map(str::trim).collect();
    let clusters = lines.iter().filter(|line| line.starts_with("synchrony: ")).count();
    let mut found: Vec<String> = Vec::new();
    for line in lines.iter().filter(|line| line.split(' ').next().unwrap().ends_with(':')) {
        let common =
            found.is_empty() || lines.iter().filter(|other| *other == line).count() == clusters;
        if common && !found.iter().any(|known| known == line) {
            found.push(line.to_string());
        }
    }
    found.retain(|line| !defaults.lines().any(|default| default == line));
    found
}

pub fn scenario(fields: &str) -> Simulation {
    workloads::from_ron(&format!("Scenario({fields})")).unwrap()
}

pub fn queueing(topology: &str, min_service: f64, end: f64) -> Simulation {
    scenario(&format!(
        "model: Queueing(topology: {topology}, population: 3, mean_service: 1.0, \
         min_service: {min_service:?}), end: {end:?}"
    ))
}

pub fn phold(lps: u32, lookahead: f64, end: f64) -> Simulation {
    scenario(&format!(
        "model: Phold(lps: {lps}, population: 2, remote: 0.5, lookahead: {lookahead:?}, \
         mean: 1.0), end: {end:?}"
    ))
}

pub fn accumulator(cycles: u32) -> Simulation {
    let netlist = "examples/scenarios/accumulator.bench";
    scenario(&format!("model: Circuit(netlist: {netlist:?}, vectors: Random({cycles}))"))
}

/// The example model whose two regions each run best under a different protocol.
pub fn regions(end: f64) -> Simulation {
    workloads::load("examples/scenarios/regions.ron").unwrap().until(end).unwrap()
}

/// The example model whose load moves from one half of its LPs to the other, and back.
pub fn shifting(end: f64) -> Simulation {
    workloads::load("examples/scenarios/shifting.ron").unwrap().until(end).unwrap()
}

/// Four LPs that have nearly all the events, and which the usual placement puts on one worker.
pub fn hot_spot(end: f64) -> Simulation {
    scenario(&format!(
        "model: Regions(regions: [
            (name: \"hot\", lps: 4, population: 64, lookahead: 1.0, state_bytes: 8, means: [1.0]),
            (name: \"cold\", lps: 60, population: 1, lookahead: 1.0, state_bytes: 8, means: [4.0]),
        ], crossing: 0.01, phase: 1.0), end: {end:?}"
    ))
}

/// A catalogue protocol whose LPs migrate soon, and by no clock.
pub fn restless(base: &str) -> Protocol {
    variant(
        base,
        "adaptability: [(observe: Slowness, adjust: Migration(Border), law: Follow(1.1, 1.2), every: 2000)]",
    )
}

/// A file or folder of the public data, which only ignored tests may read.
pub fn public(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SPECTRUM_DATA").expect("SPECTRUM_DATA is not set")).join(path)
}

pub fn speedup(oracle: &Oracle, setup: &Setup) -> Result<f64, Rule> {
    oracle.judge(setup).map(|outcome| outcome.prediction.unwrap().speedup)
}

/// A virtual machine with the default costs, on which messages arrive promptly.
pub fn calm(protocol: &Protocol, workers: u32) -> Setup {
    Setup::virtual_machine(protocol, workers).time_limit(PATIENCE)
}

/// A virtual machine whose messages take up to hundreds of events to arrive. Every promise
/// and every global minimum is checked against the truth.
pub fn jittered(protocol: &Protocol, workers: u32, seed: u64) -> Setup {
    calm(protocol, workers).machine(jittered_machine(seed)).schedule_seed(seed).audited()
}

pub fn jittered_machine(seed: u64) -> Machine {
    let mut machine = Machine::default();
    machine.latency = 0.0;
    machine.jitter = machine.event * [40.0, 5.0, 0.5][seed as usize % 3];
    machine.batch = [1, 3, 16, 2][seed as usize % 4];
    // The tests of single protocols use low seeds, and so keep to the plain machine.
    (machine.event_spread, machine.preempts) = if seed >= 800 { (2.0, true) } else { (0.0, false) };
    machine
}

/// The first steps of a [`calm`] run, as a snapshot tells them. They show what no counter does.
pub fn calm_steps(simulation: Simulation, protocol: &Protocol, workers: u32) -> String {
    let snapshot = Snapshot::of(protocol).simulation(simulation).workers(workers);
    snapshot.machine(Machine::default()).text().unwrap()
}

/// The first steps of a [`jittered`] run, as a snapshot tells them.
pub fn jittered_steps(
    simulation: Simulation,
    protocol: &Protocol,
    workers: u32,
    seed: u64,
) -> String {
    let snapshot = Snapshot::of(protocol).simulation(simulation).workers(workers);
    snapshot.machine(jittered_machine(seed)).schedule_seed(seed).text().unwrap()
}

pub fn threads(protocol: &Protocol, workers: u32) -> Setup {
    Setup::threads(protocol, workers).time_limit(PATIENCE)
}

pub fn run_with_output(simulation: &Simulation, setup: &Setup) -> (Result<Outcome, Error>, String) {
    let mut output = Vec::new();
    let result = simulation.run_with_output(setup, &mut output);
    (result, String::from_utf8(output).unwrap())
}

/// A run that must succeed, and its log of events.
pub fn logged(simulation: &Simulation, setup: &Setup, filter: &LogFilter) -> (Outcome, String) {
    let mut log = Vec::new();
    let outcome = simulation.run_with_log(setup, &mut std::io::sink(), filter, &mut log);
    (outcome.unwrap_or_else(|error| panic!("{error}: {setup:?}")), String::from_utf8(log).unwrap())
}

/// A folder that lasts as long as the first value, and the path of a checkpoint in it.
pub fn place() -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint");
    (folder, path)
}

/// Of the ranks that `mpirun` starts, only the first writes any output.
pub fn written(output: &str) -> &str {
    if std::env::var("OMPI_COMM_WORLD_RANK").is_ok_and(|rank| rank != "0") { "" } else { output }
}

/// The sequential run, against which others are judged.
pub struct Oracle {
    pub simulation: Simulation,
    pub outcome: Outcome,
    pub output: String,
}

impl Oracle {
    pub fn new(simulation: Simulation) -> Self {
        let (outcome, output) = run_with_output(&simulation, &Setup::sequential());
        Self { simulation, outcome: outcome.unwrap(), output }
    }

    /// Runs the setup, and panics if an accurate one is inexact or an exact one differs from the
    /// sequential run. If the setup is refused, this returns the rule that refused it, and the
    /// caller must decide whether that was expected.
    pub fn judge(&self, setup: &Setup) -> Result<Outcome, Rule> {
        let (result, output) = run_with_output(&self.simulation, setup);
        let outcome = match result {
            Err(Error::Refused(refusal)) => return Err(refusal.rule),
            other => other.unwrap_or_else(|error| panic!("{error}: {setup:?}")),
        };
        assert!(outcome.exact || !setup.is_accurate(), "{setup:?}");
        if outcome.exact {
            let essence =
                |run: &Outcome| (run.digest, run.counters.committed, run.stop, run.ended_at);
            assert_eq!(essence(&outcome), essence(&self.outcome), "{setup:?}");
            assert_eq!(outcome.results, self.outcome.results, "{setup:?}");
            assert_eq!(output, written(&self.output), "{setup:?}");
        }
        Ok(outcome)
    }
}
