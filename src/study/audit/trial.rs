//! One case under one protocol, beside its sequential run.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use super::case::AuditCase;
use super::mechanisms::Reached;
use super::stress_model::StressModel;
use crate::counters::Counters;
use crate::error::{Error, Refusal};
use crate::model::{Delay, Time};
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::setup::{Engine, Machine, Setup};
use crate::simulation::{Outcome, Simulation, Stop};

/// A case takes milliseconds, so one that makes no progress for this long has hung.
const STALL_LIMIT: Duration = Duration::from_secs(2);
const TIME_LIMIT: Duration = Duration::from_secs(20);
/// The events between the reviews of a rule that moves LPs.
const MIGRATION_INTERVAL: u32 = 24;
/// No limit can end a custom component that never returns, so its thread is abandoned after this long.
const ABANDONED: Duration = Duration::from_secs(45);

pub(super) enum Verdict {
    Passed {
        reached: Reached,
        counters: Counters,
        was_resumed: bool,
    },
    Refused(Refusal),
    Failed(String),
    /// The run never came back, and its thread is still busy.
    Stuck,
}

/// It fails only for a reason that is no fault of the protocol's.
pub(super) fn judge(protocol: &Protocol, case: AuditCase) -> Result<Verdict, Error> {
    let (protocol, (sender, verdict)) = (protocol.clone(), crossbeam_channel::bounded(1));
    thread::Builder::new()
        .spawn(move || _ = sender.send(Error::catching(|| run(&protocol, case))))
        .map_err(|error| Error::Aborted(format!("cannot start a thread: {error}")))?;
    verdict.recv_timeout(ABANDONED).unwrap_or(Ok(Verdict::Stuck))
}

fn run(protocol: &Protocol, case: AuditCase) -> Result<Verdict, Error> {
    let mut expected = Vec::new();
    let reference =
        simulation(case, Box::new(|| ()))?.run_with_output(&Setup::sequential(), &mut expected)?;
    let mut reached = Reached::default();
    let (outcome, output) = match run_in_parallel(protocol, case, &mut reached) {
        Ok(finished) => finished,
        Err(Error::Refused(refusal)) => return Ok(Verdict::Refused(refusal)),
        // A model that does not fit its limit says nothing of the protocol, so it gets none.
        Err(Error::OutOfMemory { .. }) if case.kibibytes > 0 => {
            return run(protocol, AuditCase { kibibytes: 0, ..case });
        }
        Err(error @ (Error::Checkpoint(_) | Error::Output(_) | Error::Invalid(_))) => {
            return Err(error);
        }
        Err(error) => return Ok(Verdict::Failed(error.to_string())),
    };
    let Outcome { counters, digest, exact, .. } = outcome;
    let mistake = if !exact && protocol.is_accurate() {
        Some(format!("{} events were committed out of order", counters.late_events))
    } else if exact
        && (digest, counters.committed) != (reference.digest, reference.counters.committed)
    {
        Some(format!(
            "it gave the digest {digest} from {} events, and the sequential run {} from {}",
            counters.committed, reference.digest, reference.counters.committed
        ))
    } else {
        (exact && output != expected).then(|| "its output differs from the sequential run's".into())
    };
    Ok(mistake.map_or(
        Verdict::Passed { reached, counters, was_resumed: outcome.resumed_from.is_some() },
        Verdict::Failed,
    ))
}

/// Returns the outcome and the output of the whole run, through any interrupt.
fn run_in_parallel(
    protocol: &Protocol,
    case: AuditCase,
    reached: &mut Reached,
) -> Result<(Outcome, Vec<u8>), Error> {
    let (calls, interrupt) = (AtomicU64::new(0), Arc::new(AtomicBool::new(false)));
    let flag = interrupt.clone();
    let on_event =
        move || _ = flag.fetch_or(calls.fetch_add(1, Relaxed) + 1 == case.interrupt, Relaxed);
    let (simulation, setup) = (simulation(case, Box::new(on_event))?, setup(protocol, case));
    let mut run = |setup: &Setup| {
        let mut output = Vec::new();
        let outcome = simulation
            .prepare(setup)?
            .run(&mut output, case.traced.then_some(&mut *reached as _))?;
        reached.count(&outcome.counters);
        Ok((outcome, output))
    };
    if case.interrupt == 0 {
        return run(&setup);
    }
    let folder = tempfile::tempdir().map_err(Error::Checkpoint)?;
    let checkpoint = folder.path().join("checkpoint");
    let halted = run(&setup.clone().checkpoint(&checkpoint).interruptible(interrupt))?;
    if halted.0.stop == Stop::Interrupted { run(&setup.resume(&checkpoint)) } else { Ok(halted) }
}

fn simulation(case: AuditCase, on_event: Box<dyn Fn() + Send + Sync>) -> Result<Simulation, Error> {
    let AuditCase { shape, lps, lookahead, seed, stops, end, .. } = case;
    let model = StressModel::new(
        (shape, lps, lookahead, seed),
        (stops > 0).then(|| Delay::from_ticks(stops)),
        on_event,
    );
    Ok(Simulation::new(model)?.ending_at(Time::from_ticks(end)).seed(seed))
}

fn setup(protocol: &Protocol, case: AuditCase) -> Setup {
    let usual = Machine::default();
    let machine = Machine {
        latency: 0.0,
        jitter: usual.event * f64::from(case.jitter),
        batch: case.batch,
        ..usual
    };
    let setup = Setup::new(
        if case.threads { Engine::Threads } else { Engine::Virtual },
        protocol,
        case.workers,
    )
    .machine(machine)
    .schedule_seed(case.seed)
    .placement(if case.shuffled { Placer::Random } else { Placer::Default })
    .audited()
    .stall_limit(STALL_LIMIT)
    .time_limit(TIME_LIMIT);
    let setup = Setup { migration_interval: Some(MIGRATION_INTERVAL), ..setup };
    let setup = if case.shard_per_lp { setup.shard_per_lp() } else { setup };
    if case.kibibytes > 0 { setup.memory_limit(case.kibibytes << 10) } else { setup }
}
