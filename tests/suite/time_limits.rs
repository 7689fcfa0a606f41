//! The time limit and the stall limit, where many shards make each round of steps long.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use spectrum::{Error, Setup};

use crate::support::script::{Script, ticks};
use crate::support::*;

/// It counts events and not seconds, so a slow computer cannot fail it.
#[test]
fn the_virtual_engine_heeds_the_time_limit_within_a_few_steps() {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    let script = Script {
        lps: 512,
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |_, _, _| {
            CALLS.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_millis(5));
        },
        ..Script::default()
    };
    let setup =
        Setup::virtual_machine(&protocol("time-warp"), 512).time_limit(Duration::from_millis(250));
    assert!(matches!(script.simulation().run(&setup), Err(Error::TimedOut(_))));
    assert!(CALLS.load(Relaxed) <= 250 / 5 + 20, "{CALLS:?} events ran");
}

/// The null messages alone raise the memory alarm, so no epoch lasts as long as the stall limit.
#[test]
fn a_stall_is_noticed_between_memory_alarms() {
    let script =
        Script { lps: 100, init: |scene| scene.schedule(ticks(1 << 50), 0), ..Script::default() };
    let simulation = script.simulation();
    let cmb = protocol("cmb");
    for (setup, limit) in [(calm(&cmb, 100), 3 << 20), (threads(&cmb, 100), 6 << 20)] {
        let setup = setup.memory_limit(limit).stall_limit(Duration::from_millis(400));
        let error = simulation.run(&setup).unwrap_err();
        assert!(matches!(error, Error::Stalled(_)), "{error}");
    }
}
