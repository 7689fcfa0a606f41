//! The memory limit, zero-delay loops and stalls.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Delay, FaultKind, Links, LpId, Model, Timescale};
use spectrum::{Error, Setup, Simulation};

use crate::support::script::{Script, ticks};
use crate::support::*;

const CARGO: usize = 2000;

/// How many cargoes are alive, and the most that ever were.
#[derive(Default)]
struct Census(AtomicI64, AtomicI64);

#[derive(Serialize, Deserialize)]
struct Cargo(Vec<u8>, #[serde(skip)] Arc<Census>);

impl Cargo {
    fn new(census: &Arc<Census>) -> Self {
        let Census(alive, most) = &**census;
        most.fetch_max(alive.fetch_add(1, Relaxed) + 1, Relaxed);
        Self(vec![0; CARGO], census.clone())
    }
}

impl Clone for Cargo {
    fn clone(&self) -> Self {
        let mut copy = Self::new(&self.1);
        copy.0.clone_from(&self.0);
        copy
    }
}

impl PartialEq for Cargo {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Drop for Cargo {
    fn drop(&mut self) {
        self.1.0.fetch_sub(1, Relaxed);
    }
}

/// LP 0 sends a cargo each tick to LP 1, which takes four events over each. So nothing but memory
/// holds the source back. Each state is a cargo too.
struct Flood(Arc<Census>);

impl Model for Flood {
    type State = Cargo;
    type Event = Option<Cargo>;

    fn lps(&self) -> u32 {
        2
    }

    fn links(&self) -> Links {
        [(LpId(0), LpId(1), ticks(1))].into_iter().collect()
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        ticks(1)
    }

    fn init(&self, context: &mut Context<'_, Self::Event>) -> Cargo {
        context.schedule(ticks(1), None);
        Cargo::new(&self.0)
    }

    fn handle(
        &self,
        state: &mut Cargo,
        event: &Self::Event,
        context: &mut Context<'_, Self::Event>,
    ) {
        state.0[0] = state.0[0].wrapping_add(1);
        if context.lp() == LpId(0) {
            context.send(LpId(1), ticks(1), Some(state.clone()));
            context.schedule(ticks(1), None);
        } else if event.is_some() {
            (0..3).for_each(|_| context.schedule(ticks(1), None));
        }
    }
}

#[test]
#[ignore = "takes a while"]
fn the_memory_limit_holds_under_every_protocol() {
    const LIMIT: u64 = 2 << 20;
    let census = Arc::<Census>::default();
    let oracle =
        Oracle::new(Simulation::new(Flood(census.clone())).unwrap().until(5000.0).unwrap());
    let peak = |setup: &Setup| {
        census.1.store(0, Relaxed);
        oracle.judge(setup).map(|_| census.1.load(Relaxed) as u64 * CARGO as u64)
    };
    for name in ["cmb", "time-warp"] {
        assert!(peak(&calm(&protocol(name), 2)).unwrap() > 3 * LIMIT, "{name} needs no limit");
    }
    for protocol in spectrum::Protocol::catalogue() {
        for setup in [calm(&protocol, 2), threads(&protocol, 2)] {
            let Ok(held) = peak(&setup.memory_limit(LIMIT)) else {
                assert_eq!(protocol.name(), "time-warp-reverse");
                continue;
            };
            assert!(held <= LIMIT, "{} held {held}", protocol.name());
        }
    }
}

#[test]
#[ignore = "takes a while"]
fn a_model_that_only_just_fits_still_runs_and_one_that_does_not_is_told_so() {
    let oracle = Oracle::new(phold(500, 0.1, 6.0));
    let fits = |setup: Setup, limit| match oracle.simulation.run(&setup.memory_limit(limit)) {
        Err(Error::OutOfMemory { limit: told, .. }) if told == limit => false,
        other => {
            assert_eq!(other.unwrap().digest, oracle.outcome.digest);
            true
        }
    };
    let least =
        (1..).map(|steps| steps * 2000).find(|&limit| fits(Setup::sequential(), limit)).unwrap();
    for protocol in spectrum::Protocol::core().iter().filter(|protocol| protocol.is_accurate()) {
        for setup in [calm(protocol, 4), threads(protocol, 2)] {
            assert!(
                fits(setup.clone(), least) && !fits(setup, least * 3 / 4),
                "{}",
                protocol.name()
            );
        }
    }
}

fn engines() -> [Setup; 5] {
    let [cmb, time_warp] = ["cmb", "time-warp"].map(protocol);
    [
        Setup::sequential(),
        calm(&cmb, 2),
        calm(&time_warp, 3),
        threads(&cmb, 2),
        threads(&time_warp, 2),
    ]
}

#[test]
fn a_population_that_grows_without_end_is_stopped() {
    for delay in [0, 2] {
        let script = Script {
            init: |scene| scene.schedule(ticks(2), 0),
            handle: match delay {
                0 => |_, _, scene| (0..2).for_each(|_| scene.schedule(ticks(0), 0)),
                _ => |_, _, scene| (0..2).for_each(|to| scene.send(LpId(to * 3), ticks(2), 0)),
            },
            ..Script::default()
        };
        for setup in engines() {
            let error = script.clone().simulation().run(&setup.memory_limit(1 << 20)).unwrap_err();
            assert!(matches!(error, Error::OutOfMemory { .. }), "{error}");
            assert!(error.to_string().ends_with("need more than the memory limit of 1.0 MiB"));
        }
    }
}

#[test]
#[ignore = "takes a while"]
fn a_zero_delay_loop_is_reported_with_its_lps() {
    let ring = [(0, 1), (1, 2), (2, 1), (2, 7)]
        .map(|(from, to)| (LpId(from), LpId(to), ticks((to == 7).into())));
    let script = Script {
        lps: 8,
        links: ring.into_iter().collect(),
        init: |scene| scene.schedule(ticks(5 + u64::from(scene.lp().0)), 0),
        handle: |_, _, scene| match scene.lp().0 {
            0 | 2 => scene.send(LpId(1), ticks(0), 0),
            1 => scene.send(LpId(2), ticks(0), 0),
            _ => {}
        },
        ..Script::default()
    };
    for setup in engines() {
        let setup = setup.placement(spectrum::Placer::Block);
        let Err(Error::Fault(fault)) = script.clone().simulation().run(&setup) else {
            panic!("{setup:?}")
        };
        assert!(
            matches!(&fault.kind, FaultKind::ZeroDelayLoop { lps, .. } if *lps == [LpId(1), LpId(2)])
        );
        assert!(fault.time == 5.0 && fault.to_string().contains("through LP 1, LP 2"), "{fault}");
    }
}

/// A model whose first events are so distant that null messages would need years to reach them.
fn chasm() -> Simulation {
    Script { lps: 2, init: |scene| scene.schedule(ticks(1 << 50), 0), ..Script::default() }
        .simulation()
}

#[test]
fn a_stalled_run_says_which_shard_waits_for_what() {
    let cmb = protocol("cmb");
    for setup in [calm(&cmb, 2), threads(&cmb, 2)] {
        let error =
            chasm().run(&setup.stall_limit(Duration::from_millis(100))).unwrap_err().to_string();
        let wait = "shard 1 has an event for LP 1 at time 1125899906842624, and waits for shard 0, whose promise";
        assert!(error.contains("stall limit of 0.1 s") && error.contains(wait), "{error}");
    }
}

#[test]
fn a_worker_that_waits_for_a_slow_one_is_no_stall() {
    let script = Script {
        lps: 2,
        init: |scene| scene.schedule(ticks(2), 0),
        handle: |_, _, scene| {
            if scene.lp() == LpId(0) {
                std::thread::sleep(Duration::from_millis(30));
                scene.schedule(ticks(2), 0);
            }
        },
        ..Script::default()
    };
    let (oracle, cmb) = (Oracle::new(script.simulation().until(30.0).unwrap()), protocol("cmb"));
    for setup in [calm(&cmb, 2), threads(&cmb, 2)] {
        let outcome = oracle.judge(&setup.stall_limit(Duration::from_millis(200))).unwrap();
        // The sleeps alone take this long, and LP 1 has no event after its first.
        assert!(outcome.wall_seconds > 0.4, "the wait was too short to be taken for a stall");
    }
}

#[test]
fn speculation_is_cancelled_back_when_waiting_is_not_enough() {
    // Nothing can reach LP 1 in time to roll it back. It runs ahead, and showers LP 0.
    let script = Script {
        lps: 2,
        init: |scene| scene.schedule(ticks(2), 1),
        handle: |_, event, scene| {
            let drops = if scene.lp() == LpId(1) { 500 } else { 0 };
            (0..drops * event).for_each(|_| scene.send(LpId(0), ticks(2), 0));
            (0..event).for_each(|_| scene.schedule(ticks(2), 1));
        },
        ..Script::default()
    };
    let (oracle, setup) =
        (Oracle::new(script.simulation().until(200.0).unwrap()), calm(&protocol("time-warp"), 2));
    let taken_back =
        |limit| oracle.judge(&setup.clone().memory_limit(limit)).unwrap().counters.anti_messages;
    assert_eq!(taken_back(u64::MAX), 0);
    assert!([60_000, 100_000, 200_000].map(taken_back).iter().any(|&count| count > 0));
}
