//! The MPI engine, over shared memory and over TCP on the loopback interface.

use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::Duration;

use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use spectrum::model::{LpId, Ties};
use spectrum::{Error, LogFilter, Protocol, Ranks, Setup};

use crate::long_runs::{finish, long_circuit};
use crate::support::command::*;
use crate::support::dice::{Dice, cases};
use crate::support::market::Market;
use crate::support::script::{Script, ticks};
use crate::support::soak_case::{SoakCase, catalogue_names};
use crate::support::stress_model::{Shape, stress_model};
use crate::support::*;

const SHARED_MEMORY: &str = "self,vader";
const TCP: &str = "self,tcp";
/// This environment variable names a folder that the ranks share. If it is set, the test is running
/// as one of the ranks.
const FOLDER: &str = "SPECTRUM_TEST_FOLDER";

fn mpirun(ranks: u32, transport: &str, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "500",
    ]);
    for (key, value) in [
        ("pml", "ob1"),
        ("btl", transport),
        ("btl_tcp_if_include", "lo"),
        ("oob_tcp_if_include", "lo"),
        ("btl_vader_single_copy_mechanism", "none"),
        ("mpi_yield_when_idle", "1"),
    ] {
        command.args(["--mca", key, value]);
    }
    command.args(["-np", &ranks.to_string()]).arg(program);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn on_ranks(ranks: u32, folder: &tempfile::TempDir, line: &str) -> Command {
    let mut command = mpirun(ranks, SHARED_MEMORY, env!("CARGO_BIN_EXE_spectrum"));
    command.args(line.split(' ')).args(["--engine", "mpi"]).current_dir(folder);
    command
}

/// Starts the calling test again on each rank, where it joins the job and runs `body`.
fn in_ranks(layouts: &[(u32, &str)], body: impl FnOnce(&Ranks)) {
    in_processes(layouts, || body(&Ranks::join().unwrap()));
}

/// The same, but `body` starts MPI.
fn in_processes(layouts: &[(u32, &str)], body: impl FnOnce()) {
    if std::env::var_os(FOLDER).is_some() {
        return body();
    }
    let test = std::thread::current().name().unwrap().to_owned();
    for &(ranks, transport) in layouts {
        let folder = tempfile::tempdir().unwrap();
        let mut command = mpirun(ranks, transport, std::env::current_exe().unwrap());
        command.args(["--exact", &test, "--nocapture"]).env(FOLDER, folder.path());
        command.env(RETURN_LARGE_BLOCKS.0, RETURN_LARGE_BLOCKS.1);
        let passed =
            reply(command.output().unwrap(), &format!("{ranks} ranks over {transport}"), 0);
        assert_eq!(passed.stdout.matches("1 passed").count(), ranks as usize);
    }
}

fn mpi(protocol: &Protocol, ranks: &Ranks) -> Setup {
    Setup::mpi(protocol, ranks).time_limit(PATIENCE)
}

#[test]
fn every_protocol_gives_the_sequential_digest_on_1_2_and_4_ranks() {
    let layouts = [1, 2, 4].map(|ranks| [(ranks, SHARED_MEMORY), (ranks, TCP)]);
    in_ranks(layouts.as_flattened(), |ranks| {
        let oracles = [
            stress_model(Shape::Web, 14, 1, 2),
            stress_model(Shape::Acyclic, 3, 1, 1),
            queueing("Torus(4, 4)", 0.3, 5.0),
        ]
        .map(Oracle::new);
        for protocol in Protocol::catalogue() {
            let ran = oracles.iter().filter(|oracle| oracle.judge(&mpi(&protocol, ranks)).is_ok());
            assert!(ran.count() > 0, "{}", protocol.name());
        }
    });
}

#[test]
fn statistics_a_warm_up_a_log_and_tagged_events_are_the_same_on_ranks() {
    in_ranks(&[(3, SHARED_MEMORY)], |ranks| {
        let market = Market::new(9, 1, Ties::Fair);
        let (oracle, all) =
            (Oracle::new(market.until(60.0).warm_up(20.0).unwrap()), LogFilter::default());
        let path = std::path::Path::new(&std::env::var_os(FOLDER).unwrap()).join("checkpoint");
        let expected = logged(&oracle.simulation, &Setup::sequential(), &all).1;
        for setup in ["cmb", "time-warp"].map(|name| mpi(&protocol(name), ranks)) {
            oracle.judge(&setup).unwrap();
            logged(
                &oracle.simulation.clone().until(30.0).unwrap(),
                &setup.clone().checkpoint(&path),
                &all,
            );
            let (extended, log) = logged(&oracle.simulation, &setup.extend(&path), &all);
            assert!(log == written(&expected) && extended.results == oracle.outcome.results);
        }
    });
}

/// Runs `work` amid a host program's own traffic on `all`: first with a wildcard receive pending, which could
/// take a message of the engine, and then with a message pending, which the engine could take.
fn amid_traffic(all: &SimpleCommunicator, work: impl Fn()) {
    let (own, next) = (all.rank(), all.process_at_rank((all.rank() + 1) % all.size()));
    let previous = (own + all.size() - 1) % all.size();
    let receive = all.any_process().immediate_receive::<i32>();
    work();
    let Err(receive) = receive.r#try() else { panic!("the host has got a message of the engine") };
    all.barrier();
    next.send(&own);
    assert_eq!(receive.get().0, previous);
    all.barrier();
    mpi::request::scope(|scope| {
        let send = next.immediate_send(scope, &own);
        all.any_process().probe();
        work();
        assert_eq!(all.any_process().receive::<i32>().0, previous);
        send.wait();
    });
    all.barrier();
    assert!(all.any_process().immediate_probe().is_none());
}

#[test]
fn a_host_program_hands_over_its_halves_and_keeps_its_own_messages() {
    in_processes(&[(4, SHARED_MEMORY), (4, TCP)], || {
        let refusal = |ranks: Result<Ranks, Error>| ranks.unwrap_err().to_string();
        assert!(refusal(Ranks::on(&SimpleCommunicator::world())).contains("not been started"));
        let universe = mpi::initialize().unwrap();
        assert!(refusal(Ranks::join()).contains("give `Ranks::on` a communicator"));
        let world = universe.world();
        let side = world.rank() % 2;
        let half = world.split_by_color(Color::with_value(side)).unwrap();
        let ranks = Ranks::on(&half).unwrap();
        assert_eq!((ranks.count(), ranks.is_first()), (2, world.rank() < 2));
        assert!(refusal(Ranks::on(&world)).contains("holds a `Ranks` already"));

        // Each half has a run of its own, and its own first rank writes the output and the checkpoint.
        let oracle = Oracle::new(accumulator(4 + side as u32));
        let path = std::path::Path::new(&std::env::var_os(FOLDER).unwrap()).join(side.to_string());
        let run = |setup: &Setup, ranks: &Ranks| {
            let (outcome, output) = run_with_output(&oracle.simulation, setup);
            assert_eq!(outcome.unwrap().digest, oracle.outcome.digest);
            assert_eq!(output, if ranks.is_first() { &oracle.output } else { "" });
        };
        let work = || {
            run(&mpi(&protocol("cmb"), &ranks).checkpoint(&path).checkpoint_every(30.0), &ranks);
            run(&mpi(&protocol("time-warp"), &ranks).resume(&path), &ranks);
        };
        amid_traffic(&half, work);
        amid_traffic(&world, work);

        // MPI outlives one `Ranks`, and the next outlives first its communicator and then MPI.
        drop(ranks);
        let ranks = Ranks::on(&half).unwrap();
        drop(half);
        let setup = mpi(&protocol("cmb"), &ranks);
        run(&setup, &ranks);
        drop(universe);
        let late = oracle.simulation.run(&setup).unwrap_err().to_string();
        assert!(late.contains("already finalised MPI"), "{late}");
    });
}

#[test]
fn the_world_is_left_to_the_program_even_if_the_engine_starts_mpi() {
    in_ranks(&[(2, SHARED_MEMORY)], |ranks| {
        let oracle = Oracle::new(phold(8, 0.1, 20.0));
        let work = || _ = oracle.judge(&mpi(&protocol("time-warp"), ranks)).unwrap();
        amid_traffic(&SimpleCommunicator::world(), work);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn no_rank_holds_the_large_states_of_another_to_save_or_to_sum_up() {
    in_ranks(&[(2, SHARED_MEMORY)], |ranks| {
        let status = std::fs::File::open("/proc/self/status").unwrap();
        let peak = || crate::support::peak::high_water_mark(&status).unwrap();
        // All the large states, which come to 4 MiB, are on the second rank.
        let uneven = scenario(
            r#"model: Regions(regions: [
                (name: "small", lps: 1100, population: 0, lookahead: 0.5, state_bytes: 8, means: [1.0]),
                (name: "large", lps: 128, population: 1, lookahead: 0.5, state_bytes: 32768, means: [1.0]),
            ], crossing: 0.1, phase: 100.0), end: 1.0"#,
        );
        let path = std::path::Path::new(&std::env::var_os(FOLDER).unwrap()).join("checkpoint");
        let setup = mpi(&protocol("cmb"), ranks).placement(spectrum::Placer::Block);
        phold(8, 0.1, 2.0).run(&setup).unwrap();
        let before = peak();
        uneven.run(&setup.checkpoint(&path)).unwrap();
        let most = before + bytesize::ByteSize::mib(4);
        assert!(path.exists() && (!ranks.is_first() || peak() < most), "{before}, {}", peak());
    });
}

#[cfg(target_os = "linux")]
#[test]
fn each_rank_keeps_to_a_limit_that_its_share_of_the_model_nearly_fills() {
    use crate::support::peak::{high_water_mark, most_under};

    in_ranks(&[(2, SHARED_MEMORY)], |ranks| {
        let status = std::fs::File::open("/proc/self/status").unwrap();
        let (peak, limit) = (|| high_water_mark(&status).unwrap(), bytesize::ByteSize::mib(28));
        let model = "Phold(lps: 200000, population: 5, remote: 0.5, lookahead: 0.1, mean: 0.9)";
        let large = scenario(&format!("model: {model}, end: 0.5"));
        phold(8, 0.1, 2.0).run(&mpi(&protocol("cmb"), ranks)).unwrap();
        let allowed = peak() + most_under(limit);
        let digests = ["cmb", "yawns", "time-warp", "breathing-time-buckets", "auto"].map(|name| {
            let outcome = large.run(&mpi(&protocol(name), ranks).memory_limit(limit.0)).unwrap();
            assert!(peak() <= allowed, "{name} took {}, and may take {allowed}", peak());
            outcome.digest
        });
        assert_eq!(digests, [large.run(&Setup::sequential()).unwrap().digest; 5]);
    });
}

#[test]
fn lps_migrate_between_ranks() {
    in_ranks(&[(3, SHARED_MEMORY), (2, TCP)], |ranks| {
        let oracle = Oracle::new(shifting(12.0));
        for protocol in ["cmb", "time-warp"].map(restless) {
            assert!(oracle.judge(&mpi(&protocol, ranks)).unwrap().counters.migrations > 0);
        }
    });
}

#[test]
fn ranks_keep_pace_with_the_clock_together() {
    in_ranks(&[(2, SHARED_MEMORY)], |ranks| {
        let paced = mpi(&protocol("time-warp"), ranks).real_time(200.0);
        let start = std::time::Instant::now();
        Oracle::new(phold(8, 0.1, 20.0)).judge(&paced).unwrap();
        assert!(start.elapsed() >= Duration::from_millis(100));
    });
}

#[test]
fn random_cases_survive_limits_interrupts_and_checkpoints() {
    in_ranks(&[(3, SHARED_MEMORY)], |ranks| {
        let checkpoint =
            std::path::Path::new(&std::env::var_os(FOLDER).unwrap()).join("checkpoint");
        let (names, engine) =
            (catalogue_names(), |_: &mut Dice, protocol: &Protocol| mpi(protocol, ranks));
        for case in cases(60) {
            println!("case {case}");
            SoakCase::new(case, &names, &engine, &checkpoint).undergo();
        }
    });
}

#[test]
fn floods_in_both_directions_do_not_deadlock() {
    in_ranks(&[(2, SHARED_MEMORY), (2, TCP)], |ranks| {
        let script = Script {
            lps: 2,
            init: |scene| scene.schedule(ticks(2), 0),
            handle: |sum, event, scene| {
                *sum += event;
                let count = if event == 0 && scene.now().ticks() < 8 { 150_000 } else { 0 };
                (0..count).for_each(|value| scene.send(LpId(1 - scene.lp().0), ticks(2), value));
            },
            ..Script::default()
        };
        let oracle = Oracle::new(script.simulation());
        for name in ["cmb", "time-warp"] {
            assert_eq!(
                oracle.judge(&mpi(&protocol(name), ranks)).unwrap().counters.committed,
                900_002
            );
        }
    });
}

#[test]
fn a_fault_on_one_rank_is_the_error_of_all() {
    in_ranks(&[(4, SHARED_MEMORY)], |ranks| {
        let busy = Script {
            init: |scene| scene.schedule(ticks(2), 0),
            handle: |_, _, scene| scene.send(LpId((scene.lp().0 + 1) % 4), ticks(2), 0),
            ..Script::default()
        };
        let in_handler = Script {
            handle: |_, _, scene| {
                assert!(scene.lp() != LpId(3) || scene.now().ticks() < 50, "overdrawn");
                scene.send(LpId((scene.lp().0 + 1) % 4), ticks(2), 0)
            },
            ..busy.clone()
        };
        let in_init = Script { init: |scene| assert!(scene.lp().0 < 2, "unborn"), ..busy.clone() };
        for script in [in_handler, in_init] {
            let error = |setup| script.clone().simulation().run(&setup).unwrap_err().to_string();
            for name in ["cmb", "time-warp"] {
                assert_eq!(error(mpi(&protocol(name), ranks)), error(Setup::sequential()));
            }
        }
        let (cmb, brief) = (mpi(&protocol("cmb"), ranks), Duration::from_millis(100));
        let endless = busy.clone().simulation();
        assert!(matches!(endless.run(&cmb.clone().time_limit(brief)), Err(Error::TimedOut(_))));
        let seeded = endless.seed(ranks.is_first().into()).run(&cmb).unwrap_err();
        assert_eq!(
            seeded.to_string(),
            "rank 1 has another scenario than rank 0: its seed is 0, not 1"
        );
        let folder = tempfile::tempdir().unwrap();
        for other in
            [mpi(&protocol("mtw"), ranks), cmb.clone().checkpoint(folder.path().join("ck"))]
        {
            let own = if ranks.is_first() { &other } else { &cmb };
            assert_eq!(
                busy.clone().simulation().run(own).unwrap_err().to_string(),
                "rank 1 has another protocol, placement or checkpoint than rank 0"
            );
        }
        let warmed = busy.clone().simulation().warm_up(ranks.is_first().into()).unwrap();
        assert_eq!(
            warmed.run(&cmb).unwrap_err().to_string(),
            "rank 1 has another warm-up or pace than rank 0"
        );
        let chasm = Script { init: |scene| scene.schedule(ticks(1 << 50), 0), ..busy.clone() };
        let stall = chasm.simulation().run(&cmb.stall_limit(brief)).unwrap_err();
        assert!(stall.to_string().contains("shard 3 has an event for LP 3"), "{stall}");
        let outside = Script { appointment: |_| panic!("no diary"), ..busy };
        let aborted = outside.simulation().run(&mpi(&protocol("appointments"), ranks)).unwrap_err();
        assert!(aborted.to_string().contains("no diary"), "{aborted}");
    });
}

#[test]
fn a_rank_builds_only_its_own_lps() {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    static BUILT: AtomicU32 = AtomicU32::new(0);
    in_ranks(&[(4, SHARED_MEMORY)], |ranks| {
        let script =
            Script { lps: 4000, init: |_| _ = BUILT.fetch_add(1, Relaxed), ..Script::default() };
        script.simulation().run(&mpi(&protocol("cmb"), ranks)).unwrap();
        // Each rank also builds sixteen LPs for a moment, to check that all have the same model.
        assert_eq!(BUILT.load(Relaxed), 1016);
    });
}

#[test]
fn the_first_rank_alone_speaks_and_writes() {
    let folder = folder_with(&[("s.ron", &std::fs::read_to_string(TINY).unwrap())]);
    let line = "run s.ron --format json --adjustments log --protocol adaptive-window";
    let report = reply(on_ranks(3, &folder, line).output().unwrap(), line, 0).json();
    assert_eq!((&report["engine"], &report["workers"]), (&"mpi".into(), &3.into()));
    assert_eq!(
        report["digest"],
        spectrum(&format!("run {TINY} --format json"), 0).json()["digest"]
    );
    assert_eq!(report["counters"]["adaptations"], read(&folder, "log").lines().count() - 1);
    for (line, status, cause) in [
        ("run none.ron", 2, "none.ron"),
        ("run s.ron --output none/out", 2, "cannot write none/out"),
        ("run s.ron --workers 2", 2, "there are 3, not 2"),
        ("run s.ron --memory-limit 20B", 1, "memory limit"),
    ] {
        let failed = reply(on_ranks(3, &folder, line).output().unwrap(), line, status);
        assert!(failed.stdout.is_empty() && failed.stderr.contains(cause), "{}", failed.stderr);
        assert_eq!(failed.stderr.matches("error: ").count(), 1);
    }
}

#[test]
fn ranks_stop_at_a_signal_and_threads_go_on_from_their_checkpoint() {
    let folder = long_circuit();
    let line = "run s.ron --protocol time-warp --output out --checkpoint ck --checkpoint-every 500";
    let child = on_ranks(2, &folder, line).spawn().unwrap();
    wait_until(|| folder.path().join("ck").exists());
    rustix::process::kill_process(
        rustix::process::Pid::from_child(&child),
        rustix::process::Signal::USR1,
    )
    .unwrap();
    assert!(reply(child.wait_with_output().unwrap(), line, 130).stdout.contains("interrupted"));
    finish(&folder, "--workers 1");
}
