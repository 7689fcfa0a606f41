//! Runs that are paced by the wall clock. A busy machine can only make them later, so no test sets a deadline.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use spectrum::model::{Context, LpId};
use spectrum::{Error, Setup, Simulation, Stop};

use crate::support::script::ticks;
use crate::support::toy::Toy;
use crate::support::*;

/// Calls its closure with all that has been written since the last flush.
struct OnFlush<F>(String, F);

impl<F: FnMut(&str)> Write for OnFlush<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += str::from_utf8(bytes).unwrap();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        std::mem::take(&mut self.0).lines().for_each(&mut self.1);
        Ok(())
    }
}

fn setups() -> [Setup; 4] {
    let sequential = Setup::sequential().time_limit(PATIENCE);
    [
        sequential,
        threads(&protocol("time-warp"), 2),
        threads(&protocol("auto"), 2),
        jittered(&protocol("cmb"), 2, 1),
    ]
}

/// An event prints its time. It goes on to the other LP ten ticks later, for as many hops as its payload says.
fn relay(hops: fn(&mut Context<'_, u64>)) -> Simulation {
    let toy = Toy {
        lps: 2,
        handle: |(), hops, context| {
            context.emit(context.now().ticks());
            (hops > 0).then(|| context.send(LpId(1 - context.lp().0), ticks(10), hops - 1));
        },
        ..Toy::new(hops)
    };
    toy.simulation()
}

#[test]
fn output_is_flushed_once_it_is_due_and_the_result_is_unchanged() {
    let oracle = Oracle::new(relay(|context| context.schedule(ticks(5), 99)).until(100.0).unwrap());
    for setup in setups() {
        let (start, mut lines) = (Instant::now(), String::new());
        let mut output = OnFlush(String::new(), |line: &str| {
            assert!(
                start.elapsed() >= Duration::from_millis(line.parse().unwrap()),
                "{line} came early"
            );
            lines += &format!("{line}\n");
        });
        let outcome =
            oracle.simulation.run_with_output(&setup.real_time(1000.0), &mut output).unwrap();
        assert!(start.elapsed() >= Duration::from_millis(100));
        assert_eq!((outcome.digest, &lines), (oracle.outcome.digest, &oracle.output));
    }
}

#[test]
fn a_run_that_cannot_keep_up_says_how_late_it_fell() {
    let init =
        |context: &mut Context<'_, u64>| (1..=4).for_each(|time| context.schedule(ticks(time), 0));
    let slow =
        Toy { handle: |(), _, _| std::thread::sleep(Duration::from_millis(25)), ..Toy::new(init) };
    let outcome = slow.simulation().run(&Setup::sequential().real_time(1000.0)).unwrap();
    let pace = outcome.real_time.unwrap();
    assert!(
        outcome.counters.committed == 4
            && (0.08..=outcome.wall_seconds).contains(&pace.last_late_seconds),
        "{pace:?}"
    );
    assert!(pace.most_late_seconds >= pace.last_late_seconds);
}

#[test]
fn input_from_outside_is_handled_while_the_inlet_is_open() {
    for setup in setups() {
        let (setup, inlet) = setup.real_time(1000.0).with_inlet::<u64>();
        inlet.send(LpId(1), 1);
        // The second input answers the second line, by when the shards have promised never to send again.
        let (mut inlet, mut times) = (Some(inlet), Vec::<u64>::new());
        let mut output = OnFlush(String::new(), |line: &str| {
            times.push(line.parse().unwrap());
            inlet
                .take_if(|_| times.len() == 2)
                .into_iter()
                .for_each(|inlet| inlet.send(LpId(0), 2));
        });
        let outcome = relay(|_| {}).run_with_output(&setup, &mut output).unwrap();
        assert_eq!((outcome.stop, outcome.counters.committed), (Stop::NoEvents, 5));
        let [first, _, second, ..] = times[..] else { panic!("{times:?}") };
        assert!(
            second > first + 10 && times == [first, first + 10, second, second + 10, second + 20],
            "{times:?}"
        );
    }
}

#[test]
fn an_interrupt_or_the_time_limit_ends_a_long_wait() {
    let (oracle, (_folder, path)) =
        (Oracle::new(relay(|context| context.schedule(ticks(0), 3))), place());
    for setup in setups() {
        let (flag, crawling) = (Arc::new(AtomicBool::new(false)), setup.clone().real_time(1e-6));
        let mut output = OnFlush(String::new(), |_: &str| flag.store(true, Relaxed));
        let saving = crawling.clone().interruptible(flag.clone()).checkpoint(&path);
        let halted = oracle.simulation.run_with_output(&saving, &mut output).unwrap();
        assert_eq!((halted.stop, halted.counters.committed), (Stop::Interrupted, 2));
        oracle.judge(&setup.resume(&path).real_time(1e6)).unwrap();
        let hasty = oracle.simulation.run(&crawling.time_limit(Duration::from_millis(30)));
        assert!(matches!(hasty, Err(Error::TimedOut(_))));
    }
}

#[test]
fn a_wrong_pace_or_input_is_named() {
    let complaint = |setup: Setup| relay(|_| {}).run(&setup).unwrap_err().to_string();
    for pace in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            complaint(Setup::sequential().real_time(pace)).contains("units a second above zero")
        );
    }
    assert!(complaint(Setup::sequential().with_inlet::<u64>().0).contains("needs a real-time run"));
    let (setup, inlet) = Setup::sequential().real_time(1.0).with_inlet();
    inlet.send(LpId(0), 'x');
    assert!(complaint(setup.clone()).contains("not of the model's type of event, `u64`"));
    inlet.send(LpId(2), 'x');
    assert!(complaint(setup).contains("LP 2, which does not exist"));
}
