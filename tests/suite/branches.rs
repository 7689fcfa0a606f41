//! Going on from a checkpoint under other parameters.

use std::fs;
use std::path::Path;

use spectrum::model::Links;
use spectrum::{Error, Outcome, Setup, Simulation, workloads};

use crate::support::script::{Scene, Script, ticks};
use crate::support::toy::Toy;
use crate::support::*;

const QUEUES: &str = "model: Queueing(topology: Torus(3, 3), population: 3, mean_service: 1.0, \
                      min_service: 0.2), warm_up: 10.0, end: 40.0";

/// A scenario with one piece of its text replaced.
fn changed(fields: &str, (from, to): (&str, &str)) -> Simulation {
    assert!(fields.contains(from), "{from}");
    scenario(&fields.replace(from, to))
}

fn save(simulation: &Simulation, time: f64, path: &Path) {
    simulation.clone().until(time).unwrap().run(&Setup::sequential().checkpoint(path)).unwrap();
}

fn branch(simulation: &Simulation, path: &Path) -> Outcome {
    simulation.run(&Setup::sequential().branch(path)).unwrap()
}

#[track_caller]
fn assert_refused(simulation: &Simulation, path: &Path, cause: &str) {
    let error = simulation.run(&Setup::sequential().branch(path)).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(cause), "{cause}: {error}");
}

fn a_branch_has_one_result_under_every_protocol_and_can_be_saved_again(extent: Extent) {
    let (trunk, (folder, path)) = (Oracle::new(scenario(QUEUES)), place());
    save(&trunk.simulation, 15.0, &path);
    assert_eq!(trunk.judge(&Setup::sequential().branch(&path)).unwrap().resumed_from, Some(15.0));

    let faster = changed(QUEUES, ("1.0, min_service: 0.2", "0.5, min_service: 0.1"));
    let error = faster.run(&Setup::sequential().extend(&path)).unwrap_err().to_string();
    assert!(error.contains("another scenario") && error.contains("`--branch`"), "{error}");
    let outcome = branch(&faster, &path);
    let served = |run: &Outcome| run.results.get("served").unwrap();
    assert!(served(&outcome) > 1.5 * served(&trunk.outcome) && outcome.warnings.is_empty());
    assert_ne!(outcome.digest, faster.run(&Setup::sequential()).unwrap().digest);

    let oracle = Oracle { simulation: faster, outcome, output: String::new() };
    for protocol in extent.accurate_protocols() {
        for setup in [jittered(&protocol, 3, 1), threads(&protocol, 2)] {
            assert!(
                oracle.judge(&setup.branch(&path)).is_ok() || protocol.name() == "feed-forward"
            );
        }
    }
    let again = folder.path().join("again");
    let saving = threads(&protocol("time-warp"), 2).checkpoint(&again).checkpoint_every(30.0);
    oracle.judge(&saving.branch(&path)).unwrap();
    for setup in [Setup::sequential().resume(&again), Setup::sequential().branch(&again)] {
        assert_eq!(oracle.judge(&setup).unwrap().resumed_from, Some(30.0));
    }
    assert_refused(&trunk.simulation, &again, "a lookahead of 0.1 from LP 0 to LP 1, not 0.2");
}
sample_and_whole!(a_branch_has_one_result_under_every_protocol_and_can_be_saved_again);

#[test]
fn the_change_holds_from_the_time_of_the_checkpoint() {
    let clock = |handle| {
        let init = |scene: &mut Scene<'_>| scene.schedule(ticks(1), 0);
        Script { lps: 1, init, handle, ..Script::default() }.simulation().until(12.0).unwrap()
    };
    fn tick(period: u64, scene: &mut Scene<'_>) {
        scene.emit(scene.now().ticks());
        scene.schedule(ticks(period), 0);
    }
    let (_folder, path) = place();
    save(&clock(|_, _, scene| tick(1, scene)), 4.0, &path);
    let slower = clock(|_, _, scene| tick(3, scene));
    assert_eq!(
        run_with_output(&slower, &Setup::sequential().branch(&path)).1,
        "1\n2\n3\n4\n7\n10\n"
    );
}

#[test]
fn a_change_that_a_bundled_model_cannot_take_is_refused_with_its_cause() {
    const PHOLD: &str = "model: Phold(lps: 9, population: 2, remote: 0.5, lookahead: 0.1, mean: 1.0, \
                         state_bytes: 16), end: 40.0";
    const NETWORK: &str =
        "model: Network(topology: Ring(6), destinations: 4, rate: 10.0, delay: 0.5), end: 40.0";
    const CIRCUIT: &str =
        "model: Circuit(netlist: \"examples/scenarios/accumulator.bench\", vectors: Random(9))";
    // The second region is too small to be among the LPs of any sample.
    const REGIONS: &str = "model: Regions(regions: [
        (name: \"a\", lps: 99, population: 1, lookahead: 1.0, state_bytes: 8, means: [9.0]),
        (name: \"b\", lps: 1, population: 2, lookahead: 1.0, state_bytes: 4, means: [9.0]),
    ], crossing: 0.1, phase: 1.0), end: 40.0";
    let (_folder, path) = place();
    for (fields, change, cause) in [
        (QUEUES, ("Torus(3, 3)", "Torus(3, 4)"), "it has 9 LPs, not 12"),
        (QUEUES, ("Torus(3, 3)", "Ring(9)"), "its links join other LPs"),
        (QUEUES, ("population: 3", "population: 4"), "`population` as 3, which cannot become 4"),
        (QUEUES, ("0.2", "0.3"), "a lookahead of 0.2 from LP 0 to LP 1, not 0.3"),
        (QUEUES, ("end", "seed: 2, end"), "the random streams of seed 1, not 2"),
        (QUEUES, ("warm_up: 10.0", "warm_up: 20.0"), "its warm-up is 10, not 20"),
        (QUEUES, ("end: 40.0", "end: 12.0"), "it is at time 15 already"),
        (QUEUES, (QUEUES, PHOLD), "the model `Queueing`, not `LoadedPhold`"),
        (PHOLD, ("population: 2", "population: 1"), "`population` as 2"),
        (PHOLD, ("16", "24"), "another shape or size"),
        (PHOLD, ("0.1", "0.2"), "a lookahead of 0.1 between any two LPs"),
        (NETWORK, ("destinations: 4", "destinations: 2"), "`destinations` as 4"),
        (CIRCUIT, ("9", "2"), "`vectors` as 9 cycles"),
        (REGIONS, ("state_bytes: 4", "state_bytes: 5"), "another shape or size"),
        (REGIONS, ("population: 2", "population: 3"), "`regions.1.population` as 2"),
    ] {
        save(&scenario(fields), 15.0, &path);
        assert_refused(&changed(fields, change), &path, cause);
    }
    for (fields, change) in [
        (PHOLD, ("remote: 0.5", "remote: 0.9, work: 3")),
        (NETWORK, ("rate: 10.0, delay: 0.5", "rate: 20.0, delay: 0.1")),
        (REGIONS, ("[9.0]", "[2.0, 3.0]")),
    ] {
        save(&scenario(fields), 15.0, &path);
        assert_ne!(
            branch(&changed(fields, change), &path).digest,
            branch(&scenario(fields), &path).digest
        );
    }
}

#[test]
fn what_a_change_does_in_init_is_never_ignored_in_silence() {
    fn start(scene: &mut Scene<'_>, events: u64, delay: u64) {
        (0..events).for_each(|_| scene.schedule(ticks(delay), 0));
    }
    let script = |init| Script { init, ..Script::default() }.simulation().until(99.0).unwrap();
    let (_folder, path) = place();
    save(&script(|scene| start(scene, 1, 50)), 15.0, &path);
    assert_refused(&script(|scene| start(scene, 2, 50)), &path, "it began with 4 events, not 8");
    let later = script(|scene| start(scene, 1, 60));
    assert!(branch(&later, &path).warnings[0].contains("times or events that `init` sets"));
    let relinked = Script { links: Links::new(), ..Script::default() }.simulation();
    assert_refused(&relinked, &path, "its links join other LPs");
    let broken = script(|scene| scene.fail("no")).run(&Setup::sequential().branch(&path));
    assert!(matches!(broken, Err(Error::Fault(_))));

    let door = |init| Toy::<bool>::new(init).simulation().until(99.0).unwrap();
    let (open, shut) = (door(|_| true), door(|_| false));
    save(&open, 15.0, &path);
    assert_refused(&shut, &path, "its LPs began in other states");
    save(&open.clone().fix("width", 1), 15.0, &path);
    assert_refused(&open.fix("width", 2), &path, "`width` as 1");
    assert!(branch(&shut.fix("width", 1), &path).warnings.is_empty());
}

#[test]
fn a_checkpoint_with_no_outline_branches_only_with_no_change() {
    let old = Path::new("tests/fixtures/accumulator-v1.checkpoint");
    let oracle = Oracle::new(workloads::load("tests/fixtures/accumulator.ron").unwrap());
    oracle.judge(&Setup::sequential().branch(old)).unwrap();

    // This file has an appendix and no outline. It must never be regenerated.
    let (old, (_folder, path)) = (Path::new("tests/fixtures/queues-v1.checkpoint"), place());
    let (oracle, faster) = (Oracle::new(scenario(QUEUES)), changed(QUEUES, ("1.0", "0.5")));
    for setup in [Setup::sequential().resume(old), Setup::sequential().branch(old)] {
        assert_eq!(oracle.judge(&setup).unwrap().resumed_from, Some(30.0));
    }
    assert_refused(&faster, old, "too old to record");
    let at_once = oracle.simulation.clone().until(30.0).unwrap();
    at_once.run(&Setup::sequential().extend(old).checkpoint(&path)).unwrap();
    assert!(fs::metadata(&path).unwrap().len() > fs::metadata(old).unwrap().len());
    assert_eq!(branch(&faster, &path).resumed_from, Some(30.0));
}

#[cfg(feature = "cli")]
#[test]
fn the_command_branches_and_a_sweep_shares_its_warm_up() {
    use crate::support::command::{folder_with, spectrum_in};

    let text = format!("Scenario({QUEUES})");
    let (faster, cold) = (text.replace("1.0", "0.5"), text.replace("warm_up: 10.0,", ""));
    let folder = folder_with(&[("a.ron", &text), ("b.ron", &faster), ("cold.ron", &cold)]);
    let run = |line: &str, status| spectrum_in(&folder, line, status);
    let served = [1, 2].map(|seed| {
        // No event has a time in the tick that follows the warm-up.
        run(&format!("run @/a.ron --seed {seed} --end 10.000000001 --checkpoint @/ck"), 0);
        let line = format!("run @/b.ron --seed {seed} --resume @/ck --branch --format json");
        run(&line, 0).json()["results"]["served"].as_f64().unwrap()
    });
    assert!(run("run @/b.ron --seed 2 --resume @/ck", 2).stderr.contains("another scenario"));
    assert!(run("run @/b.ron --branch", 2).stderr.contains("--resume"));

    let sweep = |more: &str| {
        let line =
            format!("sweep @/a.ron --vary mean_service=0.5,1.0 --seeds 2 --format json{more}");
        let reply = run(&line, 0).json();
        [0, 1].map(|row| reply["rows"][row]["results.served"].as_f64().unwrap())
    };
    let (shared, apart) = (sweep(" --branch --html @/page.html"), sweep(""));
    assert_eq!(shared, [(served[0] + served[1]) / 2.0, apart[1]]);
    assert_ne!(shared[0], apart[0]);
    let refusal = run("sweep @/a.ron --vary population=3,4 --branch", 2).stderr;
    assert!(refusal.contains("population=4: cannot branch"), "{refusal}");
    assert!(
        run("sweep @/cold.ron --vary end=20.0 --branch", 2).stderr.contains("needs a `warm_up`")
    );
}
