//! A readable, repeatable account of what a protocol does.

use std::io;
use std::time::Duration;

use super::account::{Account, Part};
use super::narrator::Narrator;
use crate::error::Error;
use crate::input::escape_controls;
use crate::placement::Placer;
use crate::protocol::Protocol;
use crate::setup::{Machine, Setup};
use crate::simulation::{ClusterOutcome, Outcome, Simulation};
use crate::workloads;

const TINY_SCENARIO: &str = include_str!("../../examples/scenarios/tiny.ron");

/// The first so many counters are in every snapshot.
const COUNTERS_ALWAYS_SHOWN: usize = 17;

/// Tells how a protocol runs a tiny scenario on the virtual engine: who ran, blocked, promised,
/// asked, rolled back, cancelled and committed, and then the counters. The text depends on nothing
/// but its inputs, so it suits snapshot tests.
///
/// ```
/// use spectrum::{Protocol, study::Snapshot};
///
/// let text = Snapshot::of(&Protocol::named("time-warp")?).text()?;
/// assert!(text.contains("rolled back"));
/// # Ok::<(), spectrum::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Snapshot {
    simulation: Simulation,
    setup: Setup,
    part: Part,
}

impl Snapshot {
    /// A snapshot of `protocol` on a ring of four queues, with two processors that look at their
    /// messages after each event.
    pub fn of(protocol: &Protocol) -> Self {
        let simulation = workloads::from_ron(TINY_SCENARIO).expect("the tiny scenario is tested");
        let machine = Machine { batch: 1, ..Machine::default() };
        Self {
            simulation,
            setup: Setup::virtual_machine(protocol, 2).machine(machine),
            part: Part::default(),
        }
    }

    /// Uses another simulation. Only a part of a long run is told, by default its first 120 steps.
    pub fn simulation(self, simulation: Simulation) -> Self {
        Self { simulation, ..self }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn subject(&self) -> &Simulation {
        &self.simulation
    }

    /// Sets the model's seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { simulation: self.simulation.seed(seed), ..self }
    }

    /// Uses another number of processors.
    pub fn workers(self, workers: u32) -> Self {
        Self { setup: Setup { workers, ..self.setup }, ..self }
    }

    /// Makes each LP a shard.
    pub fn shard_per_lp(self) -> Self {
        Self { setup: self.setup.shard_per_lp(), ..self }
    }

    /// Places the LPs another way, and weighs them by a trial of this many events if it is given.
    pub fn placement(self, placer: Placer, trial_events: Option<u64>) -> Self {
        let setup =
            trial_events.into_iter().fold(self.setup.placement(placer), Setup::weigh_by_trial);
        Self { setup, ..self }
    }

    /// Uses other costs.
    pub fn machine(self, machine: Machine) -> Self {
        Self { setup: self.setup.machine(machine), ..self }
    }

    /// Sets the seed of the jitter.
    pub fn schedule_seed(self, seed: u64) -> Self {
        Self { setup: self.setup.schedule_seed(seed), ..self }
    }

    /// Gives up after this much real time.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { setup: self.setup.time_limit(limit), ..self }
    }

    /// Passes over the first `steps`.
    pub fn skip(self, steps: u64) -> Self {
        Self { part: Part { skipped: steps, ..self.part }, ..self }
    }

    /// Starts ten steps before the first whose line has `phrase` in it, such as "cancelled back". The snapshot
    /// fails if there is none.
    pub fn around(self, phrase: impl Into<String>) -> Self {
        Self { part: Part { phrase: Some(phrase.into()), ..self.part }, ..self }
    }

    /// Tells so many steps, in place of 120.
    pub fn steps(self, steps: usize) -> Self {
        Self { part: Part { steps, ..self.part }, ..self }
    }

    pub(super) fn name(&self) -> &str {
        self.setup.protocol_name()
    }

    pub(super) fn run(&self) -> Result<(Account, Outcome), Error> {
        let Self { simulation, setup, part } = self;
        let mut account = Account::new(
            Narrator { timescale: simulation.timescale(), names: simulation.names() },
            part.clone(),
        );
        let outcome = simulation.prepare(setup)?.run(&mut io::sink(), Some(&mut account))?;
        let name = self.name().escape_debug();
        if let Some(phrase) = &account.part.phrase {
            return Err(Error::Invalid(format!(
                "no step of `{name}` has {phrase:?} in it: a larger scenario may have one"
            )));
        } else if part.skipped > 0 && account.steps.is_empty() {
            let (steps, skipped) = (account.steps_before + account.steps_after, part.skipped);
            return Err(Error::Invalid(format!(
                "`{name}` takes {steps} steps, so none is told after {skipped}"
            )));
        }
        Ok((account, outcome))
    }

    /// Runs the protocol, and tells what it did.
    pub fn text(&self) -> Result<String, Error> {
        let (simulation, (account, outcome)) = (&self.simulation, self.run()?);
        let (name, workers) = (outcome.protocol.escape_debug(), outcome.workers);
        let mut lines = vec![
            format!("{name}: {} LPs on {workers} virtual processors", simulation.lps()),
            "Each line is one step of a shard. 2@1.500 is an event for LP 2 at time 1.5.".into(),
            String::new(),
        ];
        if account.steps_before > 0 {
            lines.push(format!("After {} steps:", account.steps_before));
        }
        lines.extend(account.steps);
        if account.steps_after > 0 {
            let adjusted = if account.later.is_empty() { "" } else { ", whose adjustments begin:" };
            lines.push(format!("... and {} more steps{adjusted}", account.steps_after));
        }
        lines.extend(account.later);
        lines.push("No work is left, so the run ends and all that has run is committed.".into());
        lines.push(String::new());
        // Users keep snapshots as tests, so a later counter shows only where it has something to tell.
        let shown = outcome
            .counters
            .named()
            .enumerate()
            .filter(|&(index, (_, count))| index < COUNTERS_ALWAYS_SHOWN || count > 0);
        lines.extend(
            shown.map(|(_, counter)| counter).map(|(name, count)| format!("{name:<17}{count}")),
        );
        lines.extend(outcome.clusters.iter().map(|ClusterOutcome { name, lps, counters }| {
            let used = counters.named().filter(|&(_, count)| count > 0);
            let paid: String = used.map(|(name, count)| format!(", {name} {count}")).collect();
            format!("in {}: {lps} LPs{paid}", name.escape_debug())
        }));
        let exactness = if outcome.exact { "exact" } else { "inexact" };
        lines.push(format!("{:<17}{} ({exactness})", "digest", outcome.digest));
        // The command prints it escaped, and what it prints must pass as the stored snapshot.
        Ok(escape_controls(&lines.join("\n")).into_owned() + "\n")
    }
}
