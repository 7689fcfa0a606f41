//! A machine file for this computer, from short runs that each stress one cost.

use std::thread;

use crate::cold_sort::ColdSort;
use crate::coordinator::Watch;
use crate::engine::{BATCH, PACE};
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Machine, Setup};
use crate::simulation::{Outcome, Simulation};
use crate::workloads;

const TURNS: usize = 15;
const PROBE_SETS: usize = 5;
const SCENARIO_TURNS: usize = 7;
const HEAVY_KIB: u32 = 16;

/// Measures this computer's costs on one and two threads. `event` and `slowdown` are those of
/// `simulation`, which runs 21 times, on one worker. The rest takes a few seconds.
pub fn calibrate(simulation: &Simulation) -> Result<Machine, Error> {
    if thread::available_parallelism().is_ok_and(|cores| cores.get() < 2) {
        return Err(Error::Invalid("calibration needs two cores, and this process has one".into()));
    }
    let (watch, sequential) = (&simulation.watch, &Setup::sequential());
    watch.expect_runs(PROBE_SETS * TURNS + SCENARIO_TURNS);
    let cmb = &Protocol::named("cmb")?;
    let (threads, shards) = (&Setup::threads(cmb, 2), &Setup::threads(cmb, 1).shard_per_lp());
    // The probes give `cmb-eager` ample lookahead, so its threads hardly ever wait.
    let eager = &Setup::threads(&Protocol::named("cmb-eager")?, 2);
    // Two shards on one thread speculate and roll back as two threads do, with less noise.
    let halves = |name: &str| {
        let clusters = "Clusters([(lps: Share(0.5)), (lps: Rest)])";
        let protocol =
            Protocol::from_ron(&format!("Protocol(extends: {name:?}, partitioning: {clusters})"));
        protocol.map(|protocol| Setup::threads(&protocol, 1))
    };
    let (cautious, bold) = (&halves("cmb")?, &halves("time-warp")?);

    let lone = &Setup::threads(cmb, 1);
    let own = Turns::of(watch, SCENARIO_TURNS, || {
        Ok([simulation.run(sequential)?, simulation.run_in_company(lone)?])
    })?;
    if own.0[0][0].counters.committed == 0 {
        return Err(Error::Invalid("the scenario has no events to time".into()));
    }

    let local = &phold("lps: 4096, population: 2, remote: 0.0, lookahead: 1.0", 100.0)?;
    let remote = &phold("lps: 4096, population: 2, remote: 1.0, lookahead: 1.0", 100.0)?;
    let sending = Turns::probe(watch, [(local, eager), (remote, eager)])?;
    // Each of the two threads does half the sending and half the receiving, so the extra time for
    // each message is the cost of one send or one receive.
    let message = sending.figure(|[local, remote]| {
        (remote.wall_seconds - local.wall_seconds) / remote.counters.remote_events as f64
    });

    let saving = |model| {
        let turns = Turns::probe(watch, [(model, cautious), (model, bold)])?;
        Ok::<_, Error>(turns.figure(|[without, with]| {
            (with.wall_seconds - without.wall_seconds) / with.counters.states_saved as f64
        }))
    };
    let heavy = format!(
        "lps: 256, population: 8, remote: 0.0, lookahead: 0.01, state_bytes: {}",
        HEAVY_KIB << 10
    );
    let heavy = &phold(&heavy, 4.0)?;
    let (state_saving, heavy_saving) = (saving(local)?, saving(heavy)?);

    let crowded = &phold("lps: 128, population: 4, remote: 0.5, lookahead: 0.001", 100.0)?;
    let rollback = Turns::probe(watch, [(crowded, sequential), (crowded, bold)])?.figure(
        |[straight, undoing]| {
            let paid = undoing.counters;
            let running = paid.executed as f64 * per_event(straight)
                + paid.states_saved as f64 * state_saving;
            (undoing.wall_seconds - running) / paid.rolled_back as f64
        },
    );

    // These models do little but pass null messages: one a step with two LPs, and seven a step with
    // eight.
    let pair = &phold("lps: 2, population: 1, remote: 0.0, lookahead: 0.0001", 2.0)?;
    let eight = &phold("lps: 8, population: 1, remote: 0.0, lookahead: 0.001", 2.0)?;
    let nulls = Turns::probe(watch, [(pair, shards), (eight, shards), (pair, threads)])?;
    let per_null = |run: &Outcome| run.wall_seconds / run.counters.null_messages as f64;
    let step = nulls.figure(|[pair, eight, _]| (per_null(pair) - per_null(eight)) * 7.0 / 6.0);

    let mut machine = Machine {
        event: own.figure(|[alone, _]| per_event(alone)).clamp(1e-9, 10.0),
        latency: 0.0,
        jitter: 0.0,
        state_saving,
        saving_per_kib: (heavy_saving - state_saving).max(0.0) / f64::from(HEAVY_KIB),
        rollback,
        send: message,
        receive: message,
        envelope: nulls.figure(|[pair, ..]| (per_null(pair) - step) / 2.0 - message),
        step,
        slowdown: own
            .figure(|[alone, beside]| beside.wall_seconds / alone.wall_seconds)
            .clamp(1.0, 100.0),
        uncommitted: PACE.most_uncommitted as u32,
        batch: BATCH as u32,
    };
    // The latency is chosen so that the two-LP model takes as long on the virtual engine as in its
    // fastest run on threads.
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
    machine.latency = latency_for(nulls.ranked(2)[0].wall_seconds);
    machine.jitter = latency_for(nulls.ranked(2)[TURNS / 4].wall_seconds) - machine.latency;
    Ok(machine.rounded())
}

fn phold(fields: &str, end: f64) -> Result<Simulation, Error> {
    workloads::from_ron(&format!("Scenario(model: Phold({fields}, mean: 1.0), end: {end:?})"))
}

fn per_event(run: &Outcome) -> f64 {
    run.wall_seconds / run.counters.executed as f64
}

/// The outcomes of several probes that are run in turn, so that changes in the computer's load
/// affect all of them alike.
struct Turns<const N: usize>(Vec<[Outcome; N]>);

impl<const N: usize> Turns<N> {
    fn of(
        watch: &Watch,
        count: usize,
        turn: impl Fn() -> Result<[Outcome; N], Error>,
    ) -> Result<Self, Error> {
        let watched = |_| watch.check().and_then(|()| turn()).inspect(|_| watch.finish_run());
        (0..count).map(watched).collect::<Result<_, _>>().map(Self)
    }

    fn probe(watch: &Watch, probes: [(&Simulation, &Setup); N]) -> Result<Self, Error> {
        Self::of(watch, TURNS, || {
            let runs: Result<Vec<_>, _> =
                probes.iter().map(|(simulation, setup)| simulation.run(setup)).collect();
            Ok(runs?.try_into().expect("there is a run for each probe"))
        })
    }

    /// The runs of one probe, the fastest first.
    fn ranked(&self, probe: usize) -> Vec<&Outcome> {
        let mut runs: Vec<&Outcome> = self.0.iter().map(|turn| &turn[probe]).collect();
        runs.cold_sort_by(|a, b| a.wall_seconds.total_cmp(&b.wall_seconds));
        runs
    }

    /// Computes a cost from each probe's fastest run, since other work only ever adds time. Noise
    /// can still make a difference of times negative, and that counts as no cost.
    fn figure(&self, figure: impl Fn([&Outcome; N]) -> f64) -> f64 {
        let figure = figure(std::array::from_fn(|probe| self.ranked(probe)[0]));
        if figure.is_finite() { figure.max(0.0) } else { 0.0 }
    }
}
