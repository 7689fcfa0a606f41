//! One setup's run, as it stands beside the sequential one.

use serde::Serialize;

use super::critical_path::Analysis;
use crate::cold_sort::ColdSort;
use crate::error::Error;
use crate::protocol::Protocol;
use crate::setup::{Engine, Setup};
use crate::simulation::Outcome;

/// A speed-up beats its bound only if speed-up / bound > 1 + this, which allows for rounding.
const TOLERANCE: f64 = 1e-9;

/// One setup's run in a [`Comparison`](super::Comparison).
#[derive(Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The protocol's name.
    pub protocol: String,
    /// The engine that ran it.
    pub engine: Engine,
    /// The workers asked for.
    pub workers: u32,
    /// Whether the protocol promises the sequential result.
    pub accurate: bool,
    /// The run, or why there was none. Of several, it is the median one, or one that went wrong.
    pub result: Result<Outcome, Error>,
    /// Whether a finished run gave the reference's digest.
    pub matches_reference: Option<bool>,
    /// The speed-up, which is predicted on the virtual engine, and otherwise measured against the
    /// reference.
    pub speedup: Option<f64>,
    /// The least and the greatest speed-up, if the run was repeated.
    pub spread: Option<(f64, f64)>,
    /// The critical-path analysis of the run's placement, unless the time limit cut the analysis
    /// short or the run is a [branch](Setup::branch).
    pub analysis: Option<Analysis>,
    /// The results that differ from the reference's, the worst first.
    pub deviations: Vec<Deviation>,
    /// Whether the protocol has lazy cancellation or re-evaluation. Work can then stand although
    /// what it followed from was undone, so the run may beat its bound.
    keeps_lucky_guesses: bool,
    /// How many times faster an event runs on the virtual machine when it is in a small shard, and so in the
    /// cache. The bound takes no account of that.
    cache_gain: f64,
}

/// One of a model's results that a run got wrong.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Deviation {
    /// Its name, or "events" for the number of committed events.
    pub result: String,
    /// The value in the sequential run.
    pub reference: f64,
    /// The value in this run.
    pub found: f64,
    /// The difference as a share of the reference, or 1 if the reference is zero.
    pub error: f64,
}

impl Trial {
    pub(super) fn of(setup: &Setup, result: Result<Outcome, Error>) -> Self {
        Self {
            protocol: setup.protocol_name().into(),
            engine: setup.engine,
            workers: setup.workers,
            accurate: setup.is_accurate(),
            result,
            matches_reference: None,
            speedup: None,
            spread: None,
            analysis: None,
            deviations: Vec::new(),
            cache_gain: (setup.machine.event / setup.machine.event_on(setup.workers as usize))
                .max(1.0),
            keeps_lucky_guesses: setup.protocol.as_ref().is_some_and(Protocol::keeps_lucky_guesses),
        }
    }

    pub(super) fn beside(mut self, reference: &Outcome) -> Self {
        if let Ok(run) = &self.result {
            self.matches_reference = Some(run.digest == reference.digest);
            let measured = reference.wall_seconds / run.wall_seconds;
            self.speedup = Some(run.prediction.map_or(measured, |predicted| predicted.speedup));
            self.deviations = deviations(reference, run);
        }
        self
    }

    /// Its speed-up over the [bound](Analysis::bound) for its placement.
    pub fn share_of_bound(&self) -> Option<f64> {
        Some(self.speedup? / self.analysis.as_ref()?.bound)
    }

    /// The greatest of its [deviations](Self::deviations), or zero.
    pub fn worst_error(&self) -> f64 {
        self.deviations.first().map_or(0.0, |worst| worst.error)
    }

    fn beats_bound(&self) -> bool {
        self.engine == Engine::Virtual
            && self.accurate
            && self.share_of_bound() > Some(self.cache_gain + TOLERANCE)
    }

    /// Whether lazy cancellation or re-evaluation took an accurate virtual run past its bound.
    pub fn is_supercritical(&self) -> bool {
        self.beats_bound() && self.keeps_lucky_guesses
    }

    /// Whether something is wrong: the run failed, or was accurate and yet disagreed with the
    /// reference, or beat its bound without lazy cancellation or re-evaluation. A refusal or a
    /// time-out is no failure.
    pub fn is_failure(&self) -> bool {
        match &self.result {
            Ok(_) if self.beats_bound() && !self.keeps_lucky_guesses => true,
            Ok(_) => self.accurate && self.matches_reference == Some(false),
            Err(error) => !matches!(error, Error::Refused(_) | Error::TimedOut(_)),
        }
    }

    /// How the run ended, in the word that JSON and CSV reports use.
    #[cfg(feature = "cli")]
    pub(crate) fn status(&self) -> &'static str {
        match self.result {
            Ok(_) => "finished",
            Err(Error::Refused(_)) => "refused",
            Err(Error::TimedOut(_)) => "timed_out",
            Err(_) => "failed",
        }
    }

    /// A word or two for a table.
    #[cfg(feature = "cli")]
    pub(crate) fn verdict(&self) -> String {
        match &self.result {
            Ok(_) if self.matches_reference != Some(true) => {
                if self.accurate { "MISMATCH" } else { "inexact" }.into()
            }
            Ok(_) if self.is_supercritical() => "supercritical".into(),
            Ok(_) => if self.is_failure() { "PAST BOUND" } else { "matches" }.into(),
            Err(Error::Refused(refusal)) => format!("refused: {}", refusal.rule),
            Err(error @ Error::TimedOut(_)) => error.to_string(),
            Err(_) => "failed".into(),
        }
    }
}

fn deviations(reference: &Outcome, run: &Outcome) -> Vec<Deviation> {
    let only_here = run.results.iter().filter(|(name, _)| reference.results.figure(name).is_none());
    let names = reference.results.iter().chain(only_here).map(|(name, _)| name);
    let figures =
        names.map(|name| (name, [reference, run].map(|of| of.results.get(name).unwrap_or(0.0))));
    let events = ("events", [reference, run].map(|of| of.counters.committed as f64));
    let deviation = |(name, [reference, found]): (&str, [f64; 2])| {
        let error = if reference == 0.0 { 1.0 } else { ((found - reference) / reference).abs() };
        (found.total_cmp(&reference).is_ne()).then(|| Deviation {
            result: name.into(),
            reference,
            found,
            error,
        })
    };
    let mut all: Vec<_> = figures.chain([events]).filter_map(deviation).collect();
    all.cold_sort_by(|a, b| b.error.total_cmp(&a.error));
    all
}
