//! The memory that the command really takes under a limit, and what it refuses for lack of memory.

use std::process::Command;

use bytesize::ByteSize;
use spectrum::Protocol;

use crate::support::command::{Reply, command, folder_with, reply};
use crate::support::peak::{most_under, peak_of};

fn phold(lps: u32, population: u32, end: f64) -> String {
    let model = format!("lps: {lps}, population: {population}, remote: 0.25");
    format!("Scenario(model: Phold({model}, lookahead: 0.1, mean: 0.9), end: {end:?})")
}

/// A scenario, and a memory limit that its runs must keep to.
struct Trial {
    folder: tempfile::TempDir,
    limit: ByteSize,
    /// The most that the process may hold.
    allowed: ByteSize,
}

impl Trial {
    fn new(scenario: &str, limit: ByteSize) -> Self {
        let folder = folder_with(&[("model.ron", scenario), ("empty.ron", &phold(1, 0, 1.0))]);
        let (_, empty) = peak_of(command(&folder, "run @/empty.ron --engine sequential"));
        Self { folder, limit, allowed: empty + most_under(limit) }
    }

    /// Checks the peak of a run, however that ends, and returns its exit status with what it printed.
    fn run(&self, options: &str) -> (i32, Reply) {
        let line =
            format!("run @/model.ron --format json --memory-limit {}B {options}", self.limit.0);
        let (output, peak) = peak_of(command(&self.folder, &line));
        assert!(peak <= self.allowed, "`{line}` took {peak}, and may take {}", self.allowed);
        let status = output.status.code().expect("it was killed");
        (status, reply(output, &line, status))
    }

    /// Checks a run that must end as the sequential one does, and returns what it printed.
    fn run_to_end(&self, options: &str) -> Reply {
        let [(_, expected), (status, reply)] =
            ["--engine sequential", options].map(|each| self.run(each));
        assert_eq!(status, 0, "{options}: {}", reply.stderr);
        assert_eq!(reply.json()["digest"], expected.json()["digest"], "{options}");
        reply
    }

    fn refusal(&self, options: &str) -> String {
        let (status, reply) = self.run(options);
        assert_eq!(status, 2, "{options}: {}", reply.stderr);
        reply.stderr
    }

    /// Runs every protocol of the catalogue for a while. Returns how many were not refused.
    fn run_catalogue(&self, options: &str) -> usize {
        let has_run = |protocol: &Protocol| {
            let (status, Reply { stderr, .. }) =
                self.run(&format!("--protocol {} {options}", protocol.name()));
            assert!(status != 1 || stderr.contains("timed out"), "{}: {stderr}", protocol.name());
            status != 2
        };
        Protocol::catalogue().into_iter().filter(has_run).count()
    }
}

#[test]
fn carriers_between_every_pair_of_shards_keep_to_the_limit() {
    let trial = Trial::new(&phold(256, 1, 0.5), ByteSize::mib(16));
    trial.run_to_end("--engine virtual --protocol carrier-null --workers 64");
}

#[test]
fn tables_that_cannot_fit_are_refused_before_the_start() {
    let trial = Trial::new(&phold(1024, 2, 100.0), ByteSize::mib(32));
    for (protocol, workers) in [("cmb", 1024), ("appointments-combined", 700)] {
        let why =
            trial.refusal(&format!("--engine virtual --protocol {protocol} --workers {workers}"));
        let tables =
            format!("the tables that `{protocol}` keeps for {workers} shards and their links");
        assert!(why.contains(&tables) && why.contains("limit of 32.0 MiB"), "{why}");
    }
    let why = Trial::new(&phold(1024, 2, 100.0), ByteSize::mib(1))
        .refusal("--protocol yawns --workers 1024");
    assert!(why.contains("use fewer workers"), "{why}");
}

/// The tables fit, and one null message on every link does not.
#[test]
#[ignore = "takes a while"]
fn floods_of_protocol_messages_keep_to_the_limit_and_the_run_ends() {
    let trial = Trial::new(&phold(600, 1, 0.25), ByteSize::mib(32));
    for protocol in ["cmb", "appointments-reader", "local-rollback", "wolf"] {
        trial.run_to_end(&format!("--engine virtual --protocol {protocol} --workers 400"));
        trial.run_to_end(&format!("--engine threads --protocol {protocol} --workers 300"));
    }
}

#[test]
#[ignore = "takes a while"]
fn every_protocol_keeps_to_the_limit_on_many_shards() {
    let trial = Trial::new(&phold(4096, 2, 100.0), ByteSize::mib(16));
    assert!(trial.run_catalogue("--engine virtual --workers 300 --time-limit 0.15") > 55);
}

#[test]
#[ignore = "takes a while"]
fn every_protocol_keeps_to_a_limit_that_the_model_nearly_fills() {
    let trial = Trial::new(&phold(100_000, 5, 100.0), ByteSize::mib(28));
    assert!(trial.run_catalogue("--engine threads --workers 2 --time-limit 0.15") > 60);
}

#[test]
#[ignore = "takes a while"]
fn a_graph_too_large_to_divide_is_placed_in_blocks_and_its_lps_stay_there() {
    let model =
        "Queueing(topology: Torus(500, 500), population: 2, mean_service: 1.0, min_service: 0.1)";
    let trial = Trial::new(&format!("Scenario(model: {model}, end: 2.0)"), ByteSize::mib(64));
    let warnings = trial.run_to_end("--protocol auto --workers 2").stderr;
    assert!(
        warnings.contains("placed in blocks") && warnings.contains("stay on their workers"),
        "{warnings}"
    );
    let why = trial.refusal("--protocol auto --workers 2 --placement multilevel");
    assert!(why.contains("use the placement `block`"), "{why}");
}

/// The events fit once, but they are in memory twice while they are sorted.
#[test]
#[ignore = "takes a while"]
fn the_room_to_sort_simultaneous_events_counts() {
    let scenario = phold(100_000, 16, 2.0).replace("0.1, mean: 0.9", "1.0, mean: 0.0");
    for engine in ["sequential", "threads", "virtual"] {
        let (status, reply) =
            Trial::new(&scenario, ByteSize::mib(64)).run(&format!("--engine {engine}"));
        assert!(status == 1 && reply.stderr.contains("need more than"), "{}", reply.stderr);
    }
    Trial::new(&scenario, ByteSize::mib(128)).run_to_end("--protocol cmb --workers 2");
}

#[test]
#[ignore = "takes a while"]
fn saving_and_resuming_keep_to_a_limit_that_the_model_nearly_fills() {
    let trial = Trial::new(&phold(200_000, 9, 0.2), ByteSize::mib(72));
    for engine in ["--engine sequential", "--protocol cmb --workers 2 --placement round-robin"] {
        trial.run_to_end(&format!("{engine} --checkpoint @/saved --checkpoint-every 0.15"));
        trial.run_to_end(&format!("{engine} --resume @/saved"));
    }
}

/// Runs a scenario in 700 MB of address space, checks the exit status, and returns the errors.
fn under_ulimit(scenario: &str, options: &str, status: i32) -> String {
    let folder = folder_with(&[("huge.ron", scenario)]);
    let line = format!("ulimit -v 700000; exec \"$0\" run huge.ron {options}");
    let mut shell = Command::new("sh");
    shell.current_dir(&folder).args(["-c", &line, env!("CARGO_BIN_EXE_spectrum")]);
    reply(shell.output().unwrap(), &line, status).stderr
}

#[test]
#[ignore = "takes a while"]
fn neither_many_threads_nor_a_high_limit_use_up_the_address_space() {
    under_ulimit(&phold(2_500_000, 1, 0.2), "--protocol time-warp --workers 8", 0);
    let why = under_ulimit(&phold(4_000_000, 4, 0.2), "--engine sequential --memory-limit 8GiB", 1);
    assert!(why.contains("need more than the memory limit"), "{why}");
}

#[test]
fn a_model_too_large_for_ulimit_is_refused_with_the_cause() {
    for options in
        ["--engine sequential", "--engine threads", "--engine virtual", "--memory-limit 8GiB"]
    {
        let why = under_ulimit(&phold(20_000_000, 1, 1.0), options, 1);
        assert!(why.contains("need more than the memory limit"), "{why}");
    }
    let ring =
        "Queueing(topology: Ring(20000000), population: 1, mean_service: 1.0, min_service: 0.1)";
    let why = under_ulimit(&format!("Scenario(model: {ring}, end: 1.0)"), "", 2);
    assert!(why.contains("its 40000000 links would take"), "{why}");
}
