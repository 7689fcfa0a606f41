//! A model's request to stop, and its timers.

use std::cell::Cell;

use serde::{Deserialize, Serialize};
use spectrum::model::{Alarm, Context, Delay, Links, LpId, Model, Time, Timer, Timescale};
use spectrum::{Engine, Error, Setup, Simulation, Stop};

use crate::support::coverage::Coverage;
use crate::support::script::ticks;
use crate::support::*;

thread_local! {
    /// How many requests to stop have been made on this thread, including those that were undone.
    static REQUESTS: Cell<u32> = const { Cell::new(0) };
}

/// LPs ping each other at random. One that hears nothing for 12 ticks says so, and the first to do
/// that `patience` times stops the run.
struct Watchdogs {
    patience: u32,
    interval: Option<Delay>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Signal {
    Ping,
    Silence(Alarm),
}

impl Model for Watchdogs {
    type State = (Timer, u32, Time);
    type Event = Signal;

    fn lps(&self) -> u32 {
        12
    }

    fn links(&self) -> Links {
        Links::any_to_any(ticks(1))
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        ticks(4)
    }

    fn stop_interval(&self) -> Option<Delay> {
        self.interval
    }

    fn init(&self, context: &mut Context<'_, Signal>) -> Self::State {
        context.schedule(ticks(1), Signal::Ping);
        Default::default()
    }

    fn handle(
        &self,
        (timer, silences, heard): &mut Self::State,
        signal: &Signal,
        context: &mut Context<'_, Signal>,
    ) {
        match *signal {
            Signal::Ping => {
                *heard = context.now();
                timer.start(context, ticks(12), Signal::Silence);
                let (to, delay) = (context.random().below(12), 1 + context.random().below(7));
                context.send(LpId(to), ticks(delay.into()), Signal::Ping);
                if to == 0 {
                    timer.cancel();
                    *heard = Time::MAX;
                }
            }
            Signal::Silence(alarm) if timer.rings(alarm) => {
                assert!(context.now() == *heard + ticks(12) && !timer.is_running());
                *silences += 1;
                context.emit(format!("{} {silences}", context.now().ticks()));
                if *silences == self.patience {
                    REQUESTS.set(REQUESTS.get() + 1);
                    context.stop();
                }
            }
            Signal::Silence(_) => {}
        }
    }
}

fn watchdogs(interval: Option<u64>) -> Simulation {
    Simulation::new(Watchdogs { patience: 6, interval: interval.map(ticks) }).unwrap()
}

#[test]
fn a_run_stops_at_the_next_multiple_of_the_interval() {
    let endless = Simulation::new(Watchdogs { patience: 0, interval: None }).unwrap();
    for interval in [1, 7, 50] {
        let stopped = Oracle::new(watchdogs(Some(interval)));
        let request = stopped.output.lines().find_map(|line| line.strip_suffix(" 6")).unwrap();
        let end = (request.parse::<u64>().unwrap() / interval + 1) * interval;
        let timed = Oracle::new(endless.clone().until(end as f64).unwrap());
        assert_eq!(stopped.outcome.stop, Stop::Requested);
        assert_eq!((stopped.outcome.digest, stopped.output), (timed.outcome.digest, timed.output));
    }
}

fn every_accurate_protocol_stops_there_too_though_it_may_speculate_on_a_request(extent: Extent) {
    let mut coverage = Coverage::default();
    for seed in 0..extent.pick(3, 6) {
        REQUESTS.take();
        let oracle = Oracle::new(watchdogs(Some([1, 7, 50][seed as usize % 3])).seed(seed));
        let true_requests = REQUESTS.take();
        for protocol in extent.accurate_protocols() {
            for setup in [jittered(&protocol, 4, seed), threads(&protocol, 1 + seed as u32 % 3)] {
                let Ok(outcome) = oracle.judge(&setup) else {
                    assert!(["feed-forward", "time-warp-reverse"].contains(&protocol.name()));
                    continue;
                };
                // Coasting forward also repeats a request, so a run that coasts is no evidence.
                let is_evidence =
                    outcome.engine == Engine::Virtual && outcome.counters.coasted == 0;
                let has_extra_requests = REQUESTS.take() > true_requests;
                coverage.sometimes("a request is undone", is_evidence && has_extra_requests);
            }
        }
    }
    coverage.assert_reached();
}
sample_and_whole!(every_accurate_protocol_stops_there_too_though_it_may_speculate_on_a_request);

#[test]
fn an_end_time_that_comes_first_ends_the_run() {
    let oracle = Oracle::new(watchdogs(Some(5000)).until(2000.0).unwrap());
    assert!(oracle.output.contains(" 6\n") && oracle.outcome.stop == Stop::EndTime);
    oracle.judge(&threads(&protocol("auto"), 2)).unwrap();
}

#[test]
fn a_request_with_no_interval_is_an_error() {
    for setup in
        [Setup::sequential(), calm(&protocol("time-warp"), 3), threads(&protocol("cmb"), 2)]
    {
        let error = watchdogs(None).run(&setup).unwrap_err();
        assert!(matches!(error, Error::Aborted(why) if why.contains("stop_interval")));
    }
}
