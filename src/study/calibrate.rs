//! A machine file for this computer, from short runs that each stress one cost.

use std::thread;

use super::statistics::Estimate;
use crate::engine::PACE;
use crate::{Counters, Error, Machine, Protocol, Setup, Simulation, workloads};

const TURNS: usize = 9;
const HEAVY_KIB: u32 = 16;

/// A simulation, and how it is run.
type Probe<'a> = (&'a Simulation, &'a Setup);

struct Timing {
    seconds: Estimate,
    counters: Counters,
}

impl Timing {
    fn median(&self) -> f64 {
        self.seconds.middle
    }
}

/// Measures this computer's costs on one and two threads. `event` is that of `simulation`, and the
/// others do not depend on it. It takes a few seconds, and five sequential runs of `simulation`.
pub fn calibrate(simulation: &Simulation) -> Result<Machine, Error> {
    if thread::available_parallelism().is_ok_and(|cores| cores.get() < 2) {
        return Err(Error::Invalid("calibration needs two cores, and this process has one".into()));
    }
    simulation.watch.expect_runs(5 * TURNS + 5);
    let sequential = &Setup::sequential();
    let [own] = time(simulation, 5, [(simulation, sequential)])?;
    if own.counters.committed == 0 {
        return Err(Error::Invalid("the scenario has no events to time".into()));
    }
    let cmb = &Protocol::named("cmb")?;
    let (threads, shards) = (&Setup::threads(cmb, 2), &Setup::threads(cmb, 1).shard_per_lp());
    // With ample lookahead, its threads hardly ever wait.
    let eager = &Setup::threads(&Protocol::named("cmb-eager")?, 2);
    // Two shards on one thread speculate and roll back as two threads do, with less noise.
    let halves = |name: &str| {
        let clusters = "Clusters([(lps: Share(0.5)), (lps: Rest)])";
        let protocol =
            Protocol::from_ron(&format!("Protocol(extends: {name:?}, partitioning: {clusters})"));
        protocol.map(|protocol| Setup::threads(&protocol, 1))
    };
    let (cautious, bold) = (&halves("cmb")?, &halves("time-warp")?);

    let local = &phold("lps: 4096, population: 2, remote: 0.0, lookahead: 1.0", 200.0)?;
    let remote = &phold("lps: 4096, population: 2, remote: 1.0, lookahead: 1.0", 200.0)?;
    let [local_alone, local_shared, remote_alone, remote_shared] = time(
        simulation,
        TURNS,
        [(local, sequential), (local, eager), (remote, sequential), (remote, eager)],
    )?;
    let slowdown = (2.0 * local_shared.median() / local_alone.median()).clamp(1.0, 100.0);
    let messages = 2.0 * remote_shared.median() - slowdown * remote_alone.median();
    let message = each(messages, 2 * remote_shared.counters.remote_events);

    let saving = |model| {
        let [without, with] = time(simulation, TURNS, [(model, cautious), (model, bold)])?;
        Ok::<_, Error>(each(with.median() - without.median(), with.counters.states_saved))
    };
    let heavy = format!(
        "lps: 256, population: 8, remote: 0.0, lookahead: 0.01, state_bytes: {}",
        HEAVY_KIB << 10
    );
    let heavy = &phold(&heavy, 8.0)?;
    let (state_saving, heavy_saving) = (saving(local)?, saving(heavy)?);

    let crowded = &phold("lps: 128, population: 4, remote: 0.5, lookahead: 0.001", 200.0)?;
    let [straight, undoing] = time(simulation, TURNS, [(crowded, sequential), (crowded, bold)])?;
    let Counters { executed, states_saved, rolled_back, .. } = undoing.counters;
    let running = executed as f64 * each(straight.median(), straight.counters.executed)
        + states_saved as f64 * state_saving;

    // These do little but pass null messages: one a step in a pair, and seven among eight.
    let pair = &phold("lps: 2, population: 1, remote: 0.0, lookahead: 0.0001", 3.0)?;
    let eight = &phold("lps: 8, population: 1, remote: 0.0, lookahead: 0.001", 3.0)?;
    let [of_two, of_eight, rally] =
        time(simulation, TURNS, [(pair, shards), (eight, shards), (pair, threads)])?;
    let [one_a_step, seven_a_step] =
        [of_two, of_eight].map(|run| each(run.median(), run.counters.null_messages));
    let step = (one_a_step - seven_a_step).max(0.0) * 7.0 / 6.0;

    let mut machine = Machine {
        event: each(own.median(), own.counters.committed).clamp(1e-9, 10.0),
        latency: 0.0,
        jitter: 0.0,
        state_saving,
        saving_per_kib: each(heavy_saving - state_saving, HEAVY_KIB.into()),
        rollback: each(undoing.median() - running, rolled_back),
        send: message,
        receive: message,
        envelope: each(one_a_step - step - 2.0 * message, 2),
        step,
        slowdown,
        uncommitted: PACE.most_uncommitted as u32,
        batch: PACE.batch as u32,
    };
    // The latency is that at which the virtual pair keeps pace with the fastest real one.
    let predict = |latency| {
        let outcome = pair.run(&Setup::virtual_machine(cmb, 2).machine(Machine {
            latency,
            event: 1e-9,
            ..machine
        }))?;
        Ok::<_, Error>(outcome.prediction.map_or(0.0, |prediction| prediction.makespan_seconds))
    };
    let (instant, slow) = (predict(0.0)?, predict(1e-6)?);
    let latency_for = |seconds: f64| (seconds - instant).max(0.0) / (slow - instant) * 1e-6;
    machine.latency = latency_for(rally.seconds.ends().0);
    machine.jitter = latency_for(rally.median()) - machine.latency;
    Ok(machine.rounded())
}

fn phold(fields: &str, end: f64) -> Result<Simulation, Error> {
    workloads::from_ron(&format!("Scenario(model: Phold({fields}, mean: 1.0), end: {end:?})"))
}

/// Noise can make a difference of times negative.
fn each(seconds: f64, count: u64) -> f64 {
    seconds.max(0.0) / count.max(1) as f64
}

/// The probes take turns, so that a slow spell of the computer falls on all alike.
fn time<const N: usize>(
    watched: &Simulation,
    turns: usize,
    probes: [Probe<'_>; N],
) -> Result<[Timing; N], Error> {
    let mut runs = probes.map(|_| (Vec::new(), Counters::default()));
    for _ in 0..turns {
        for ((simulation, setup), (seconds, counters)) in probes.iter().zip(&mut runs) {
            let outcome = simulation.run(setup)?;
            seconds.push(outcome.wall_seconds);
            *counters = outcome.counters;
        }
        watched.watch.finish_run();
        watched.watch.check()?;
    }
    Ok(runs.map(|(seconds, counters)| Timing {
        seconds: Estimate::range(&seconds).expect("there is a turn"),
        counters,
    }))
}
