//! What a finished run gives.

use std::fmt;

use serde::Serialize;

use crate::coordinator::RealTime;
use crate::counters::Counters;
use crate::engine::{Guesses, Prediction, Readings, TimeSpent};
use crate::executor::Adjustment;
use crate::model::{Digest, Summary};
use crate::placement::PlacementQuality;
use crate::setup::Engine;

/// The result of a run. It serialises as the JSON report.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The version of the JSON layout.
    pub format: u32,
    /// The protocol's name, or else "sequential" or "time-parallel".
    pub protocol: String,
    /// The engine that ran it.
    pub engine: Engine,
    /// The workers asked for. No more are used than there are LPs.
    pub workers: u32,
    /// The model's seed.
    pub seed: u64,
    /// Why the run ended.
    pub stop: Stop,
    /// The simulated time up to which the figures hold, in model units: the end time, the time of a stop or an
    /// interrupt, or else that of the last event.
    pub ended_at: f64,
    /// The time from which the results hold, if the run had a [warm-up](crate::Simulation::warm_up).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warm_up: Option<f64>,
    /// The time at which an interrupted run stopped, in model units. All else in the outcome is as
    /// of then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interrupted_at: Option<f64>,
    /// The time of the checkpoint that the run went on from. Events before it count as committed and
    /// executed, and late if they were. The other counters and the times are this run's alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_from: Option<f64>,
    /// A hash of the run's result, which is equal for all accurate runs of one simulation.
    pub digest: Digest,
    /// False if events were committed out of order, so that the result is an approximation.
    pub exact: bool,
    /// Real time from building the LPs to the last commit.
    pub wall_seconds: f64,
    /// Counts of the events that ran, and of the protocol's overheads.
    pub counters: Counters,
    /// How well the LPs were placed, unless the run was sequential.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub placement: Option<PlacementQuality>,
    /// The counters of each cluster, if the protocol has any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub clusters: Vec<ClusterOutcome>,
    /// Each change that a rule made, in order, if the setup [asks](crate::Setup::log_adjustments).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub adjustments: Vec<Adjustment>,
    /// The predicted run time and speed-up. Only the virtual engine gives them.
    #[serde(rename = "virtual", skip_serializing_if = "Option::is_none")]
    pub prediction: Option<Prediction>,
    /// How it kept pace, if it was held to the wall clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub real_time: Option<RealTime>,
    /// How its guesses fared, if it was time-parallel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guesses: Option<Guesses>,
    /// Where the time went: on the virtual engine, and in a comparison on threads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<TimeSpent>,
    /// The model's own results.
    pub results: Summary,
    /// What the user should know of the results or the run's files.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) readings: Readings,
    /// The events that had committed before the checkpoint that the run went on from.
    #[serde(skip)]
    pub(crate) inherited: u64,
}

impl Outcome {
    /// Real time from the first event to the last commit.
    pub(crate) fn running_seconds(&self) -> f64 {
        (self.wall_seconds - self.readings.set_up.as_secs_f64()).max(f64::MIN_POSITIVE)
    }
}

/// One cluster's part in a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClusterOutcome {
    /// Its `name`, or else that of its group or its protocol.
    pub name: String,
    /// How many LPs it had.
    pub lps: u32,
    /// The counters of its shards, summed.
    pub counters: Counters,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The events that are left lie at the end time or later.
    EndTime,
    /// No event is left.
    NoEvents,
    /// The model [asked](crate::model::Context::stop).
    Requested,
    /// The user [asked](crate::Setup::interruptible).
    Interrupted,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EndTime => "end_time",
            Self::NoEvents => "no_events",
            Self::Requested => "requested",
            Self::Interrupted => "interrupted",
        })
    }
}
