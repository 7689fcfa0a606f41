//! Why a run on threads gained little.
//!
//! The run has no sequential one beside it, so its gain is estimated from its threads' own ledgers. The
//! cause is the kind of loss that took the most time.

use crate::counters::Counters;
use crate::engine::{Chore, Readings};

/// A run has gained little if each further thread added less than this to its speed-up.
const FAIR_GAIN: f64 = 0.25;
/// About how many times as long an event takes in a shard as in a sequential run.
const MARKUP: f64 = 1.15;
/// About how many seconds speculation adds to an event, apart from a large copy.
const LOG_ENTRY: f64 = 25e-9;
/// That is taken to be no more than this share of the event.
const MOST_LOGGING: f64 = 0.3;
/// Copies are taken to be no more than this share of the steps that made them, since the final states that
/// were timed may be the largest.
const MOST_COPYING: f64 = 0.9;
/// The load is uneven if the busiest thread has this many times its share of the work.
const UNEVEN: f64 = 1.25;
/// With this many events between waits, the waits are long ones, and not the price of each exchange.
const WIDE_WINDOW: f64 = 300.0;
/// A step is short if it has fewer events than this, and takes fewer seconds than [`BRIEF_STEP`].
const SHORT_STEP: f64 = 100.0;
const BRIEF_STEP: f64 = 1e-5;
/// With a smaller share of events crossing than this, the time of batches is that of narrow windows.
const WIDE_CUT: f64 = 0.2;
/// Batches with this many messages are not those of narrow windows, whatever the cut.
const FULL_BATCH: f64 = 32.0;
/// A run that is over within this many seconds cannot repay starting its threads.
const BRIEF: f64 = 0.002;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shortfall {
    pub threads: usize,
    /// The share of the events that ran after a rule had folded the run onto one thread.
    pub folded: f64,
    pub cause: Cause,
}

/// Each `time` is a share of the threads' time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    Brief,
    Crowded {
        cores: u32,
    },
    /// A thread ran `events` at a time.
    NarrowWindows {
        time: f64,
        events: f64,
    },
    /// Too few events were safe, so `share` of them were speculative, and paid for their logs.
    Logging {
        share: f64,
    },
    /// The busiest thread had `share` of the work.
    UnevenLoad {
        share: f64,
    },
    /// The threads had equal work, but at different times.
    ShiftingLoad {
        time: f64,
    },
    /// `share` of the events crossed between threads.
    Messages {
        share: f64,
    },
    /// `share` of the events were undone.
    Rollbacks {
        share: f64,
    },
    Copying {
        time: f64,
    },
}

/// The threads' time, in seconds, by what it went to.
struct Account {
    all: f64,
    useful: f64,
    waiting: f64,
    messages: f64,
    rollbacks: f64,
    copying: f64,
    logging: f64,
    /// The share of the events that were speculative.
    speculated: f64,
}

impl Account {
    fn of(readings: &Readings, counters: &Counters) -> Self {
        let ledger = readings.together();
        // The sample can overstate the chores, if a thread lost its core during a timed one.
        let all = ledger.elapsed.max(ledger.busy().seconds);
        let (steps, carrying) =
            (ledger[Chore::Events].seconds, ledger[Chore::EventMessages].seconds);
        let copies =
            (counters.states_saved as f64 * readings.copy.as_secs_f64()).min(MOST_COPYING * steps);
        // Sorting sends into batches is part of a step, and costs about as much as receiving them.
        let posting = carrying.min((steps - copies) / 2.0);
        let stands = 1.0 - ledger.rolled_back as f64 / ledger.executed.max(1) as f64;
        let (running, copying) = (stands * (steps - copies - posting), stands * copies);
        let speculated = (counters.states_saved as f64 / ledger.executed.max(1) as f64).min(1.0);
        let logging = (stands * speculated * ledger.executed as f64 * LOG_ENTRY)
            .min(MOST_LOGGING * speculated * running);
        let rollbacks = (1.0 - stands) * (steps - posting) + ledger[Chore::Rollback].seconds;
        let messages = carrying + posting;
        let (useful, waiting) = (running - logging, all - running - copying - rollbacks - messages);
        Self { all, useful, waiting, messages, rollbacks, copying, logging, speculated }
    }
}

impl Shortfall {
    /// The main loss of a run, unless it never had two threads.
    pub fn of(readings: &Readings, counters: &Counters, cores: u32) -> Option<Self> {
        let (threads, ledger) = (readings.side_by_side.len(), readings.together());
        let folded =
            readings.alone.executed as f64 / (ledger + readings.alone).executed.max(1) as f64;
        let cause = match threads {
            0 | 1 => return None,
            _ if ledger.elapsed / (threads as f64) + readings.alone.elapsed < BRIEF => Cause::Brief,
            _ if threads > cores as usize => Cause::Crowded { cores },
            _ => Cause::of(readings, counters),
        };
        Some(Self { threads, folded, cause })
    }

    /// The same, but only if the run seems to have gained little.
    pub fn if_notable(readings: &Readings, counters: &Counters, cores: u32) -> Option<Self> {
        let shortfall = Self::of(readings, counters, cores)?;
        let (account, threads) = (Account::of(readings, counters), shortfall.threads as f64);
        // A thread that has lost its core in mid-step still looks busy, so no more cores than exist can count.
        let wide = (threads * account.useful / account.all).min(cores.into()) / MARKUP;
        let gain = 1.0 / (shortfall.folded + (1.0 - shortfall.folded) / wide);
        (gain < 1.0 + FAIR_GAIN * (threads - 1.0)).then_some(shortfall)
    }
}

impl Cause {
    fn of(readings: &Readings, counters: &Counters) -> Self {
        let (account, ledger) = (Account::of(readings, counters), readings.together());
        let executed = ledger.executed.max(1) as f64;
        let crossing = counters.remote_events as f64 / executed;
        let (messages, waiting) = match crossing >= WIDE_CUT
            || ledger[Chore::EventMessages].times < ledger.messages / FULL_BATCH
        {
            true => (account.messages, account.waiting),
            false => (0.0, account.waiting + account.messages),
        };
        let losses = [
            (waiting, Self::of_waiting(readings, waiting / account.all)),
            (messages, Self::Messages { share: crossing.min(1.0) }),
            (account.rollbacks, Self::Rollbacks { share: ledger.rolled_back as f64 / executed }),
            (account.logging, Self::Logging { share: account.speculated }),
            (account.copying, Self::Copying { time: account.copying / account.all }),
        ];
        losses
            .into_iter()
            .fold(losses[0], |worst, loss| if loss.0 > worst.0 { loss } else { worst })
            .1
    }

    fn of_waiting(readings: &Readings, time: f64) -> Self {
        let (ledgers, all) = (&readings.side_by_side, readings.together());
        // A thread that speculates seldom has to wait, but its steps are as short as its windows.
        let (executed, steps) = (all.executed as f64, all[Chore::Events].times.max(1.0));
        let is_choppy =
            executed / steps < SHORT_STEP && all[Chore::Events].seconds / steps < BRIEF_STEP;
        let events = executed
            / if is_choppy { steps.max(all.waits as f64) } else { all.waits.max(1) as f64 };
        let shares = ledgers.iter().map(|own| {
            let standing = own.executed.saturating_sub(own.rolled_back) as f64;
            let by_count = standing / all.executed.saturating_sub(all.rolled_back).max(1) as f64;
            // Events may differ in cost, but the time of a few events at a time is mostly that of their steps.
            let by_time = own[Chore::Events].seconds / all[Chore::Events].seconds;
            if events >= WIDE_WINDOW { by_count.max(by_time) } else { by_count }
        });
        match shares.fold(0.0, f64::max) {
            share if share * ledgers.len() as f64 >= UNEVEN => Self::UnevenLoad { share },
            _ if events >= WIDE_WINDOW => Self::ShiftingLoad { time },
            _ => Self::NarrowWindows { time, events },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::engine::Ledger;

    /// A thread that ran for a second, of which `busy` went to a million events for each second.
    fn thread(busy: f64, waits: u64) -> Ledger {
        let mut ledger = Ledger::default();
        ledger[Chore::Events].seconds = busy;
        (ledger.elapsed, ledger.executed, ledger.waits) = (1.0, (busy * 1e6) as u64, waits);
        ledger
    }

    fn cause(threads: &[Ledger], counters: Counters, copy: Duration) -> Option<Cause> {
        let readings = Readings { side_by_side: threads.into(), copy, ..Readings::default() };
        let counters = Counters { executed: readings.together().executed, ..counters };
        Shortfall::if_notable(&readings, &counters, 2).map(|shortfall| shortfall.cause)
    }

    #[test]
    fn a_run_that_waits_is_told_why_and_one_that_gains_is_left_alone() {
        let of = |threads: &[Ledger]| cause(threads, Counters::default(), Duration::ZERO);
        assert_eq!(of(&[thread(0.9, 100); 2]), None);
        assert_eq!(of(&[thread(0.1, 100)]), None);
        assert_eq!(
            of(&[thread(0.5, 50_000); 2]),
            Some(Cause::NarrowWindows { time: 0.5, events: 10.0 })
        );
        assert_eq!(of(&[thread(0.5, 100); 2]), Some(Cause::ShiftingLoad { time: 0.5 }));
        assert_eq!(
            of(&[thread(0.75, 0), thread(0.25, 100)]),
            Some(Cause::UnevenLoad { share: 0.75 })
        );
        assert_eq!(of(&[thread(0.2, 100); 8]), Some(Cause::Crowded { cores: 2 }));
    }

    #[test]
    fn busy_threads_that_gain_nothing_are_told_what_they_were_busy_with() {
        let (mut undoing, mut carrying) = (thread(1.0, 0), thread(0.75, 0));
        (undoing.rolled_back, carrying[Chore::EventMessages].seconds) = (500_000, 0.25);
        let saved = Counters { states_saved: 2_000_000, ..Counters::default() };
        let sent = Counters { remote_events: 750_000, ..Counters::default() };
        assert_eq!(
            cause(&[undoing; 2], saved, Duration::ZERO),
            Some(Cause::Rollbacks { share: 0.5 })
        );
        assert_eq!(
            cause(&[carrying; 2], sent, Duration::ZERO),
            Some(Cause::Messages { share: 0.5 })
        );
        let mut logging = thread(0.8, 0);
        logging.executed = 20_000_000;
        let all_saved = Counters { states_saved: 40_000_000, ..Counters::default() };
        assert_eq!(
            cause(&[logging; 2], all_saved, Duration::ZERO),
            Some(Cause::Logging { share: 1.0 })
        );
        let copying = cause(&[thread(1.0, 0); 2], saved, Duration::from_nanos(750));
        assert!(matches!(copying, Some(Cause::Copying { time }) if (time - 0.75).abs() < 1e-9));
    }
}
