//! The costs that do not depend on the model. Each is timed on a made-up model that does little else.

use std::thread;
use std::time::{Duration, Instant};

use super::probe::{Turns, Work, clock_seconds, copied_events, safe_events, speculating, timed};
use crate::coordinator::Watch;
use crate::engine::threads::SCHEDULING_DELAY;
use crate::engine::{Chore, Ledger, PACE};
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Machine, Setup, cores};
use crate::simulation::Simulation;
use crate::workloads;

/// The most turns of each probe, and the time after which it begins no more.
const TURNS: (usize, Duration) = (11, Duration::from_millis(150));
/// A cost that only a whole run shows is found from two virtual runs, at zero and at this many seconds.
const TRIAL_COST: f64 = 2e-6;
/// A thread that has slept this long has left its core.
const NAP: Duration = Duration::from_millis(1);
/// The share of a message's time in transit that is taken to vary, so that schedule seeds differ.
const JITTER: f64 = 0.1;

/// What one turn of [`Computer::exchange`] found.
pub(super) struct Exchange {
    timed: Ledger,
    untimed: Ledger,
    /// The length of the run that was not timed.
    seconds: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Computer {
    /// Its `event` is that of the probes, and its costs of saving are those of plain bytes.
    pub(super) machine: Machine,
    /// The seconds that a reading of the clock takes.
    clock: f64,
}

impl Computer {
    /// It takes about a second. Each probe relies on the costs that those before it have found.
    pub fn probe(watch: &Watch) -> Result<Self, Error> {
        if cores() < 2 {
            return Err(Error::Invalid(
                "calibration needs two cores, and this process has one".into(),
            ));
        }
        let machine = Machine {
            latency: 0.0,
            jitter: 0.0,
            state_saving: 0.0,
            saving_per_kib: 0.0,
            rollback: 0.0,
            send: 0.0,
            receive: 0.0,
            uncommitted: PACE.most_uncommitted as u32,
            batch: PACE.most_guesses as u32,
            round_interval: Some(PACE.round_interval as u32),
            cores: Some(cores()),
            resolution: SCHEDULING_DELAY,
            ..Machine::default()
        };
        let mut computer = Self { machine, clock: clock_seconds() };
        computer.time_waking(watch)?;
        computer.time_messages(watch)?;
        computer.fit_exchanges(&Turns::take(watch, TURNS, || computer.exchange())?, |turn| turn)?;
        computer.time_saving(watch)?;
        computer.time_rollbacks(watch)?;
        computer.time_crowding(watch)?;
        Ok(computer)
    }

    pub(super) fn work(&self, ledger: &Ledger) -> Work {
        Work::of(ledger, &self.machine, self.clock)
    }

    fn time_waking(&mut self, watch: &Watch) -> Result<(), Error> {
        let (idle, setup) = (
            phold("lps: 2, population: 1, remote: 0.0, lookahead: 1.0", 1.0)?,
            Setup::threads(&safe_events()?, 2),
        );
        let turns =
            Turns::take(watch, TURNS, || Ok((idle.run(&setup)?.wall_seconds, time_a_waking())))?;
        (self.machine.start, self.machine.wake) =
            (turns.cost(|turn| turn.0), turns.cost(|turn| turn.1));
        Ok(())
    }

    /// The two models differ only in whether their events cross, in large batches.
    fn time_messages(&mut self, watch: &Watch) -> Result<(), Error> {
        let (local, remote, safe) = (wide_windows(0.0)?, wide_windows(1.0)?, safe_events()?);
        let turns =
            Turns::take(watch, TURNS, || Ok([ledger(&local, &safe)?, ledger(&remote, &safe)?]))?;
        let message = turns.cost(|[local, remote]| {
            let extra = self.work(remote).per_event() - self.work(local).per_event();
            extra * remote.executed as f64 / remote.messages
        });
        self.machine.event = turns.cost(|[local, _]| self.work(local).per_event()).max(1e-9);
        (self.machine.send, self.machine.receive) = (message, message);
        Ok(())
    }

    /// Two threads pass null messages to and fro, in one run that is timed and one that is not.
    pub(super) fn exchange(&self) -> Result<Exchange, Error> {
        let (pair, nulls) = (pair()?, Protocol::named("cmb")?);
        let untimed = pair.run(&Setup::threads(&nulls, 2))?;
        Ok(Exchange {
            timed: ledger(&pair, &nulls)?,
            untimed: untimed.readings.together(),
            seconds: untimed.running_seconds() + self.machine.start,
        })
    }

    /// Sets the costs of a step and of a batch. The time for which the threads were not busy is latency.
    pub(super) fn fit_exchanges<T>(
        &mut self,
        turns: &Turns<T>,
        of: fn(&T) -> &Exchange,
    ) -> Result<(), Error> {
        // A reading of the clock also keeps cache misses from overlapping, so here it costs more than alone.
        self.clock = clock_seconds().max(turns.cost(|turn| {
            let Exchange { timed, untimed, .. } = of(turn);
            (timed.elapsed - untimed.elapsed) / (timed.busy().times + timed.waits as f64)
        }));
        let each = |chore: Chore| {
            turns.cost(|turn| {
                of(turn).timed[chore].seconds / of(turn).timed[chore].times - self.clock
            })
        };
        let (step, batch) = (each(Chore::IdleStep), each(Chore::ProtocolMessages));
        let envelope = (batch - self.machine.send).max(0.0);
        self.machine = Machine { envelope, latency: 0.0, jitter: 0.0, ..self.machine };
        let (pair, nulls, seconds) =
            (pair()?, Protocol::named("cmb")?, turns.cost(|turn| of(turn).seconds));
        // Timing slows the steps, so they must not add up to more than the run that was not timed.
        self.machine.step =
            step.min(self.inverse(&pair, &nulls, 2, |machine| &mut machine.step)?(seconds));
        let transit = self.inverse(&pair, &nulls, 2, |machine| &mut machine.latency)?(seconds);
        (self.machine.latency, self.machine.jitter) = ((1.0 - JITTER) * transit, JITTER * transit);
        Ok(())
    }

    fn time_saving(&mut self, watch: &Watch) -> Result<(), Error> {
        let (safe, copied) = (safe_events()?, copied_events()?);
        let saving = |model: &Simulation| {
            Turns::take(watch, TURNS, || {
                let (without, with) = (ledger(model, &safe)?, ledger(model, &copied)?);
                let seconds = self.work(&with).per_event() - self.work(&without).per_event();
                Ok((seconds * with.executed as f64 / with.states_saved as f64, with.mean_copy()))
            })
        };
        let heavy = "lps: 64, population: 8, remote: 0.0, lookahead: 0.1, state_bytes: 16384";
        let (small, large) = (saving(&wide_windows(0.0)?)?, saving(&phold(heavy, 8.0)?)?);
        let fixed = small.cost(|(seconds, _)| *seconds);
        self.machine.state_saving = fixed;
        self.machine.saving_per_byte = large.cost(|(seconds, bytes)| (seconds - fixed) / bytes);
        Ok(())
    }

    /// A few LPs with no lookahead undo a good part of their events, unless their window is narrow.
    fn time_rollbacks(&mut self, watch: &Watch) -> Result<(), Error> {
        let model = phold("lps: 128, population: 4, remote: 0.25, lookahead: 0.001", 40.0)?;
        let (cautious, bold) =
            (speculating("Window(MeanDelays(0.1))")?, speculating("Window(MeanDelays(1.5))")?);
        let turns =
            Turns::take(watch, TURNS, || Ok([ledger(&model, &cautious)?, ledger(&model, &bold)?]))?;
        let undone = |ledger: &Ledger| ledger.rolled_back as f64 / ledger.executed as f64;
        self.machine.rollback = turns.cost(|[cautious, bold]| {
            let extra = self.work(bold).per_event() - self.work(cautious).per_event();
            let found = extra / (undone(bold) - undone(cautious));
            // The batches that caused rollbacks were timed directly, but leave later work to the event list.
            let least = bold[Chore::Rollback].seconds / bold.rolled_back as f64;
            found.max(least)
        });
        Ok(())
    }

    /// Four threads for each core pass null messages round a ring.
    fn time_crowding(&mut self, watch: &Watch) -> Result<(), Error> {
        let threads = (4 * cores()).min(1024);
        let ring = workloads::from_ron(&format!(
            "Scenario(model: Queueing(topology: Ring({threads}), population: 1, mean_service: 1.0, min_service: 0.001), end: 0.4)"
        ))?;
        let nulls = Protocol::named("cmb")?;
        let turns = Turns::take(watch, TURNS, || ring.run(&Setup::threads(&nulls, threads)))?;
        let switch_for =
            self.inverse(&ring, &nulls, threads, |machine| &mut machine.context_switch)?;
        self.machine.context_switch =
            switch_for(turns.cost(|run| run.running_seconds() + self.machine.start));
        Ok(())
    }

    /// A function from the real seconds of a probe's run to the `cost` at which its virtual run takes as long.
    fn inverse(
        &self,
        probe: &Simulation,
        protocol: &Protocol,
        workers: u32,
        cost: fn(&mut Machine) -> &mut f64,
    ) -> Result<impl Fn(f64) -> f64 + use<>, Error> {
        let predict = |seconds| {
            let mut machine = self.machine;
            *cost(&mut machine) = seconds;
            let outcome = probe.run(&Setup::virtual_machine(protocol, workers).machine(machine))?;
            Ok::<_, Error>(outcome.prediction.map_or(0.0, |prediction| prediction.makespan_seconds))
        };
        let (free, costly) = (predict(0.0)?, predict(TRIAL_COST)?);
        Ok(move |seconds: f64| (seconds - free).max(0.0) / (costly - free) * TRIAL_COST)
    }
}

fn phold(fields: &str, end: f64) -> Result<Simulation, Error> {
    workloads::from_ron(&format!("Scenario(model: Phold({fields}, mean: 1.0), end: {end:?})"))
}

/// Two LPs with three thousand lookaheads before them, and next to no events.
fn pair() -> Result<Simulation, Error> {
    phold("lps: 2, population: 1, remote: 0.0, lookahead: 0.0001", 0.3)
}

/// A model with a thousand events or more in each lookahead, of which `remote` go to any LP.
fn wide_windows(remote: f64) -> Result<Simulation, Error> {
    phold(&format!("lps: 2048, population: 2, remote: {remote:?}, lookahead: 1.0"), 40.0)
}

/// What two threads did in one run, added up.
fn ledger(model: &Simulation, protocol: &Protocol) -> Result<Ledger, Error> {
    Ok(model.run(&timed(Setup::threads(protocol, 2)))?.readings.together())
}

/// The seconds from sending to a thread that sleeps until it runs.
fn time_a_waking() -> f64 {
    let (sender, receiver) = crossbeam_channel::bounded::<Instant>(1);
    let sleeper = thread::Builder::new().spawn(move || receiver.recv().map(|sent| sent.elapsed()));
    thread::sleep(NAP);
    _ = sender.send(Instant::now());
    sleeper.ok().and_then(|sleeper| sleeper.join().ok()?.ok()).unwrap_or_default().as_secs_f64()
}
