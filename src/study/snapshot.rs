//! A readable, repeatable account of what a protocol does.

use std::io;
use std::time::Duration;

use super::account::Account;
use crate::error::Error;
use crate::executor::{Nanoseconds, Note, Occasion};
use crate::model::{LpId, Time, Timescale};
use crate::placement::{Placer, ShardId};
use crate::protocol::Protocol;
use crate::setup::{Machine, Setup};
use crate::simulation::{ClusterOutcome, Simulation};
use crate::workloads;

const TINY_SCENARIO: &str = include_str!("../../examples/scenarios/tiny.ron");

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
}

impl Snapshot {
    /// A snapshot of `protocol` on a ring of four queues, with two processors that look at their
    /// messages after each event.
    pub fn of(protocol: &Protocol) -> Self {
        let simulation = workloads::from_ron(TINY_SCENARIO).expect("the tiny scenario is tested");
        let machine = Machine { batch: 1, ..Machine::default() };
        Self { simulation, setup: Setup::virtual_machine(protocol, 2).machine(machine) }
    }

    /// Uses another simulation. Only the start of a long run is told.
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

    /// Runs the protocol, and tells what it did.
    pub fn text(&self) -> Result<String, Error> {
        let Self { simulation, setup } = self;
        let mut account = Account::default();
        let outcome = simulation.prepare(setup)?.run(&mut io::sink(), Some(&mut account))?;

        let (name, workers) = (outcome.protocol.escape_debug(), outcome.workers);
        let mut lines = vec![
            format!("{name}: {} LPs on {workers} virtual processors", simulation.lps()),
            "Each line is one step of a shard. 2@1.500 is an event for LP 2 at time 1.5.".into(),
            String::new(),
        ];
        let narrator = Narrator(simulation.timescale());
        let line = |(clock, shard, notes): &(Nanoseconds, ShardId, Vec<Note>)| {
            let told: Vec<String> = notes.iter().map(|&note| narrator.tell(note)).collect();
            format!("{:6.1} us  {shard}  {}", clock.seconds() * 1e6, told.join("; "))
        };
        lines.extend(account.steps.iter().map(line));
        if account.steps_left_out > 0 {
            let adjusted = if account.later.is_empty() { "" } else { ", whose adjustments begin:" };
            lines.push(format!("... and {} more steps{adjusted}", account.steps_left_out));
        }
        lines.extend(account.later.iter().map(line));
        lines.push("No work is left, so the run ends and all that has run is committed.".into());
        lines.push(String::new());
        lines.extend(outcome.counters.named().map(|(name, count)| format!("{name:<17}{count}")));
        lines.extend(outcome.clusters.iter().map(|ClusterOutcome { name, lps, counters }| {
            let used = counters.named().filter(|&(_, count)| count > 0);
            let paid: String = used.map(|(name, count)| format!(", {name} {count}")).collect();
            format!("in {}: {lps} LPs{paid}", name.escape_debug())
        }));
        let exactness = if outcome.exact { "exact" } else { "inexact" };
        lines.push(format!("{:<17}{} ({exactness})", "digest", outcome.digest));
        Ok(lines.join("\n") + "\n")
    }
}

struct Narrator(Timescale);

impl Narrator {
    fn time(&self, time: Time) -> String {
        if time > Time::MAX { "never".into() } else { format!("{:.3}", self.0.clock(time)) }
    }

    fn event(&self, verb: &str, lp: LpId, time: Time) -> String {
        format!("{verb} {}@{}", lp.0, self.time(time))
    }

    fn tell(&self, note: Note) -> String {
        match note {
            Note::Ran(lp, time) => self.event("ran", lp, time),
            Note::RanLate(lp, time) => self.event("ran late", lp, time),
            Note::Speculated(lp, time) => self.event("speculated", lp, time),
            Note::Reevaluated(lp, time) => self.event("slipped in", lp, time),
            Note::CancelledBack(time) => format!("cancelled back to {}", self.time(time)),
            Note::Resynchronised(time) => format!("resynchronised to {}", self.time(time)),
            Note::CalledHorizon(time) => format!("called an event horizon at {}", self.time(time)),
            Note::Called(time) => format!("called a rollback at {}", self.time(time)),
            Note::Leapt(time) => format!("leapt to {}", self.time(time)),
            Note::Suspended(lp, time) => self.event("suspended", lp, time),
            Note::Sent(lp, time) => self.event("sent", lp, time),
            Note::Held(lp, time) => self.event("held", lp, time),
            Note::Released(lp, time) => self.event("released", lp, time),
            Note::Withdrew(lp, time) => self.event("dropped unsent", lp, time),
            Note::Cancelled(lp, time) => self.event("cancelled", lp, time),
            Note::Kept(lp, time) => self.event("let stand", lp, time),
            Note::RolledBack(lp, time) => format!("rolled back {lp} to {}", self.time(time)),
            Note::Undid(lp, time) => self.event("undid", lp, time),
            Note::Committed(events, time) => {
                format!("committed {events} before {}", self.time(time))
            }
            Note::Blocked(time) => format!("blocked at {}", self.time(time)),
            Note::Paused(time) => format!("paused at {}", self.time(time)),
            Note::Adjusted(control, from, setting) => {
                let link = from.map(|shard| format!(" from {shard}")).unwrap_or_default();
                let setting = match control.is_switch() {
                    true => if setting == 1.0 { "on" } else { "off" }.into(),
                    false => format!("to {}", (setting * 1e3).round() / 1e3),
                };
                format!("set {}{link} {setting}", control.name())
            }
            Note::Promised(to, time, occasion) => {
                let how = match occasion {
                    Occasion::BesideEvents => "",
                    Occasion::Answer => " in answer",
                    Occasion::Null => " by null message",
                };
                format!("promised {to} {}{how}", self.time(time))
            }
            Note::Asked(whom) => format!("asked {whom}"),
            Note::Polled(whom, time) => format!("polled {whom} for {}", self.time(time)),
            Note::AnsweredPoll(to, time) => format!("told {to} it ran to {}", self.time(time)),
            Note::Reported(to, time) => format!("reported {} to {to}", self.time(time)),
            Note::EndedWave(Some(time)) => format!("found global minimum {}", self.time(time)),
            Note::EndedWave(None) => "found messages in transit".into(),
        }
    }
}
