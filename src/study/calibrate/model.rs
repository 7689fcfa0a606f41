//! The costs that depend on the model: its events, alone and in a shard, and the copies of its states.
//!
//! They are timed on an excerpt of the user's own run. Only the time that a thread spends inside its
//! steps is read, and never how long the run took or how long the thread waited.

use std::time::Duration;

use super::computer::{Computer, Exchange};
use super::probe::{Turns, copied_events, safe_events, timed};
use crate::engine::{LARGE_COPY, Ledger, PACE, events_a_step};
use crate::error::Error;
use crate::setup::{Machine, Setup};
use crate::simulation::Simulation;

/// The most turns, and the time after which no more begin.
const TURNS: (usize, Duration) = (25, Duration::from_millis(2200));
/// The user's time limit is meant for whole runs, and is raised to this for finding an excerpt.
const LEAST_TIME_LIMIT: Duration = Duration::from_secs(5);
/// A probe is halted once it has taken this many times as long as a sequential run.
const PATIENCE: f64 = 2.0;
/// A probe says nothing of events if its overheads took more than this many times as long as they did.
const MOST_OVERHEAD: f64 = 1.5;
/// A probe says nothing of copies if fewer than this share of its events made one.
const FEWEST_COPIES: f64 = 0.1;

struct Turn {
    /// The seconds for each event of the sequential run.
    alone: f64,
    /// The same, while a second sequential run is under way.
    in_company: f64,
    /// The threads of the probe whose events are all safe. There are none if it was refused.
    safe: Vec<Ledger>,
    /// Those of the probe that speculates. Its events at the GVT are safe too.
    copied: Vec<Ledger>,
    /// What crossing between cores costs can change from one second to the next, so it is timed in every turn.
    exchange: Exchange,
}

/// The events of the busier of two threads, which sets the pace.
#[derive(Clone, Copy)]
struct InShard {
    /// What each took, over what one takes in a sequential run.
    factor: f64,
    /// The share of them that copied a state.
    copies: f64,
    /// The mean bytes of a copy.
    bytes: f64,
}

impl Computer {
    /// The machine for `simulation`, which is timed under the limits and the placement of `base`.
    pub fn machine_for(mut self, simulation: &Simulation, base: &Setup) -> Result<Machine, Error> {
        let turns = self.time_events(simulation, base)?;
        self.fit_exchanges(&turns, |turn| &turn.exchange)?;
        let event = turns
            .typical(|turn| Some(turn.alone))
            .ok_or_else(|| Error::Invalid("the scenario has no events to time".into()))?;
        let machine = Machine { event: event.clamp(1e-9, 10.0), ..self.machine };
        Ok(fitted(
            machine,
            turns.typical(|turn| Some(turn.in_company / turn.alone)).unwrap_or(1.0).max(1.0),
            self.in_shard(&turns, |turn| &turn.safe),
            self.in_shard(&turns, |turn| &turn.copied),
        ))
    }

    fn time_events(&self, simulation: &Simulation, base: &Setup) -> Result<Turns<Turn>, Error> {
        let excerpt = simulation.excerpt(
            base,
            2,
            base.time_limit.map(|limit| limit.max(LEAST_TIME_LIMIT)),
        )?;
        let setups = [safe_events()?, copied_events()?]
            .map(|binding| timed(excerpt.on_threads(&binding, 2)));
        let prepare = |setup| match excerpt.simulation.prepare(setup) {
            Err(Error::Refused(_)) => Ok(None),
            other => other.map(Some),
        };
        let probes = [prepare(&setups[0])?, prepare(&setups[1])?];
        let probe = |which: usize| match &probes[which] {
            Some(probe) => {
                excerpt.time(probe, PATIENCE).map(|timing| timing.outcome.readings.side_by_side)
            }
            None => Ok(Vec::new()),
        };
        Turns::take(&simulation.watch, TURNS, || {
            Ok(Turn {
                alone: excerpt.time_sequential()?.event_seconds(),
                safe: probe(0)?,
                exchange: self.exchange()?,
                copied: probe(1)?,
                in_company: excerpt.time_side_by_side()?.event_seconds(),
            })
        })
    }

    /// The typical figures of a probe, unless it had too few events in a step to tell.
    fn in_shard(&self, turns: &Turns<Turn>, probe: fn(&Turn) -> &[Ledger]) -> Option<InShard> {
        let of_turn = |turn: &Turn| {
            let works = probe(turn).iter().map(|ledger| (self.work(ledger), ledger));
            let (work, ledger) = works.max_by(|a, b| a.0.events.total_cmp(&b.0.events))?;
            (work.overhead < MOST_OVERHEAD * work.events && ledger.executed > 0).then(|| InShard {
                factor: work.per_event() / turn.alone,
                copies: ledger.states_saved as f64 / ledger.executed as f64,
                bytes: ledger.mean_copy(),
            })
        };
        let typical = |figure: fn(InShard) -> f64| turns.typical(|turn| of_turn(turn).map(figure));
        Some(InShard {
            factor: typical(|own| own.factor)?,
            copies: typical(|own| own.copies)?,
            bytes: typical(|own| own.bytes)?,
        })
    }
}

/// Completes a machine that has the computer's costs and the model's `event`. `in_company` is the factor by
/// which two sequential runs slow each other.
fn fitted(
    mut machine: Machine,
    in_company: f64,
    safe: Option<InShard>,
    copied: Option<InShard>,
) -> Machine {
    let safe = safe
        .map_or(in_company, |safe| safe.factor)
        .min(copied.map_or(f64::MAX, |copied| copied.factor));
    // Half the LPs run faster than all of them only by missing the cache less, which spares half the misses.
    machine.slowdown = safe.max(in_company).min(100.0);
    machine.cache_misses = 2.0 * machine.event * (1.0 - safe / in_company).max(0.0);
    let mut guess = machine.event_on(2);
    if let Some(InShard { factor, copies, bytes }) =
        copied.filter(|copied| copied.copies >= FEWEST_COPIES)
    {
        let saving = ((factor - safe) * machine.event / copies).min(10.0);
        // The plain bytes of the computer's probe tell the fixed part of a large copy, or the growing part of a
        // small one. The model's own time gives the other.
        let growing = match bytes >= LARGE_COPY {
            true => (saving - machine.state_saving).max(0.0),
            false => saving.min(bytes * machine.saving_per_byte),
        };
        (machine.state_saving, machine.saving_per_byte) =
            (saving - growing, growing / bytes.max(1.0));
        guess += saving;
    }
    machine.batch = events_a_step(machine.event_on(2)) as u32;
    machine.guesses = Some(events_a_step(guess).min(PACE.most_guesses) as u32);
    machine.rounded()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn computer() -> Machine {
        Machine { event: 1e-6, state_saving: 1e-8, saving_per_byte: 1e-10, ..Machine::default() }
    }

    fn probe(factor: f64, copies: f64, bytes: f64) -> Option<InShard> {
        Some(InShard { factor, copies, bytes })
    }

    #[test]
    fn the_machine_charges_two_processors_what_the_probes_measured() {
        for (in_company, safe, bytes) in [(1.1, 1.4, 64.0), (1.25, 1.0, 4096.0), (1.0, 0.8, 256.0)]
        {
            let machine = fitted(
                computer(),
                in_company,
                probe(safe, 0.0, 0.0),
                probe(safe + 0.5, 0.25, bytes),
            );
            let saving = machine.state_saving + bytes * machine.saving_per_byte;
            assert!((machine.event_on(2) / 1e-6 / safe - 1.0).abs() < 0.01, "{machine:?}");
            assert!((saving / 2e-6 - 1.0).abs() < 0.01, "{machine:?}");
            assert_eq!(machine.event_on(16) < machine.event_on(2), safe < in_company);
        }
    }

    #[test]
    fn probes_that_say_nothing_leave_the_computers_own_costs() {
        let machine = fitted(computer(), 1.2, None, probe(3.0, 0.01, 64.0));
        assert_eq!((machine.slowdown, machine.cache_misses), (1.2, 0.0));
        assert_eq!((machine.state_saving, machine.saving_per_byte), (1e-8, 1e-10));
    }
}
