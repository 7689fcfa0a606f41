//! Every way of ending ends every worker, under every protocol.

use std::time::Duration;

use spectrum::model::{Links, LpId};
use spectrum::{Error, Setup, Simulation, Stop};

use crate::support::script::{Script, ticks};
use crate::support::*;

fn ends_everywhere(extent: Extent, simulation: Simulation, stop: Stop, events: u64) {
    let oracle = Oracle::new(simulation);
    assert_eq!((oracle.outcome.stop, oracle.outcome.counters.committed), (stop, events));
    for protocol in extent.protocols() {
        for workers in [1, 3, 9] {
            for setup in [jittered(&protocol, workers, 0), threads(&protocol, workers)] {
                match oracle.judge(&setup) {
                    Ok(outcome) => assert!(outcome.exact),
                    Err(_) => assert_eq!(protocol.name(), "feed-forward"),
                }
            }
        }
    }
}

/// LPs 0 and 3 hit a ball to and fro twenty times, and the others never hear of it.
fn rally() -> Script {
    Script {
        init: |scene| {
            if scene.lp() == LpId(0) {
                scene.schedule(ticks(0), 1);
            }
        },
        handle: |_, stroke, scene| {
            if stroke < 20 {
                scene.send(LpId(3 - scene.lp().0), ticks(5), stroke + 1);
            }
        },
        ..Script::default()
    }
}

#[test]
fn with_no_events_at_all() {
    ends_everywhere(Extent::Whole, Script::default().simulation(), Stop::NoEvents, 0);
}

fn by_running_out_of_events_with_idle_workers(extent: Extent) {
    ends_everywhere(extent, rally().simulation(), Stop::NoEvents, 20);
}
sample_and_whole!(by_running_out_of_events_with_idle_workers);

fn before_an_event_at_the_end_time(extent: Extent) {
    ends_everywhere(extent, rally().simulation().until(50.0).unwrap(), Stop::EndTime, 10);
    ends_everywhere(extent, rally().simulation().until(0.0).unwrap(), Stop::EndTime, 0);
}
sample_and_whole!(before_an_event_at_the_end_time);

fn with_lps_that_have_no_links(extent: Extent) {
    let links: Links =
        [(0, 3), (3, 0)].map(|(a, b)| (LpId(a), LpId(b), ticks(5))).into_iter().collect();
    ends_everywhere(extent, Script { links, ..rally() }.simulation(), Stop::NoEvents, 20);
}
sample_and_whole!(with_lps_that_have_no_links);

fn endless() -> Simulation {
    let script = Script {
        init: |scene| scene.schedule(ticks(1), 0),
        handle: |_, _, scene| {
            scene.emit("tick");
            scene.schedule(ticks(1), 0);
        },
        ..Script::default()
    };
    script.simulation()
}

fn on_each_engine() -> [Setup; 3] {
    [Setup::sequential(), calm(&protocol("cmb"), 2), threads(&protocol("time-warp"), 2)]
}

#[test]
fn by_the_time_limit() {
    for setup in on_each_engine() {
        let result = endless().run(&setup.time_limit(Duration::from_millis(30)));
        assert!(matches!(result, Err(Error::TimedOut(_))), "{result:?}");
    }
}

#[test]
fn when_the_output_cannot_be_written() {
    for setup in on_each_engine() {
        let result = endless().run_with_output(&setup, &mut [0u8; 100].as_mut_slice());
        assert!(matches!(result, Err(Error::Output(_))), "{result:?}");
    }
}
