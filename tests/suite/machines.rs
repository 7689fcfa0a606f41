//! What the virtual engine charges for each cost of a calibrated machine.

use serde::{Deserialize, Serialize};
use spectrum::model::{Context, Delay, Links, LpId, Model, Timescale};
use spectrum::{Machine, Outcome, Setup, Simulation, study};

use crate::support::{phold, protocol, scenario};

fn machine(change: impl FnOnce(&mut Machine)) -> Machine {
    let mut machine = Machine::default();
    change(&mut machine);
    machine
}

fn run(simulation: &Simulation, name: &str, workers: u32, machine: Machine) -> Outcome {
    simulation.run(&Setup::virtual_machine(&protocol(name), workers).machine(machine)).unwrap()
}

fn makespan(outcome: &Outcome) -> f64 {
    outcome.prediction.unwrap().makespan_seconds
}

/// No event crosses between LPs.
fn apart() -> Simulation {
    scenario(
        "model: Phold(lps: 256, population: 8, remote: 0.0, lookahead: 0.5, mean: 0.5), end: 20.0",
    )
}

#[test]
fn workers_that_share_cores_gain_no_more_than_the_cores_and_pay_for_each_switch() {
    let on = |workers, context_switch| {
        let costs = machine(|own| (own.cores, own.context_switch) = (Some(2), context_switch));
        run(&apart(), "cmb", workers, costs)
    };
    let speedup = |outcome: Outcome| outcome.prediction.unwrap().speedup;
    assert!(speedup(run(&apart(), "cmb", 8, Machine::default())) > 6.0);
    assert!((1.8..=2.0).contains(&speedup(on(8, 0.0))));
    assert!(speedup(on(8, 4e-5)) < 1.2);
    assert_eq!(makespan(&on(2, 4e-5)), makespan(&run(&apart(), "cmb", 2, Machine::default())));
}

#[test]
fn shards_that_fit_the_cache_may_pass_the_bound_and_that_is_no_failure() {
    let cached = machine(|own| own.cache_misses = own.event / 2.0);
    let setups =
        [1, 2, 8].map(|workers| Setup::virtual_machine(&protocol("cmb"), workers).machine(cached));
    let trials = study::compare(&apart(), &Setup::sequential(), &setups).unwrap().trials;
    for (trial, share_of_event) in trials.iter().zip([1.0, 0.75, 0.5625]) {
        let outcome = trial.result.as_ref().unwrap();
        let each = outcome.time.unwrap().useful / outcome.counters.committed as f64;
        assert!((each / cached.event - share_of_event).abs() < 1e-9 && !trial.is_failure());
    }
    assert!(trials[1].share_of_bound() > Some(1.2));
}

#[test]
fn only_a_parallel_run_pays_to_start_and_only_a_long_wait_to_wake() {
    let model = phold(16, 0.1, 5.0);
    let extra = |workers, base: Machine, change: fn(&mut Machine)| {
        let mut changed = base;
        change(&mut changed);
        makespan(&run(&model, "cmb", workers, changed))
            - makespan(&run(&model, "cmb", workers, base))
    };
    let (near, far) = (Machine::default(), machine(|own| own.latency = 0.05));
    assert!((extra(2, near, |own| own.start = 0.25) - 0.25).abs() < 1e-9);
    assert_eq!(extra(1, near, |own| own.start = 0.25), 0.0);
    assert_eq!(extra(2, near, |own| own.wake = 0.001), 0.0);
    assert!(extra(2, far, |own| own.wake = 0.001) > 0.02);
}

#[test]
fn the_pace_of_a_machine_limits_guesses_rounds_and_reviews() {
    let model = phold(64, 0.001, 100.0);
    let paid = |name, change: fn(&mut Machine)| {
        let mut long_steps = machine(|own| own.batch = 64);
        change(&mut long_steps);
        run(&model, name, 2, long_steps).counters
    };
    let usual = paid("time-warp", |_| ());
    assert!(2 * paid("time-warp", |own| own.guesses = Some(1)).rolled_back < usual.rolled_back);
    assert!(paid("time-warp", |own| own.round_interval = Some(8)).rounds > usual.rounds);
    let costly = |resolution| {
        let costs = machine(|own| (own.envelope, own.resolution) = (1e-4, resolution));
        run(&model, "auto", 2, costs).counters.remote_events
    };
    assert!(2 * costly(0.0) < costly(10.0), "a run that is never reviewed is never folded");
}

/// Each event adds a word to its LP's state.
struct Hoarders;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Hoard(Vec<u64>);

impl Model for Hoarders {
    type State = Hoard;
    type Event = ();

    fn lps(&self) -> u32 {
        4
    }

    fn links(&self) -> Links {
        Links::any_to_any(Delay::TICK)
    }

    fn timescale(&self) -> Timescale {
        Timescale::WHOLE_UNITS
    }

    fn typical_delay(&self) -> Delay {
        Delay::TICK
    }

    fn init(&self, context: &mut Context<'_, ()>) -> Hoard {
        context.schedule(Delay::TICK, ());
        Hoard(Vec::new())
    }

    fn handle(&self, hoard: &mut Hoard, (): &(), context: &mut Context<'_, ()>) {
        hoard.0.push(0);
        context.send(LpId(context.lp().0), Delay::TICK, ());
    }
}

#[test]
fn a_copy_costs_more_as_its_state_grows() {
    let each_copy = |end, costs| {
        let outcome =
            run(&Simulation::new(Hoarders).unwrap().until(end).unwrap(), "time-warp", 2, costs);
        outcome.time.unwrap().state_saving / outcome.counters.states_saved as f64
    };
    let by_size = machine(|own| (own.state_saving, own.saving_per_byte) = (0.0, 1e-9));
    // Over the run a state holds half of its final 8,000 words, and is weighed a little late.
    assert!((24e-6..=33e-6).contains(&each_copy(8000.0, by_size)));
    assert!(each_copy(1000.0, by_size) < 5e-6);
    assert!(
        (each_copy(8000.0, Machine::default()) / Machine::default().state_saving - 1.0).abs()
            < 1e-9
    );
}

#[test]
fn a_file_has_the_further_costs_only_if_they_are_set_and_refuses_bad_ones() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |text: &str| std::fs::write(&file, text).map(|()| Machine::load(&file)).unwrap();
    let rich = machine(|own| {
        (own.guesses, own.round_interval, own.cores) = (Some(3), Some(4), Some(5));
        (own.saving_per_byte, own.cache_misses, own.context_switch) = (1e-10, 2e-9, 3e-6);
        (own.start, own.wake, own.resolution) = (1e-4, 2e-5, 8e-3);
    });
    assert_eq!(load(&rich.to_ron()).unwrap(), rich);
    assert_eq!(rich.to_ron().lines().count(), Machine::default().to_ron().lines().count() + 9);
    for (fields, cause) in [
        ("cores: 0", "cores, found 0"),
        ("guesses: 0", "events, found 0"),
        ("wake: -1.0", "found -1"),
    ] {
        let error = load(&format!("Machine({fields})")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Machine::find("here").unwrap_err().to_string().contains("study::calibrate"));
}
