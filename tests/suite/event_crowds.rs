//! The memory limit, when a model's events move in bulk from one store of the event list to another.
//!
//! No bundled model does that in mid-run, so each test starts itself again to run a model of its own.

use std::env;
use std::process::{Command, Stdio};

use bytesize::ByteSize;
use spectrum::model::{Context, Delay, Time};
use spectrum::{Error, Setup, Simulation};

use crate::support::peak::{most_under, peak_of};
use crate::support::toy::Toy;
use crate::support::{RETURN_LARGE_BLOCKS, protocol};

/// If this environment variable is set, the test is a child, and runs the setup of that name.
const SETUP: &str = "SPECTRUM_TEST_SETUP";

/// The events of [`relay`] take about 60 MiB, so they fit in this limit once, and not twice.
const TIGHT: ByteSize = ByteSize::mib(72);
const AMPLE: ByteSize = ByteSize::mib(144);

/// The first events are spread over this many ticks.
const SPREAD: u32 = 10_000;
/// This time lies in the event list's coming year.
const SOON: u64 = 2 * SPREAD as u64;
/// This one lies beyond it.
const DISTANT: u64 = 10_000 * SPREAD as u64;

/// Each of many events sends one more, for one of the `WIDTH` ticks from `TO` on.
fn relay<const TO: u64, const WIDTH: u32>() -> Simulation {
    fn init(context: &mut Context<'_, u64>) {
        for _ in 0..1600 {
            let delay = Delay::from_ticks(context.random().below(SPREAD).into());
            context.schedule(delay, 0);
        }
    }
    let handle = |_: &mut (), event, context: &mut Context<'_, u64>| {
        if event == 0 {
            let time = Time::from_ticks(TO + u64::from(context.random().below(WIDTH)));
            let delay = context.until(time);
            context.schedule(delay, 1);
        }
    };
    Toy { lps: 1000, handle, ..Toy::new(init) }.simulation()
}

/// Checks the peak of a run under each of some setups, and whether it ends or runs out of memory.
fn check(model: fn() -> Simulation, limit: ByteSize, fits: bool) {
    if let Ok(name) = env::var(SETUP) {
        let setup = match name.split_once(':') {
            Some((name, "threads")) => Setup::threads(&protocol(name), 2),
            Some((name, _)) => Setup::virtual_machine(&protocol(name), 2),
            None if name == "nothing" => return,
            None => Setup::sequential(),
        };
        let result = model().run(&setup.memory_limit(limit.0)).map(drop);
        let is_short = matches!(result, Err(Error::OutOfMemory { .. }));
        return assert!(if fits { result.is_ok() } else { is_short }, "{result:?}");
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let peak = |setup: &str| {
        let mut child = Command::new(env::current_exe().unwrap());
        child.args(["--exact", &test, "--ignored"]).env(SETUP, setup).stdout(Stdio::piped());
        child.env(RETURN_LARGE_BLOCKS.0, RETURN_LARGE_BLOCKS.1);
        let (output, peak) = peak_of(child);
        (String::from_utf8(output.stdout).unwrap(), peak)
    };
    let allowed = peak("nothing").1 + most_under(limit);
    for setup in ["sequential", "yawns:threads", "time-warp:threads", "time-warp:virtual"] {
        let (told, peak) = peak(setup);
        assert!(peak <= allowed, "{setup} took {peak}, and may take {allowed}");
        assert!(told.contains("1 passed"), "{setup}: {told}");
    }
}

#[test]
#[ignore = "takes a while"]
fn a_crowd_that_gathers_is_refused_before_it_is_sorted() {
    check(relay::<SOON, 1>, TIGHT, false);
}

#[test]
#[ignore = "takes a while"]
fn a_crowd_that_gathers_in_the_far_future_is_refused_too() {
    check(relay::<DISTANT, 1>, TIGHT, false);
}

#[test]
#[ignore = "takes a while"]
fn a_crowd_from_the_far_future_runs_if_it_fits_twice() {
    check(relay::<DISTANT, 1>, AMPLE, true);
}

#[test]
#[ignore = "takes a while"]
fn events_that_are_no_crowd_need_to_fit_only_once_on_their_way_through_the_far_future() {
    check(relay::<DISTANT, SPREAD>, TIGHT, true);
}
